"""Serious events, found in raw readings by fixed rules, and whether alerts covered them.

The rules do not follow the ward's limits, so that two settings are held to the same events.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

from operators.alerts.sensors.line import is_flat_line
from operators.messages import Vitals
from operators.vitals.validity import in_range
from wardstream.auditing.nurse import Spell

SIGNALS = {
    "hypotension": ("map", "sbp"),
    "desaturation": ("spo2",),
    "tachycardia": ("hr",),
    "bradycardia": ("hr",),
}
_READINGS, _SECONDS = 5, 240.0  # Five readings at one a minute; a faster sensor needs as long.
_LONGEST_GAP = 90.0  # Seconds between readings that are still in a row.
_APART = 1800.0  # Seconds without such a run, before the next is a new event.
CALLED_BEFORE, CALLED_AFTER = 900.0, 360.0  # Seconds around its first reading.


@dataclass(frozen=True)
class SeriousEvent:
    patient: str
    finding: str
    t: float
    """Of its first reading."""


@dataclass(frozen=True)
class Outcome:
    event: SeriousEvent
    shown: bool
    called_after: float | None
    """Seconds from its first reading until an alert sounded, 0 if one did before. None: missed."""


@dataclass
class _Run:
    first: float = -math.inf
    last: float = -math.inf
    readings: int = 0
    serious_until: float = -math.inf


def serious_findings(values: Mapping[str, float | None]) -> Iterator[tuple[str, bool]]:
    """Each finding that the readings speak of, and whether they show it. Zeros are no readings."""
    read = {s: v for s in ("map", "sbp", "spo2", "hr") if (v := values.get(s)) and in_range(s, v)}
    if "map" in read or "sbp" in read:
        low = read.get("map", math.inf) < 60 or read.get("sbp", math.inf) < 85
        yield "hypotension", low and not is_flat_line(values)
    if "spo2" in read:
        yield "desaturation", read["spo2"] < 88
    if "hr" in read:
        yield from (("tachycardia", read["hr"] > 140), ("bradycardia", read["hr"] < 40))


class EventFinder:
    def __init__(self) -> None:
        self.events: list[SeriousEvent] = []
        self._runs: defaultdict[tuple[str, str], _Run] = defaultdict(_Run)

    def take(self, vitals: Vitals) -> None:
        t = vitals.t
        for finding, shown in serious_findings(vitals.values):
            run = self._runs[vitals.patient, finding]
            if not (shown and 0 <= t - run.last <= _LONGEST_GAP):
                run.readings = 0
            if shown:
                run.first, run.last = run.first if run.readings else t, t
                run.readings += 1
            if run.readings >= _READINGS and t - run.first >= _SECONDS:
                if run.first - run.serious_until > _APART:
                    self.events.append(SeriousEvent(vitals.patient, finding, run.first))
                run.serious_until = t


def outcomes(events: Iterable[SeriousEvent], spells: Iterable[Spell]) -> list[Outcome]:
    beds = defaultdict(list)
    for spell in spells:
        if spell.alert.kind == "physiological":
            beds[spell.alert.patient].append(spell)
    return [_outcome(event, beds[event.patient]) for event in events]


def _outcome(event: SeriousEvent, spells: list[Spell]) -> Outcome:
    t, signals = event.t, set(SIGNALS[event.finding])
    near = [
        spell
        for spell in spells
        if spell.alert.t <= t + CALLED_AFTER
        and spell.until >= t - CALLED_BEFORE
        and not signals.isdisjoint(spell.alert.signals)
    ]
    sounded = [max(spell.alert.t - t, 0.0) for spell in near if spell.alert.sounds]
    return Outcome(event, any(spell.until >= t for spell in near), min(sounded, default=None))
