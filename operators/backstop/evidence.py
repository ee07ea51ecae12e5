"""All that can keep the backstop quiet: a code for "no signal", or a live second sensor."""

import math

from msgspec import field

from operators.alerts.bounds import Bounds
from operators.alerts.sensors.cadence import SLOW_STEP, Cadence
from operators.alerts.sensors.history import SMOOTHING_SECONDS
from operators.alerts.sensors.line import PRESSURES, Values, is_flat_line
from operators.alerts.sensors.timer import BreachTimer
from operators.alerts.sensors.zeros import LastReading
from operators.alerts.traits import HELD_AFTER, LONGEST_DOUBT, PULSE_LAGS_UP_TO
from operators.events import Derived
from operators.signals import VITALS

# Seconds for which a reading speaks for the present: a few lost samples, or one slow one.
_FRESH_FOR, _SLOW_FRESH_FOR = 4.0, 15.0
# Seconds that an oximeter may lose to a movement of the hand.
_DROPOUT = 10.0
# Seconds. A probe that is slipping off reads ever worse for less than this.
_LONGEST_SLIP = 6.0
_BEATS = {"ecg": "ecg_beats", "ppg": "pulse_beats", "abp": "pulse_beats"}
# Below this, what was counted is as likely to be noise.
_LEAST_TRUST = 0.5


class Sensor(Cadence, gc=False):
    """The latest raw reading of one vital."""

    value: float
    level: float = 0.0
    """The value, smoothed over a few seconds."""
    sliding: float = 0.0
    """Seconds for which it has kept away from its level; negative below it."""
    changed_at: float = -math.inf
    unusual: BreachTimer = field(default_factory=BreachTimer)
    extreme: BreachTimer = field(default_factory=BreachTimer)
    """Readings in a row beyond an ordinary limit, and beyond an extreme one."""
    flat: bool = False
    """It is a pressure without a pulse."""

    @property
    def has_slid(self) -> bool:
        """Whether it came to its value too gradually for a probe that is slipping off."""
        return max(self.unusual.seconds, abs(self.sliding)) > _LONGEST_SLIP

    def read(self, t: float, value: float, usual: bool, bounds: Bounds, filtered: bool) -> None:
        gap, change = t - self.t, value - self.level
        if gap == self.step == self.pace:  # The usual case, settled without a call.
            self.t, seconds = t, gap
        else:
            gap = max(self.advance(t, filtered), 0.0)
            seconds = min(self.step, gap)
        if value != self.value:
            self.value, self.changed_at = value, t
        if gap >= SLOW_STEP:
            self.level, self.sliding = value, 0.0
        else:
            self.level += change * gap / (gap + SMOOTHING_SECONDS)
            if -bounds.wobble < change < bounds.wobble or change * self.sliding < 0:
                self.sliding = 0.0
            else:
                self.sliding += math.copysign(seconds, change)
        if not usual:
            self.unusual.count(t, seconds, math.inf)
        if not usual and bounds.is_extreme(value):
            self.extreme.count(t, seconds or math.inf, math.inf)
        elif self.extreme.seconds or self.unusual.seconds:
            self.extreme.seconds, self.unusual.seconds = 0.0, 0.0 if usual else self.unusual.seconds

    def was_fair_lately(self, now: float, patience: float) -> bool:
        """A few lost samples, or a short artefact, do not silence a witness."""
        slow = min(1.5 * self.step, _SLOW_FRESH_FOR) if self.step < math.inf else 0.0
        return now - self.t + self.extreme.seconds <= max(patience, slow)


def last_reading(sensors: dict[str, Sensor], now: float, signal: str) -> LastReading | None:
    own = filter(
        None, (sensors.get(signal), sensors.get("pulse_beats") if signal == "pulse" else None)
    )
    if (sensor := max(own, key=lambda sensor: sensor.t, default=None)) is None:
        return None
    unbroken = now - sensor.t <= 1.5 * sensor.step
    return LastReading(sensor.t, sensor.value, sensor.has_stopped(now), unbroken)


def is_reading(signal: str, values: Values) -> bool:
    """False for a number, other than a rate's zero, that says nothing about the patient."""
    value, vital = values[signal], VITALS[signal]
    if value is None or not vital.sensor[0] <= value <= vital.sensor[1]:
        return False
    if signal in PRESSURES and is_flat_line(values):
        return value < vital.normal[0]  # It may be an arrest, until a pulse disproves that.
    # A body cools over hours and a loose probe in seconds.
    return not (signal == "temp" and value < vital.normal[0])


def note_derived(sensors: dict[str, Sensor], derived: Derived, heart: Bounds) -> None:
    """Beats counted in a waveform are live, unlike a number, which a device may be holding."""
    name = _BEATS.get(derived.source) if derived.signal in ("hr", "pulse") else None
    t, rate = derived.t, derived.value
    if not (name and rate and derived.trust >= _LEAST_TRUST) or heart.is_extreme(rate):
        return
    sensor = sensors.get(name) or sensors.setdefault(name, Sensor(rate, t=t))
    sensor.t, sensor.value, sensor.changed_at = t, rate, t


def is_disproved(signal: str, low: bool, now: float, sensors: dict[str, Sensor]) -> bool:
    """A pulse proves a heartbeat and a circulation, and cannot outrun the heart. That is all."""
    own = sensors[signal]
    unusual_for = own.unusual.seconds
    since = own.t - unusual_for if own.value or own.changed_at == -math.inf else own.changed_at
    if signal == "hr" and low:
        witnesses = ("pulse", "pulse_beats", *(("ecg_beats",) if own.value == 0 else ()))
    elif signal == "pulse":
        witnesses = ("hr", "ecg_beats", "pulse_beats") if own.value == 0 or not low else ()
    elif own.flat:
        witnesses = ("pulse", "pulse_beats")
    else:
        return False
    if unusual_for > PULSE_LAGS_UP_TO:
        now = min(now, own.t)  # Long disproved, it does not come true when both fall silent.
    # Once the promised delay has passed on its word, a witness is given longer to return.
    patience = _FRESH_FOR if now - since < _SLOW_FRESH_FOR else _DROPOUT
    for name in witnesses:
        witness = sensors.get(name)
        if witness is None or not witness.was_fair_lately(now, patience):
            continue
        changed = witness.changed_at
        if name == "pulse" and "spo2" in sensors:
            changed = max(changed, sensors["spo2"].changed_at)
        # One that has never changed cannot be seen to have stopped, and only delays the alarm.
        if now < (changed + HELD_AFTER if changed > -math.inf else since + LONGEST_DOUBT):
            return True
    return False
