"""Which signals are held: their device only repeats itself."""

from operators.alerts.sensors.bed import Sensors
from operators.alerts.sensors.cadence import SLOW_STEP
from operators.alerts.sensors.history import SignalHistory
from operators.alerts.traits import HELD_AFTER

_LIVELY = ("hr", "pulse", "resp", "spo2")
# Seconds without change, by how many signals stand still. In BIDMC four do so for up to 106 s.
_FROZEN_AFTER = (1800.0, 600.0, 180.0, 180.0)
# Seconds. A saturation may never change, but several values that never did suggest coarse sensors.
_NEVER_CHANGED_AFTER = 900.0
_FEWEST_READINGS = 15
# A pulse that stands still this far, per minute, from a changing heart rate is not being measured.
_PULSE_ASTRAY = 8.0


def review_frozen(sensors: Sensors) -> None:
    histories, before = sensors.histories, bool(sensors.frozen)
    heart = histories.get("pulse")
    if heart is None or heart.missing:
        heart = histories.get("hr")
    if not before and heart and _is_streaming(heart) and heart.t - heart.varied_at < HELD_AFTER:
        return  # The usual case.
    live = streaming(sensors)
    everything = _stand_still(list(live.values()))
    sensors.frozen = tuple(live) if everything else _frozen_oximeter(live, before)
    for signal, history in histories.items():
        history.frozen = signal in sensors.frozen


def streaming(sensors: Sensors) -> dict[str, SignalHistory]:
    """Of the signals that change all the time, those that a device keeps sending."""
    return {s: h for s in _LIVELY if (h := sensors.histories.get(s)) and _is_streaming(h)}


def _is_streaming(history: SignalHistory) -> bool:
    return history.is_continuous and not (history.missing or history.filtered or history.by_hand)


def _stand_still(histories: list[SignalHistory], after: float | None = None) -> bool:
    if not histories or not all(history.value for history in histories):
        return False  # A zero that stays is an emergency.
    after = after or _FROZEN_AFTER[len(histories) - 1]
    steady = sum(history.varied_at <= history.first_tick for history in histories)
    if steady >= min(len(histories), 2):
        after = max(after, _NEVER_CHANGED_AFTER)
    return all(
        h.t - max(h.varied_at, h.resumed_at, h.round_at) >= max(after, _FEWEST_READINGS * h.step)
        for h in histories
    )


def _frozen_oximeter(live: dict[str, SignalHistory], already: bool) -> tuple[str, ...]:
    if not live.keys() >= {"hr", "pulse", "spo2"}:
        return ()
    oximeter = [live["pulse"], live["spo2"]]
    astray = already or abs(live["hr"].level - live["pulse"].value) >= _PULSE_ASTRAY
    after = _FROZEN_AFTER[-1 if astray else 1]
    unfollowed = astray or live["hr"].t - live["hr"].varied_at < SLOW_STEP + live["hr"].step
    return ("pulse", "spo2") if unfollowed and _stand_still(oximeter, after) else ()
