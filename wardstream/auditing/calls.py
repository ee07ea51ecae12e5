"""Calls to a nurse, and what other settings would save and miss."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from statistics import median

from operators.messages import Message, Vitals
from operators.results import Alert
from operators.settings import Settings
from wardstream.auditing.counts import per_day
from wardstream.auditing.events import EventFinder, Outcome, outcomes
from wardstream.auditing.nurse import AttendedBed, calls_in, spells_in
from wardstream.auditing.table import Cell, Table
from wardstream.report.clock import Clock

_EVENTS_SHOWN = 10
_COUNTS = ("calls", "a bed-day", "high")


@dataclass
class Attended:
    """What happened with the simulated nurse."""

    alerts: list[Alert]
    calls: list[Alert]
    outcomes: list[Outcome]
    """One for each serious event."""

    def count(self, kind: str) -> int:
        return sum(call.kind == kind for call in self.calls)


def attend(messages: Iterable[Message], settings: Settings) -> Attended:
    beds, finder = dict[str, AttendedBed](), EventFinder()
    for message in messages:
        if message.patient not in beds:
            beds[message.patient] = AttendedBed(message.patient, settings)
        beds[message.patient].take(message)
        if type(message) is Vitals:
            finder.take(message)
    alerts = [alert for bed in beds.values() for alert in bed.finish()]
    return Attended(alerts, calls_in(alerts), outcomes(finder.events, spells_in(alerts)))


def call_tables(calls: list[Alert], days: float, simulated: bool) -> list[Table]:
    def rows(keys: Iterable[tuple[Alert, str]]) -> list[Sequence[Cell]]:
        count, high = Counter[tuple[str, str]](), Counter[tuple[str, str]]()
        for call, key in keys:
            count[call.kind, key] += 1
            high[call.kind, key] += call.priority == "high"
        ordered = sorted(count.items(), key=lambda item: (item[0][0], -item[1]))
        return [(*key, n, per_day(n, days), high[key]) for key, n in ordered]

    note = "A call is an episode that begins to sound. " + (
        "A simulated nurse acknowledges each after 2 min."
        if simulated
        else "These are as logged: where nobody answered, an episode calls only once."
    )
    reasons = ((call, key) for call in calls for key in ("all", call.reason or "(not given)"))
    signals = ((call, next(iter(call.signals), "(whole bed)")) for call in calls)
    return [
        Table("calls", "Calls by reason", ("kind", "reason", *_COUNTS), rows(reasons), note),
        Table(
            "call-signals", "Calls by leading signal", ("kind", "signal", *_COUNTS), rows(signals)
        ),
    ]


def compare_calls(
    present: Attended, trials: dict[str, Attended], days: float, clock: Clock
) -> list[Table]:
    rows: list[Sequence[Cell]] = []
    listed: list[Sequence[Cell]] = []
    for name, run in {"present": present, **trials}.items():
        later = []
        for before, after in zip(present.outcomes, run.outcomes, strict=True):
            was, now, event = before.called_after, after.called_after, after.event
            if was is not None and now is not None and now > was:
                later.append(now - was)
            if now is None or (was is not None and now > was):
                listed.append((name, event.patient, clock.time(event.t), event.finding, was, now))
        daily = (per_day(run.count(kind), days) for kind in ("physiological", "technical"))
        missed = sum(outcome.called_after is None for outcome in run.outcomes)
        shown = sum(outcome.shown for outcome in run.outcomes)
        saved, delay = len(present.calls) - len(run.calls), median(later) if later else None
        rows.append((name, *daily, saved, len(run.outcomes), shown, missed, len(later), delay))
    listed.sort(key=lambda row: row[-1] is not None)
    columns = ("settings", "physiological", "technical", "saved", "events", "shown", "missed")
    note = (
        "The first two figures are calls a bed-day; saved counts calls in all. An event is five "
        "minutes of a serious pressure, SpO2 or heart rate. It is missed if no alert for its "
        "signal sounded from 15 min before to 6 min after. The last column is a median."
    )
    header = (
        "settings",
        "patient",
        "began",
        "finding",
        "at present called after s",
        "called after s",
    )
    return [
        Table("policies", "Calls and serious events", (*columns, "later", "by s"), rows, note),
        Table(
            "events", "Serious events missed or called later", header, listed, shown=_EVENTS_SHOWN
        ),
    ]
