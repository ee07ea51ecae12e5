"""Alert messages gathered into episodes, and the time over which each bed was watched."""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from operators.results import PRIORITIES, Alert
from wardstream.scratch import Scratch

DAY = 86_400


@dataclass
class Episode:
    first: Alert
    end: float
    cleared: bool = False
    urgency: int = 0
    """The highest priority that it reached other than by escalation."""
    escalated: bool = False
    acknowledged_at: float | None = None
    conditions: set[str] = field(default_factory=set)
    signals: set[str] = field(default_factory=set)
    findings: set[str] = field(default_factory=set)

    @property
    def start(self) -> float:
        return self.first.t

    @property
    def seconds(self) -> float:
        return self.end - self.start

    @property
    def priority(self) -> str:
        return PRIORITIES[self.urgency]

    @property
    def physiological(self) -> bool:
        return self.first.kind == "physiological"

    def follow(self, alert: Alert) -> None:
        self.conditions.update((alert.condition, *alert.conditions))
        self.signals.update(alert.signals)
        self.findings.update(filter(None, (alert.finding, *alert.findings)))
        self.escalated |= alert.escalated
        if alert.state == "cleared":
            self.end, self.cleared = alert.t, True
        elif not alert.escalated:
            self.urgency = max(self.urgency, PRIORITIES.index(alert.priority))
        if alert.state == "acknowledged" and self.acknowledged_at is None:
            self.acknowledged_at = alert.t


class Ledger:
    def __init__(self) -> None:
        self.alerts: list[Alert] = []
        self.spans: dict[str, tuple[float, float]] = {}
        """For each patient, the first and the last time that anything is known of them."""
        self.readings = Scratch()
        """Rows of time and value, by patient and signal."""
        self.signals: defaultdict[str, set[str]] = defaultdict(set)
        """The patients who have readings of each."""
        self.stated_days: float | None = None

    def cover(self, patient: str, first: float, last: float) -> None:
        start, stop = self.spans.get(patient, (math.inf, -math.inf))
        self.spans[patient] = min(start, first), max(stop, last)

    def add_alert(self, alert: Alert) -> None:
        self.alerts.append(alert)
        self.cover(alert.patient, alert.t, alert.t)

    def add_readings(self, patient: str, signal: str, rows: np.ndarray) -> None:
        self.readings.put(patient, signal, rows)
        self.signals[signal].add(patient)

    @property
    def days(self) -> float:
        return self.stated_days or sum(stop - start for start, stop in self.spans.values()) / DAY

    def in_order(self) -> list[Alert]:
        return sorted(self.alerts, key=lambda alert: (alert.t, alert.state != "raised"))

    def episodes(self) -> list[Episode]:
        """In order of their start. Messages may have come twice, and in any order."""
        found: dict[tuple[str, str], Episode] = {}
        for alert in self.in_order():
            key = alert.patient, alert.id
            if key not in found:
                found[key] = Episode(alert, self.spans[alert.patient][1])
            found[key].follow(alert)
        return list(found.values())


def seconds_in_alert(episodes: Iterable[Episode]) -> float:
    """Time in which a bed has several counts once. `episodes` are in order of their start."""
    total, until = 0.0, dict[str, float]()
    for episode in episodes:
        counted = until.get(episode.first.patient, -math.inf)
        total += max(episode.end - max(episode.start, counted), 0.0)
        until[episode.first.patient] = max(counted, episode.end)
    return total
