"""When a signal's breach of its limits is confirmed, and when it is over."""

import math
from typing import Literal

from msgspec import Struct

from operators.alerts.bounds import Bounds
from operators.alerts.sensors.bed import Sensors
from operators.alerts.sensors.cadence import SLOW_STEP, SPOT_STEP
from operators.alerts.sensors.history import SignalHistory
from operators.alerts.sensors.plausibility import doubt
from operators.alerts.sensors.zeros import is_outlived
from operators.alerts.settings import LimitSettings
from operators.alerts.traits import PULSE_LAGS_UP_TO, TWIN
from operators.backstop.runs import Extreme
from operators.signals import VITALS

# Seconds. A shorter breach is often one of a series.
_BRIEF = 45.0


class Breach(Struct, gc=False):
    t: float
    value: float
    mildest: float
    """It takes two readings to show that a breach has deepened, unless one is enough to alert."""
    extreme: bool
    alone: bool = False
    """It rests on one reading, and no other is expected soon."""


Phase = Literal[
    "unconfirmed", "lost", "easing", "recovered", "recovered_soon", "twin_recovered", "unplugged"
]


def confirm_extreme(
    sensors: Sensors, extreme: Extreme, bounds: Bounds, settings: LimitSettings
) -> Breach | None:
    """No doubt is consulted. Only later evidence that the patient is well ends this breach."""
    signal, t, value = extreme.signal, extreme.t, extreme.value
    grave = bounds.is_extreme(value)
    if not grave and (bounds.excess(value) <= 0 or sensors.in_breach(signal)):
        return None
    began = t - settings.extreme_delay
    history = sensors.histories.setdefault(signal, SignalHistory.starting(began, value, began))
    if history.unplugged and value == 0:
        return None
    history.beyond.count(t, math.inf, settings.delay)
    history.extreme.count(t, math.inf if grave else 0.0, settings.extreme_delay)
    history.calm, history.outdated_until = 0.0, t - 1
    history.watched, history.in_breach, history.was_extreme = True, True, grave
    return Breach(t, value, value, grave)


def review_breach(
    sensors: Sensors,
    signal: str,
    bounds: dict[str, Bounds],
    settings: LimitSettings,
    final: bool = False,
) -> Breach | Phase | None:
    """With `final` no further reading will come, and no breach ends."""
    history, own = sensors.histories[signal], bounds[signal]
    beyond = own.excess(history.value) > 0
    if history.missing or (history.frozen and not beyond):
        if history.in_breach and signal in TWIN and _heart_has_recovered(sensors, signal, bounds):
            return _end(history, "twin_recovered")
        return "lost" if history.in_breach else None
    if history.value == 0 and is_outlived(history, sensors.histories, bounds["spo2"]):
        history.missing = history.unplugged = sensors.changed = True
        history.value = sum(VITALS[signal].normal) / 2  # So that the zeros score nothing.
        return _end(history, "unplugged")
    if history.t <= history.outdated_until:
        history.calm = 0.0
        return None
    now = math.inf if final else sensors.tick
    alone = history.stands_alone(now, VITALS[signal].spot_check)
    if beyond:
        alone = alone or history.is_left_standing(sensors.tick)
        return _confirm(sensors, signal, bounds, settings, now, alone)
    if not history.in_breach:
        history.watched = bool(history.beyond.seconds or history.extreme.seconds)
        return None
    proven = alone and (history.by_hand or history.step < math.inf)
    if final or not (proven or history.calm >= settings.recovery):
        return "easing"
    brief = history.t - history.calm - history.beyond.since < _BRIEF
    soon = brief and history.step < SLOW_STEP and not alone
    return _end(history, "recovered_soon" if soon else "recovered")


def first_reading_due(history: SignalHistory, tick: float, bounds: Bounds) -> float:
    """When a bad first reading has waited long enough for a second to say more on its own."""
    if history.by_hand or history.missing or bounds.excess(history.value) <= 0:
        return math.inf
    waits = (history.first_tick + wait for wait in (SLOW_STEP, SPOT_STEP))
    return next((t for t in waits if t > tick), math.inf)


def _confirm(
    sensors: Sensors,
    signal: str,
    bounds: dict[str, Bounds],
    settings: LimitSettings,
    now: float,
    alone: bool,
) -> Breach | Phase:
    history, own = sensors.histories[signal], bounds[signal]
    held, value = history.in_breach, history.value
    slow = alone or history.cadence(now) >= SLOW_STEP
    extreme = own.is_extreme(value) and (slow or history.extreme.seconds >= settings.extreme_delay)
    due = held or extreme or alone or history.beyond.seconds >= settings.delay
    if not due or doubt(sensors, signal, bounds):
        return "unconfirmed"
    mildest = value
    if held and not (alone or (slow and extreme)):
        mildest = history.previous if own.excess(history.previous) < own.excess(value) else value
    extreme |= held and history.was_extreme and bool(history.extreme.seconds) and not slow
    history.in_breach, history.was_extreme = True, extreme
    is_followed = history.is_live and not history.is_left_standing(sensors.tick)
    return Breach(history.t, value, mildest, extreme, alone and not is_followed)


def _end(history: SignalHistory, phase: Phase) -> Phase:
    history.in_breach, history.worst = False, None
    history.reset_timers()
    return phase


def _heart_has_recovered(sensors: Sensors, lost: str, bounds: dict[str, Bounds]) -> bool:
    """A live pulse proves a heartbeat. A heart rate proves a pulse only beside a saturation."""
    history = sensors.histories[lost]
    if lost == "hr" and history.value > bounds[lost].high:
        return False  # A normal pulse can hide a fast heart.
    for signal in ("pulse",) if lost == "hr" else ("hr", "spo2"):
        other = sensors.histories.get(signal)
        if other is None or other.missing or other.in_breach or other.frozen:
            return False
        # A number that has not changed since well after the loss may only be held.
        held = other.varied_at < max(history.t, history.outdated_until) + PULSE_LAGS_UP_TO
        if held or bounds[signal].excess(other.value) > 0:
            return False
    return True
