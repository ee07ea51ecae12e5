"""`deterioration`: the decision window of the fault-or-emergency paper.

An emergency moves several sensors and lasts; a fault moves one, or passes. Departures are listed
in docs/methods/fault-or-emergency.md.
"""

import math
from functools import lru_cache

from msgspec import Struct

from operators.alerts.bounds import Bounds
from operators.alerts.calls.table import Tier
from operators.alerts.conditions.cause import Cause, Context, Ending, Verdict
from operators.alerts.sensors.bed import Sensors
from operators.alerts.sensors.cadence import SLOW_STEP
from operators.alerts.settings import DeteriorationSettings
from operators.alerts.traits import SLOT
from operators.alerts.wording import amount, listed, reading
from operators.signals import VITALS

KEY = "deterioration/bed"
_READING_COUNTS_FOR = 1800.0
_EXTRA_SENSORS_FOR_HIGH = 2


class DecisionWindow(Struct):
    slots: list[int] = []
    """How many independent sensors deviated in each."""
    wait: float = math.inf
    """Seconds from the latest slot until it is raised, or turns high, if nothing changes."""

    def is_quiet(self, settings: DeteriorationSettings) -> bool:
        return max(self.slots, default=0) < settings.sensors

    def review(self, context: Context, deviant: list[str], slots: int) -> Verdict:
        """Add a slot. `deviant` names the believable signals that are outside their intervals."""
        sensors, bounds, settings = context.sensors, context.bounds, context.settings.deterioration
        held, size = context.holding.get(KEY), round(settings.window / SLOT)
        self.wait = math.inf
        if slots > 1 and self.slots:
            self.slots += self.slots[-1:] * min(slots - 1, size)
        if held is None and len(deviant) + len(sensors.evidence) < settings.sensors:
            self.slots.append(len(deviant) + len(sensors.evidence))
            del self.slots[:-size]
            return None
        before = held.signals if held else ()
        signals = [s for s in deviant if s in before or _can_testify(sensors, s, bounds[s])]
        unseen = [s for s in before if _was_lost_deviant(sensors, s, bounds[s])]
        self.slots.append(_count_sensors(sensors, signals + unseen))
        del self.slots[:-size]
        if self.slots[-1] < settings.sensors:
            if held and len(self.slots) == size and self.is_quiet(settings):
                return Ending("vitals are back near this patient's normal")
            return held and held.eased("the deterioration has only just eased")
        needed = math.ceil(settings.share * size - 1e-9) or 1
        next_count = settings.sensors + (_EXTRA_SENSORS_FOR_HIGH if held else 0)
        if self.slots[-1] >= next_count and not (held and held.priority == "high"):
            self.wait = max(needed - self._filled(next_count), 1) * SLOT
        if held and unseen:
            return held.with_lost(True)
        if not held and self._filled(settings.sensors) < needed:
            return None
        grave = self._filled(settings.sensors + _EXTRA_SENSORS_FOR_HIGH)
        high = grave >= needed or bool(held and held.priority == "high" and grave)
        named, message = tuple(dict.fromkeys((*before, *signals))), _message(context, signals)
        if high:
            tier: Tier = "doubtful" if sensors.are_slow(named) else "critical"
            return Cause("deterioration", "high", tier, named, message)
        return Cause("deterioration", "medium", "mild", named, message)

    def _filled(self, sensors: int) -> int:
        return len([count for count in self.slots if count >= sensors])


def _can_testify(sensors: Sensors, signal: str, bounds: Bounds) -> bool:
    history = sensors.histories[signal]
    if sensors.tick - history.t > _READING_COUNTS_FOR:
        return False
    if history.cadence(sensors.tick) < SLOW_STEP:
        return True
    # One reading a minute would fill the window by itself.
    return history.stands_alone(sensors.tick, VITALS[signal].spot_check) or (
        history.step < math.inf and sensors.deviates(signal, history.previous, bounds)
    )


def _was_lost_deviant(sensors: Sensors, signal: str, bounds: Bounds) -> bool:
    history = sensors.histories.get(signal)
    return history is None or (history.missing and sensors.deviates(signal, history.value, bounds))


def _count_sensors(sensors: Sensors, signals: list[str]) -> int:
    # Beside a deviant heart rate, the pulse is the same news.
    devices = {sensors.device(s) for s in signals if s != "pulse" or "hr" not in signals}
    return len(devices) + len(sensors.evidence)


def _message(context: Context, signals: list[str]) -> str:
    sensors, bounds = context.sensors, context.bounds
    shown: dict[str, str] = {}
    for signal in signals:
        topic = VITALS["hr" if signal == "pulse" else signal].device
        if topic not in shown:
            usual = sensors.interval(signal, bounds[signal])
            shown[topic] = _beside_normal(signal, sensors.histories[signal].value, *usual)
    return f"deteriorating: {listed([*shown.values(), *sensors.evidence.values()])}"


@lru_cache(maxsize=4096)
def _beside_normal(signal: str, value: float, low: float, high: float) -> str:
    usual = f"at least {amount(signal, low)}" if value < low else f"up to {amount(signal, high)}"
    return f"{reading(signal, value)} (normal {usual})"
