"""The one answer to "is this zero real": a rate of 0 is an arrest until shown to be "no signal".

Cleaning, the backstop and backlogs each keep a `Zeros` of their own, so that none needs another.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

from msgspec import Struct

from operators.alerts.bounds import Bounds
from operators.alerts.sensors.history import SignalHistory
from operators.alerts.sensors.line import Values
from operators.alerts.traits import LONGEST_DOUBT, PULSE_DROPOUT, PULSE_LAGS_UP_TO
from operators.signals import VITALS
from operators.vitals.validity import in_range

CAN_BE_ZERO = ("hr", "pulse", "resp")
_SAME_MOMENT = 5.0
_READINGS_TO_RECONNECT = 2
# An oximeter's numbers are held once they are unchanged for so many readings, and `LONGEST_DOUBT`.
_HELD_READINGS = 5
# Seconds without a heartbeat or a breath that nobody survives with a normal saturation.
_UNSURVIVABLE = 900.0


class LastReading(NamedTuple):
    t: float
    value: float
    missing: bool
    unbroken: bool
    """No reading has been missed since."""


Latest = Callable[[str], LastReading | None]
"""A signal's latest reading; None if it has never had one."""


class Zeros(Struct):
    doubt: int = 0
    """Above 0 while unplugged: how many more live readings it takes to be plugged in again."""
    hr_refuted_since: float | None = None
    oximeter: tuple[float, float] = (0.0, 0.0)
    """The pulse and SpO2 that refute the heart rate."""
    pulse_at: float = 0.0
    changed_at: float = 0.0
    repeats: int = 0
    held: bool = False

    @property
    def pulse_may_lag(self) -> bool:
        """The pulse that refutes a heart rate of 0 has yet to prove that it is not an echo."""
        since = self.hr_refuted_since
        return since is not None and not self.doubt and self.changed_at - since <= PULSE_LAGS_UP_TO

    def concerned_by(self, values: Values) -> bool:
        if self.doubt > 0 or self.hr_refuted_since is not None:
            return True
        return values.get("hr") == 0 or values.get("pulse") == 0 or values.get("resp") == 0

    def false_zeros(self, t: float, values: Values, latest: Latest) -> set[str]:
        """Give it every message that it is `concerned_by`."""
        if not self.doubt and self.hr_refuted_since is None and _present("hr", t, values, latest):
            return {"pulse"} if values.get("pulse") == 0 else set()  # The usual case.
        zeros = {signal for signal in CAN_BE_ZERO if values.get(signal) == 0}
        now = {signal: _present(signal, t, values, latest) for signal in (*CAN_BE_ZERO, "spo2")}
        since = self.hr_refuted_since
        pulse_ended = not now["pulse"] and ("pulse" in zeros or t - self.pulse_at > PULSE_DROPOUT)
        pulse_only_lagged = (
            since is not None and pulse_ended and self.pulse_at - since < PULSE_LAGS_UP_TO
        )
        if now["hr"] or pulse_only_lagged:
            self.hr_refuted_since, self.held = None, False
        elif now["pulse"] and (since is not None or "hr" in zeros):
            self._follow_oximeter(t, now["pulse"], now["spo2"])
        if any(now.values()):
            self.doubt = max(self.doubt - 1, 0)
        if not (now["hr"] or now["pulse"] or now["spo2"] or pulse_only_lagged or self.held):
            if now["resp"]:  # The electrodes work, so only a rate that never came is doubted.
                never_beat = not (latest("hr") or latest("pulse"))
                self.doubt = max(self.doubt, int(bool(zeros) and never_beat))
            elif zeros - {"resp"} and (self.doubt or _went_dark(values, latest)):
                self.doubt = _READINGS_TO_RECONNECT
        if self.doubt:
            return zeros
        false = set()
        if "hr" in zeros and self.hr_refuted_since is not None and not self.held:
            false |= {"hr", "resp"}  # Breathing is measured through the same electrodes.
        if "pulse" in zeros and (
            now["hr"] or _is_oximeter_off(values, "hr" in zeros - false, latest)
        ):
            false.add("pulse")
        return zeros & false

    def _follow_oximeter(self, t: float, pulse: float, spo2: float) -> None:
        shown = pulse, spo2 or self.oximeter[1]  # A lost sample is no change.
        if self.hr_refuted_since is None or shown != self.oximeter:
            self.oximeter, self.changed_at, self.repeats = shown, t, 0
        if self.hr_refuted_since is None:
            self.hr_refuted_since = -math.inf if self.doubt else t  # Its leads were off already.
        self.repeats, self.pulse_at = self.repeats + 1, t
        self.held = t - self.changed_at >= LONGEST_DOUBT and self.repeats >= _HELD_READINGS


def false_zeros_alone(values: Values) -> set[str]:
    """For a message whose neighbours are unknown: as if all had been well before it."""
    return Zeros().false_zeros(0.0, values, _well)


def is_outlived(zero: SignalHistory, histories: dict[str, SignalHistory], limits: Bounds) -> bool:
    """Whether an oximeter that is still changing shows a normal saturation long after it."""
    spo2, since = histories.get("spo2"), zero.varied_at + _UNSURVIVABLE
    if spo2 is None or spo2.missing or spo2.beyond.seconds or spo2.value < limits.low:
        return False
    return max(spo2.varied_at, histories.get("pulse", spo2).varied_at) > since


def _well(signal: str) -> LastReading:
    return LastReading(-math.inf, VITALS[signal].normal[0], missing=False, unbroken=True)


def _present(signal: str, t: float, values: Values, latest: Latest) -> float:
    """The signal's value at this moment, or 0 if it has none."""
    if signal in values:
        value = values[signal]
        return float(value) if value is not None and value > 0 and in_range(signal, value) else 0.0
    last = latest(signal)
    return max(last.value, 0.0) if last and t - last.t < _SAME_MOMENT else 0.0


def _is_oximeter_off(values: Values, arrested: bool, latest: Latest) -> bool:
    """In an arrest an oximeter stops too, but one that was off already says nothing of it."""
    pulse = latest("pulse")
    if (arrested and not pulse.unbroken) if pulse else latest("hr"):
        return True
    spo2 = values.get("spo2")
    return "spo2" in values and not (spo2 and in_range("spo2", spo2)) and not arrested


def _went_dark(values: Values, latest: Latest) -> bool:
    """A body does not go from fair health to zero on every sensor in one step; a cable does."""
    zeros = [signal for signal, value in values.items() if value == 0 and signal in VITALS]
    if all(signal in CAN_BE_ZERO for signal in zeros):
        return False  # Nothing shows that this device writes 0 for no signal.
    if all(last is None or last.missing for last in map(latest, ("hr", "pulse"))):
        return True
    for signal in ("hr", "pulse", "spo2", "sbp"):
        low, high = VITALS[signal].critical
        low = VITALS[signal].limits.very_low if signal == "spo2" else low
        if (last := latest(signal)) and not (last.missing or low <= last.value <= high):
            return False
    before = (latest(signal) for signal in zeros)
    return sum(last is not None and last.unbroken and not last.missing for last in before) >= 2
