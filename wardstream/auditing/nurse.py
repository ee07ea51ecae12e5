"""Counts calls, and plays a nurse who answers each after two minutes."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from operators.bed import Bed
from operators.events import End, Event
from operators.messages import Acknowledge, Discharge, Message
from operators.results import Alert
from operators.settings import Settings

RESPONSE = 120.0
"""Seconds for which an episode sounds before the nurse acknowledges it."""


@dataclass(frozen=True)
class Spell:
    """A time in which one message was the latest of its episode."""

    alert: Alert
    until: float


def calls_in(alerts: Iterable[Alert]) -> list[Alert]:
    """The messages with which an episode went from not sounding to sounding. Give them in order."""
    calls, sounding = [], set[tuple[str, str]]()
    for alert in alerts:
        key = alert.patient, alert.id
        if not alert.sounds:
            sounding.discard(key)
        elif key not in sounding:
            sounding.add(key)
            calls.append(alert)
    return calls


def spells_in(alerts: Iterable[Alert]) -> list[Spell]:
    spells, latest = [], dict[tuple[str, str], Alert]()
    for alert in alerts:
        if before := latest.pop((alert.patient, alert.id), None):
            spells.append(Spell(before, alert.t))
        if alert.state != "cleared":
            latest[alert.patient, alert.id] = alert
    return spells + [Spell(alert, math.inf) for alert in latest.values()]


class AttendedBed:
    """A bed whose alerts are answered by the nurse."""

    def __init__(self, patient: str, settings: Settings) -> None:
        self.alerts: list[Alert] = []
        self._bed, self._settings = Bed(patient, settings), settings
        self._sounding: dict[str, float] = {}
        self._waiting: list[Message] = []
        self._last = -math.inf

    def take(self, message: Message) -> None:
        """Messages are gathered while no answer can fall due, which is quicker."""
        patient, t, waiting = message.patient, message.t, self._waiting
        waiting.append(message)
        due = [name for name, since in self._sounding.items() if t - since >= RESPONSE]
        gathered = abs(t - waiting[0].t) >= RESPONSE / 4 or abs(t - self._last) >= RESPONSE / 4
        self._last = t
        if due or gathered or type(message) is Discharge:
            self._feed([Acknowledge(patient, t, name, "simulated nurse") for name in due])
        if type(message) is Discharge:
            self._bed = Bed(patient, self._settings)

    def finish(self) -> list[Alert]:
        self._feed([End()])
        return self.alerts

    def _feed(self, then: list[Event]) -> None:
        events, self._waiting = self._bed.feed([*self._waiting, *then]), []
        for alert in events:
            if type(alert) is Alert:
                self.alerts.append(alert)
                if alert.sounds:
                    self._sounding.setdefault(alert.id, alert.t)
                else:
                    self._sounding.pop(alert.id, None)
