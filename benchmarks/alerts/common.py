"""Running beds, and counting what they raise."""

import math
from collections.abc import Iterable, Sequence
from itertools import takewhile
from typing import Any

from operators.alerts.bounds import bounds_for
from operators.alerts.settings import AlertSettings
from operators.alerts.stage import AlertStage
from operators.bed import Bed
from operators.events import End, Event
from operators.results import Alert, Condition
from operators.settings import Settings
from operators.stage import Stage

BOUNDS = bounds_for(AlertSettings().limits, frozenset(), 1)


def before_alerts(bed: Bed) -> list[Stage[Any, Any]]:
    return list(takewhile(lambda stage: stage.name != AlertStage.name, bed.stages))


def upstream(messages: Iterable[Event]) -> list[Event]:
    """What reaches the alert stage."""
    events = [*messages, End()]
    for stage in before_alerts(Bed("p1", Settings())):
        events = stage.feed(events)
    return events


def alerts_in(events: Iterable[Event]) -> list[Alert]:
    return [event for event in events if type(event) is Alert]


def decide(events: list[Event], settings: AlertSettings | None = None) -> list[Alert]:
    return alerts_in(AlertStage("p1", settings or AlertSettings()).feed(events))


def episodes(alerts: Iterable[Alert], kind: str = "physiological") -> list[Alert]:
    return [alert for alert in alerts if alert.state == "raised" and alert.kind == kind]


def first_time(alerts: Iterable[Alert], condition: Condition) -> float | None:
    holding = (a for a in alerts if condition in (a.condition, *a.conditions))
    return next((alert.t for alert in holding), None)


def spans(alerts: Iterable[Alert], condition: Condition | None = None) -> list[tuple[float, float]]:
    """From when until when the condition, or else any physiological one, held."""
    found, since = [], dict[str, float]()
    for alert in alerts:
        holding = [span.condition for span in alert.spans if span.end is None]
        if alert.kind == "physiological" and (condition in holding if condition else holding):
            since.setdefault(alert.id, alert.t)
        elif alert.id in since:
            found.append((since.pop(alert.id), alert.t))
    return found + [(t, math.inf) for t in since.values()]


class PlainLimits:
    """The peer: our limits on raw readings, with one episode for the patient, as we have.

    A signal alarms after `delay` seconds beyond a limit, or `extreme_delay` beyond an extreme one,
    and stops after `recovery` seconds without a breach. Zeros and nulls are skipped. Unless
    `prolonged`, a breach shorter than the delay does not count against recovery either.
    """

    def __init__(
        self,
        delay: float = 30,
        extreme_delay: float = 10,
        recovery: float = 30,
        prolonged: bool = True,
    ) -> None:
        self.delay, self.extreme_delay, self.recovery = delay, extreme_delay, recovery
        self.prolonged = prolonged
        self.episodes = self.alarms = 0
        """The second counts each signal's apart."""
        self.active: dict[str, float] = {}
        """The latest breach of each signal that is alarming."""
        self._beyond: dict[str, float] = {}
        self._extreme: dict[str, float] = {}

    def read(self, t: float, values: dict[str, float | None]) -> None:
        was_active = bool(self.active)
        for signal, value in values.items():
            if not value:
                continue
            if not BOUNDS[signal].is_extreme(value):
                self._extreme.pop(signal, None)
            if BOUNDS[signal].excess(value) <= 0:
                self._beyond.pop(signal, None)
                continue
            due = t - self._beyond.setdefault(signal, t) >= self.delay
            if BOUNDS[signal].is_extreme(value):
                due |= t - self._extreme.setdefault(signal, t) >= self.extreme_delay
            if due or (self.prolonged and signal in self.active):
                self.alarms += signal not in self.active
                self.active[signal] = t
        if self.active:
            self.active = {s: last for s, last in self.active.items() if t - last < self.recovery}
        self.episodes += bool(self.active) and not was_active


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    for row in (header, ["---"] * len(header), *rows):
        print(f"| {' | '.join(map(str, row))} |")
    print(flush=True)
