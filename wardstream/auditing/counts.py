"""The alarm load as it was: in all, and by condition, signal, finding, hour and bed."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from datetime import datetime, tzinfo
from statistics import median

import numpy as np

from operators.results import PRIORITIES
from wardstream.auditing.ledger import DAY, Episode, Ledger, seconds_in_alert
from wardstream.auditing.table import Cell, Table
from wardstream.readers.recording import EARLIEST_DATE

_HOUR = 3600
_BEDS_SHOWN = 10
_LOAD = ("episodes", "a bed-day", "high", "% of time", "median min")
_FURTHER_DELAYS = (15, 30, 60, 120, 300, 600)  # Seconds.


def per_day(count: float, days: float) -> float | None:
    return count / days if days else None


def load(episodes: Sequence[Episode], days: float) -> tuple[Cell, ...]:
    """The cells under `_LOAD`."""
    return (
        len(episodes),
        per_day(len(episodes), days),
        sum(episode.priority == "high" for episode in episodes),
        per_day(100 * seconds_in_alert(episodes) / DAY, days),
        median(episode.seconds for episode in episodes) / 60 if episodes else None,
    )


def _grouped(
    episodes: Iterable[Episode], keys: Callable[[Episode], Iterable[str]]
) -> dict[str, list[Episode]]:
    """The largest group first."""
    groups = defaultdict(list)
    for episode in episodes:
        for key in keys(episode):
            groups[key].append(episode)
    return dict(sorted(groups.items(), key=lambda group: (-len(group[1]), group[0])))


def summary(episodes: list[Episode], days: float) -> Table:
    kinds = _grouped(episodes, lambda e: (e.first.kind, f"{e.first.kind} {e.priority}"))
    names = [f"{k} {p}".strip() for k in ("physiological", "technical") for p in ("", *PRIORITIES)]
    rows: list[Sequence[Cell]] = []
    for name, own in (("all", episodes), *((name, kinds.get(name, [])) for name in names)):
        waits = [e.acknowledged_at - e.start for e in own if e.acknowledged_at is not None]
        wait = median(waits) / 60 if waits else None
        rows.append((name, *load(own, days), sum(e.escalated for e in own), len(waits), wait))
    columns = ("alerts", *_LOAD, "escalated", "acknowledged", "after min")
    note = (
        "An episode runs from raised to cleared, and has the highest priority that it reached "
        "without escalation. % of time is the share of bed time with such an episode open."
    )
    return Table("summary", "Alarm load", columns, rows, note)


def by_condition(episodes: list[Episode], days: float) -> Table:
    raised = Counter(episode.first.condition for episode in episodes)
    rows: list[Sequence[Cell]] = [
        (name, raised[name], per_day(raised[name], days), *load(own, days))
        for name, own in _grouped(episodes, lambda episode: episode.conditions).items()
    ]
    note = (
        "An episode is raised as one condition, and others may join it: from `episodes` on, it "
        "counts whole under each that it held, as it does under each signal and finding."
    )
    columns = ("condition", "raised as", "raised a bed-day", *_LOAD)
    return Table("conditions", "By condition", columns, rows, note)


def by_signal(episodes: list[Episode], days: float) -> Table:
    rows: list[Sequence[Cell]] = []
    for kind, of_kind in _grouped(episodes, lambda episode: (episode.first.kind,)).items():
        groups = _grouped(of_kind, lambda episode: episode.signals or ("(whole bed)",))
        rows += [(signal, kind, *load(own, days)) for signal, own in groups.items()]
    return Table("signals", "By signal", ("signal", "kind", *_LOAD), rows)


def by_finding(episodes: list[Episode], days: float) -> Table:
    groups = _grouped(episodes, lambda episode: episode.findings)
    rows: list[Sequence[Cell]] = [(name, *load(own, days)) for name, own in groups.items()]
    return Table("findings", "By finding", ("finding", *_LOAD), rows)


def by_bed(episodes: list[Episode], ledger: Ledger) -> Table:
    groups = _grouped(episodes, lambda episode: (episode.first.patient,))
    rows: list[Sequence[Cell]] = []
    for patient in (*groups, *sorted(ledger.spans.keys() - groups.keys())):
        start, stop = ledger.spans[patient]
        days = (stop - start) / DAY
        rows.append((patient, days, *load(groups.get(patient, []), days)))
    return Table("beds", "By patient", ("patient", "days", *_LOAD), rows, shown=_BEDS_SHOWN)


def by_hour(episodes: list[Episode], ledger: Ledger, zone: tzinfo) -> Table:
    def hour(t: float) -> int:
        return datetime.fromtimestamp(t, zone).hour if t >= EARLIEST_DATE else int(t // _HOUR % 24)

    watched = np.zeros(24)
    for start, stop in ledger.spans.values():
        # Whole days are spread evenly, which is an hour out across a change of the clocks.
        days, rest = divmod(stop - start, DAY)
        watched += days * _HOUR
        # Every zone's hours begin on a quarter.
        edges = np.unique(
            [start, *np.arange(start // 900 + 1, (start + rest) / 900) * 900, start + rest]
        )
        np.add.at(watched, [hour(t) for t in edges[:-1]], np.diff(edges))
    watched *= ledger.days / (watched.sum() or 1)
    raised = Counter((hour(episode.start), episode.physiological) for episode in episodes)
    rows: list[Sequence[Cell]] = []
    for n, days in enumerate(watched.tolist()):
        counts = raised[n, True], raised[n, False]
        if days or any(counts):
            rows.append((f"{n:02}:00", 24 * days, *counts, per_day(sum(counts), days)))
    undated = any(start < EARLIEST_DATE for start, _ in ledger.spans.values())
    note = "Without dates, hours count from the start of a recording." * undated
    columns = ("hour", "bed-hours", "physiological", "technical", "a bed-day")
    return Table("hours", f"By hour raised ({zone})", columns, rows, note)


def further_delays(episodes: list[Episode], days: float) -> Table:
    """All that alert messages alone can say about other settings."""
    rows: list[Sequence[Cell]] = []
    for kind, own in _grouped(episodes, lambda episode: (episode.first.kind,)).items():
        for delay in _FURTHER_DELAYS:
            missed = [episode for episode in own if episode.cleared and episode.seconds <= delay]
            left, high = len(own) - len(missed), sum(e.priority == "high" for e in missed)
            rows.append((kind, delay, left, per_day(left, days), len(missed), high))
    columns = ("kind", "further delay s", "raised", "a bed-day", "missed", "of them high")
    note = (
        "Missed are the episodes that had cleared by then. An episode outlasts its breach, so a "
        "real delay would miss more. Other limits can be tried only on readings."
    )
    return Table("delays", "With longer delays", columns, rows, note)
