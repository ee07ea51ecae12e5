"""All that can keep the backstop quiet: a code for "no signal", or a live second sensor."""

import math

from msgspec import field

from operators.alerts.bounds import Bounds
from operators.alerts.sensors.cadence import Cadence
from operators.alerts.sensors.line import PRESSURES, Values, is_flat_line
from operators.alerts.sensors.timer import BreachTimer
from operators.alerts.sensors.zeros import LastReading
from operators.alerts.traits import HELD_AFTER, LONGEST_DOUBT, PULSE_DROPOUT, PULSE_LAGS_UP_TO
from operators.events import Derived
from operators.signals import VITALS

# Seconds for which a reading speaks for the present: a few lost samples, or one slow one.
_FRESH_FOR, _SLOW_FRESH_FOR = 4.0, 15.0
# Seconds. A probe that is slipping off reads ever worse for less than this.
_LONGEST_SLIP = 6.0
# Seconds between two moves of one slide. A slower one is beyond its limit for longer than a slip.
_SLIDE_PAUSE = 4.0
_BEATS = {"ecg": "ecg_beats", "ppg": "pulse_beats", "abp": "pulse_beats"}
# Below this, what was counted is as likely to be noise.
_LEAST_TRUST = 0.5


class Sensor(Cadence, gc=False):
    """The latest raw reading of one vital."""

    value: float
    anchor: float = 0.0
    """Its value when it last moved by more than a wobble."""
    moved_at: float = -math.inf
    falling: bool = False
    moving_since: float = -math.inf
    """Which way it moved then, and since when it had kept moving that way."""
    changed_at: float = -math.inf
    unusual: BreachTimer = field(default_factory=BreachTimer)
    extreme: BreachTimer = field(default_factory=BreachTimer)
    """Readings in a row beyond an ordinary limit, and beyond an extreme one."""
    flat: bool = False
    """It is a pressure without a pulse."""
    steady: bool = False
    """It is punctual, within its limits and in no run."""

    @property
    def has_slid(self) -> bool:
        """Whether it came to its value too gradually for a probe that is slipping off."""
        moving = self.moved_at - self.moving_since if self.t - self.moved_at <= _SLIDE_PAUSE else 0
        return moving > _LONGEST_SLIP or self.unusual.seconds > _LONGEST_SLIP

    def read(self, t: float, value: float, usual: bool, bounds: Bounds, filtered: bool) -> None:
        gap, change = self.advance(t, filtered), value - self.anchor
        seconds = 0.0 if gap < 0 else gap if gap < self.step else self.step
        if value != self.value:
            self.value, self.changed_at = value, t
        if not -bounds.wobble < change < bounds.wobble:
            if t - self.moved_at > _SLIDE_PAUSE or self.falling != (change < 0):
                self.falling, self.moving_since = change < 0, t
            self.anchor, self.moved_at = value, t
        if usual:
            self.unusual.seconds = self.extreme.seconds = 0.0
        else:
            self.unusual.count(t, seconds, math.inf)
            if bounds.very_low <= value <= bounds.very_high:
                self.extreme.seconds = 0.0
            else:
                self.extreme.count(t, seconds or math.inf, math.inf)
        self.steady = usual and self.step == self.pace

    def was_fair_lately(self, now: float, patience: float) -> bool:
        """A few lost samples, or a short artefact, do not silence a witness."""
        slow = min(1.5 * self.step, _SLOW_FRESH_FOR) if self.step < math.inf else 0.0
        return now - self.t + self.extreme.seconds <= max(patience, slow)


def last_reading(sensors: dict[str, Sensor], now: float, signal: str) -> LastReading | None:
    sensor = sensors.get(signal)
    if signal == "pulse" and (beats := sensors.get("pulse_beats")):
        sensor = beats if sensor is None or beats.t > sensor.t else sensor
    if sensor is None:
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
    patience = _FRESH_FOR if now - since < _SLOW_FRESH_FOR else PULSE_DROPOUT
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
