"""What is remembered of one vital."""

import math

from msgspec import field
from msgspec.structs import replace

from operators.alerts.bounds import Bounds
from operators.alerts.sensors.cadence import ROUND_STEP, SLOW_STEP, SPOT_STEP, Cadence
from operators.alerts.sensors.timer import BreachTimer
from operators.alerts.settings import LimitSettings

_SMOOTHING_SECONDS = 5.0
# The share of a second beyond a limit that a second inside it undoes.
_LEAK, _LEAK_NEAR_LIMIT = 0.5, 0.25
_RECOVERY_NEAR_LIMIT = 0.1
_MOST_FROM_ONE_READING = 0.6
_FORGET_AFTER = 300.0
# Seconds, and steps. By default a continuous signal that stops is declared missing before both.
_MISSING_WITHIN, _MISSING_WITHIN_STEPS = 60.0, 5


class SignalHistory(Cadence, gc=False):
    """Only real readings count: a value filled into a gap neither raises nor clears anything."""

    value: float
    previous: float
    level: float
    """The value, smoothed over a few seconds."""
    first_tick: float
    varied_at: float
    filtered: bool = False
    """Its sensor measures continuously but sends only what breaks its rules."""
    missing: bool = False
    was_normal: bool = False
    jumped_from: float | None = None
    jumped_at: float = 0.0
    watched: bool = True
    """It has been beyond a limit lately."""
    beyond: BreachTimer = field(default_factory=BreachTimer)
    extreme: BreachTimer = field(default_factory=BreachTimer)
    calm: float = 0.0
    """Seconds of evidence for a recovery."""
    worst: tuple[float, float] | None = None
    """The time and value of the worst reading of a breach that is not yet confirmed."""
    in_breach: bool = False
    """A breach has been confirmed, and its end has not."""
    was_extreme: bool = False
    """At the latest review of that breach."""
    doubted: float = 0.0
    """Seconds of evidence that its sensor is at fault."""
    by_hand: bool = False
    """The latest reading was."""
    sensor_off: bool = False
    """A reading by hand stands in for a sensor that is still missing."""
    resumed_at: float = -math.inf
    frozen: bool = False
    unplugged: bool = False
    """The patient has outlived its zeros, so until it reads again they mean "no signal"."""
    outdated_until: float = -math.inf
    """Samples up to then are older than what the backstop has seen."""
    round_at: float = -math.inf
    """The latest reading after a long gap that was no dropout."""

    @classmethod
    def starting(cls, t: float, value: float, tick: float) -> "SignalHistory":
        return cls(value, value, value, tick, t, t=t)

    @property
    def is_live(self) -> bool:
        """Whether a sensor is measuring it now."""
        return self.is_continuous and not (self.missing or self.by_hand or self.frozen)

    def observe_by_hand(self, t: float, value: float, bounds: Bounds) -> None:
        """It says nothing about a sensor's cadence, or about whether the sensor works."""
        self.sensor_off |= self.missing and self.is_continuous
        self.previous = self.value = self.level = value
        self.t, self.missing, self.by_hand, self.jumped_from = max(t, self.t), False, True, None
        self.watched, self.worst = True, None
        if bounds.excess(value) > 0:
            self.calm, self.beyond.since = 0.0, t

    def observe_usual(self, t: float, value: float, bounds: Bounds) -> bool:
        """What `observe` does for a quiet signal's punctual reading. False if it is not one."""
        gap, change = t - self.t, value - self.level
        if not (gap == self.step == self.pace and bounds.low <= value <= bounds.high):
            return False
        if self.watched or self.missing or self.by_hand or self.jumped_from is not None:
            return False
        if gap >= ROUND_STEP:
            self.level, self.round_at = value, t
        elif gap >= SLOW_STEP:
            self.level = value
        elif -bounds.jump < change < bounds.jump:
            self.level += change * gap / (gap + _SMOOTHING_SECONDS)
        else:
            return False
        if value != self.value:
            self.varied_at = t
        self.previous, self.value, self.t = self.value, value, t
        return True

    def observe(self, t: float, value: float, bounds: Bounds, settings: LimitSettings) -> None:
        gap = self.advance(t, self.filtered)
        self.by_hand = self.sensor_off = self.unplugged = False
        if self.missing:
            self.resumed_at = t
        elif gap >= ROUND_STEP:
            self.round_at = t
        if value != self.value:
            self.varied_at = t
        self.previous, self.value, self.missing = self.value, value, False
        change = value - self.level
        if gap >= SLOW_STEP and not self.filtered:
            self.level, self.jumped_from = value, self.jumped_from if gap < SPOT_STEP else None
        elif self.jumped_from is not None or not -bounds.jump < change < bounds.jump:
            self._follow_jump(bounds.jump)
        else:
            self.level += change * gap / (gap + _SMOOTHING_SECONDS) if gap > 0 else 0.0
        if self.watched or not bounds.low <= value <= bounds.high:
            self.weigh(gap if gap > 0 else 0.0, bounds, settings)

    def weigh(self, gap: float, bounds: Bounds, settings: LimitSettings) -> None:
        """Add the seconds that the latest reading stands for to the timers."""
        if gap > _FORGET_AFTER > self.step:
            self.reset_timers()
        t, value = self.t, self.value
        seconds = gap if gap <= 5.0 else min(gap, max(5.0, 1.5 * self.step))
        excess, credit = bounds.excess(value), seconds
        if seconds > 1 and (excess > 0) != (bounds.excess(self.previous) > 0):
            credit = min(seconds / 2, _MOST_FROM_ONE_READING * settings.delay)
        if excess > 0:
            if not self.in_breach and not (self.beyond.seconds and self._was_worse(bounds)):
                self.worst = t, value
            self.beyond.count(t, credit, settings.delay)
            self.calm, self.watched = 0.0, True
        else:
            near = not bounds.recovered[0] <= value <= bounds.recovered[1]
            self.beyond.undo(credit * (_LEAK_NEAR_LIMIT if near else _LEAK))
            self.calm += credit * (_RECOVERY_NEAR_LIMIT if near else 1)
            self.was_normal = True
        if excess > 0 and bounds.is_extreme(value):
            credit = seconds if bounds.is_extreme(self.previous) else min(seconds, 1.0)
            self.extreme.count(t, credit, settings.extreme_delay)
        elif self.extreme.seconds:
            self.extreme.undo(seconds * _LEAK_NEAR_LIMIT)

    def reset_timers(self) -> None:
        self.beyond.seconds = self.extreme.seconds = 0.0

    def restarted(self, in_breach: bool) -> "SignalHistory":
        """Keeps only what speaks for an alert, so that none is cleared by a restart."""
        return replace(
            self, previous=self.value, level=self.value, varied_at=self.t, jumped_from=None,
            calm=0.0, watched=True, frozen=False, in_breach=in_breach,
        )  # fmt: skip

    def cadence(self, tick: float) -> float:
        """Until there is a second reading, the time spent waiting for it."""
        return self.step if self.step < math.inf else tick - self.first_tick

    def is_spot_check(self, tick: float) -> bool:
        return not self.is_continuous and (self.by_hand or self.cadence(tick) >= SPOT_STEP)

    def stands_alone(self, tick: float, spot_check: bool) -> bool:
        """Whether the latest reading must be acted on without waiting for another."""
        if self.by_hand or self.cadence(tick) >= (SLOW_STEP if spot_check else SPOT_STEP):
            return True
        return self.pace >= ROUND_STEP and self.round_at > self.t - self.pace  # Or its recheck.

    def is_left_standing(self, tick: float) -> bool:
        """No reading has followed, yet the signal is not missing: none is expected soon."""
        waited = tick - self.t
        overdue = waited >= _MISSING_WITHIN and waited >= _MISSING_WITHIN_STEPS * self.step
        return overdue and not (self.missing or self.filtered)

    def _was_worse(self, bounds: Bounds) -> bool:
        """Whether `worst` is further beyond the same limit than the latest reading."""
        if self.worst is None:
            return False
        worst = self.worst[1]
        return worst <= self.value if self.value < bounds.low else worst >= self.value

    def _follow_jump(self, jump: float) -> None:
        if self.jumped_from is None:
            self.jumped_from, self.jumped_at = self.level, self.t
        elif abs(self.value - self.jumped_from) < jump / 2:
            self.jumped_from = None
        self.level = self.value
