"""Which signals are implausible: they say something that a body cannot do, and no other agrees.

Doubt about a value beyond its limit lasts `LONGEST_DOUBT` at most, unless a live sensor
contradicts it. An extreme value does not wait for that: the backstop reports it regardless.
"""

from operators.alerts.bounds import Bounds
from operators.alerts.sensors.bed import Sensors
from operators.alerts.sensors.cadence import SLOW_STEP
from operators.alerts.sensors.history import SignalHistory
from operators.alerts.sensors.line import PRESSURES
from operators.alerts.traits import HELD_AFTER, LONGEST_DOUBT, SLOT, TRAITS, TWIN
from operators.alerts.wording import amount, name, reading
from operators.signals import VITALS

MOST_DOUBTED = 75.0
"""Seconds of doubt that are counted."""
_ROOM_TEMPERATURE = 26.0
_LEAST_DISAGREEMENT, _DISAGREEMENT_SHARE = 20.0, 0.25
_JUMP_MATTERS_FOR = 30.0
# These can be in doubt without having jumped.
_DOUBTABLE = (*TWIN, "temp")


def doubt(sensors: Sensors, signal: str, bounds: dict[str, Bounds]) -> str:
    """Why the signal's latest value is not to be believed; empty if it is."""
    history = sensors.histories[signal]
    if history.by_hand:
        return ""
    value, origin = history.value, history.jumped_from
    if signal == "temp" and value < _ROOM_TEMPERATURE:
        return f"{reading(signal, value)} is that of the room"
    if origin is None and signal not in TWIN:
        return ""
    beyond = bounds[signal].excess(value) > 0
    until = sensors.tick if history.is_left_standing(sensors.tick) else history.t
    overdue = beyond and until - history.beyond.since >= LONGEST_DOUBT
    if signal in TWIN and _is_contradicted(sensors, signal, bounds, overdue):
        twin = TWIN[signal]
        return f"{reading(signal, value)} but {reading(twin, sensors.histories[twin].value)}"
    # A value that is already believed to be dangerous is believed when it gets worse.
    if origin is None or overdue or history.in_breach:
        return ""
    low, high = TRAITS[signal].believable
    # One real vital can kill: a believable value beyond a limit is believed, however it got there.
    if low <= value <= high and (signal in TWIN or beyond):
        return ""
    # One pressure cannot be a fault while another from the same line is an emergency.
    same_line = signal in PRESSURES and any(map(sensors.in_breach, PRESSURES))
    if same_line or _is_borne_out(sensors, signal, bounds):
        return ""
    return f"{name(signal)} jumped from {amount(signal, origin)} to {amount(signal, value)} alone"


def disagrees_with_twin(sensors: Sensors, signal: str) -> bool:
    history, twin = sensors.histories[signal], sensors.histories.get(TWIN.get(signal, ""))
    if twin is None or twin.missing or history.t - twin.t > max(5.0, min(twin.step, 60.0) / 2):
        return False
    return abs(history.value - twin.value) > max(
        _LEAST_DISAGREEMENT, _DISAGREEMENT_SHARE * twin.value
    )


def review_doubts(
    sensors: Sensors, deviant: list[str], bounds: dict[str, Bounds], slots: int
) -> dict[str, str]:
    """Once a slot. Returns the deviant signals that are in doubt, and why."""
    doubts = {}
    for signal, history in sensors.histories.items():
        if history.jumped_from is None and not history.doubted and signal not in _DOUBTABLE:
            continue
        if signal in deviant and (reason := doubt(sensors, signal, bounds)):
            doubts[signal] = reason
            if is_still_sending(history, sensors.tick):
                seconds = SLOT * (slots if history.doubted else 1)
                history.doubted = min(history.doubted + seconds, MOST_DOUBTED)
            continue
        if history.doubted:
            history.doubted = max(history.doubted - 2 * SLOT * slots, 0.0)
        old = history.jumped_from is not None and history.t - history.jumped_at > _JUMP_MATTERS_FOR
        if old and (signal not in deviant or history.in_breach):
            history.jumped_from = None
    return doubts


def is_still_sending(history: SignalHistory, tick: float) -> bool:
    """A probe that reads nonsense as it slips off is lost, not faulty."""
    return tick - history.t < max(SLOW_STEP, 1.5 * history.step)


def _is_contradicted(
    sensors: Sensors, signal: str, bounds: dict[str, Bounds], overdue: bool
) -> bool:
    if not disagrees_with_twin(sensors, signal):
        return False
    other, histories = TWIN[signal], sensors.histories
    history, twin = histories[signal], histories[other]
    within = bounds[signal].excess(history.value) <= 0
    if bounds[other].excess(twin.value) > 0:
        return False
    if within and sensors.deviates(other, twin.value, bounds[other]):
        return False
    abrupt = history.jumped_from is not None
    if histories["pulse"].value < histories["hr"].value:
        # A pulse deficit: beats too weak to reach the finger are real. Within the limits
        # nothing is lost by doubting a sudden one.
        return within and abrupt and not _is_borne_out(sensors, signal, bounds)
    # There is no pulse without a beat, but the one that looks normal may have frozen.
    oximeter = histories.get("spo2", twin) if other == "pulse" else twin
    varied_at = max(twin.varied_at, oximeter.varied_at)
    if varied_at > twin.first_tick:
        return twin.t - varied_at < HELD_AFTER
    return (abrupt or not history.was_normal) and not overdue


def _is_borne_out(sensors: Sensors, signal: str, bounds: dict[str, Bounds]) -> bool:
    device = VITALS[signal].device
    return bool(sensors.evidence) or any(
        VITALS[other].device != device
        and not history.missing
        and sensors.deviates(other, history.value, bounds[other])
        for other, history in sensors.histories.items()
    )
