"""`--try`: the same recordings under other alert settings, compared episode by episode."""

import math
import re
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Sequence
from statistics import median
from typing import Any

import msgspec
from msgspec.structs import replace

from operators.alerts.settings import AlertSettings
from operators.settings import Settings
from wardstream.auditing.counts import load
from wardstream.auditing.ledger import Episode, Ledger
from wardstream.auditing.table import Cell, Table
from wardstream.errors import UserError
from wardstream.report.clock import Clock

_MISSES_SHOWN = 10


def changed(settings: Settings, trial: str) -> Settings:
    """`trial` is like "spo2.low=90,delay=60". Names may leave out `alerts.` and `limits.`."""
    tree = msgspec.to_builtins(settings.alerts)
    for change in re.split(r"\s*,\s*", trial.strip()):
        name, equals, text = (part.strip() for part in change.partition("="))
        if not equals:
            raise UserError(f"--try takes NAME=VALUE, such as spo2.low=90,delay=60, not {change!r}")
        *groups, leaf = name.removeprefix("alerts.").split(".")
        group: Any = tree if (groups or [leaf])[0] in tree else tree["limits"]
        for each in groups:
            group = group.get(each) if isinstance(group, dict) else None
        if not isinstance(group, dict) or isinstance(group.get(leaf, {}), dict):
            raise UserError(f"--try: no alert setting is called {name!r}; try spo2.low or delay")
        if isinstance(group[leaf], str):
            group[leaf] = text.strip("\"'")
            continue
        try:
            group[leaf] = float(text)
        except ValueError:
            group[leaf] = math.nan
        if not math.isfinite(group[leaf]):
            raise UserError(f"--try: {name} must be a number, not {text!r}")
    try:
        return replace(settings, alerts=msgspec.convert(tree, AlertSettings, strict=False))
    except msgspec.ValidationError as error:
        raise UserError(f"--try {trial}: {str(error).replace('$.', '')}") from None


def _counterparts(episodes: list[Episode], others: list[Episode]) -> list[Episode | None]:
    """For each episode, the first of the others on its bed that overlaps it."""
    beds, reached = defaultdict(list), defaultdict[str, list[float]](list)
    for other in others:
        ends = reached[other.first.patient]
        beds[other.first.patient].append(other)
        ends.append(max([other.end, *ends[-1:]]))
    found: list[Episode | None] = []
    for episode in episodes:
        own = beds[episode.first.patient]
        index = bisect_left(reached[episode.first.patient], episode.start)
        found.append(own[index] if index < len(own) and own[index].start <= episode.end else None)
    return found


def compare(present: Ledger, trials: dict[str, Ledger], clock: Clock) -> list[Table]:
    days, before = present.days, [e for e in present.episodes() if e.physiological]
    rows: list[Sequence[Cell]] = [("present", *load(before, days)[:4], None, None, None, None)]
    misses: list[tuple[str, Episode]] = []
    for name, ledger in trials.items():
        after = [episode for episode in ledger.episodes() if episode.physiological]
        pairs = list(zip(before, _counterparts(before, after), strict=True))
        missed = [episode for episode, other in pairs if other is None]
        later = [max(other.start - episode.start, 0.0) for episode, other in pairs if other]
        new, high = _counterparts(after, before).count(None), load(missed, days)[2]
        delay = median(later) if later else None
        rows.append((name, *load(after, days)[:4], new, len(missed), high, delay))
        misses += [(name, episode) for episode in missed]
    misses.sort(key=lambda miss: (-miss[1].urgency, -miss[1].seconds))
    columns = ("settings", "episodes", "a bed-day", "high", "% of time", "new", "missed")
    note = (
        "Physiological episodes. Missed is a present episode during which the trial has none open, "
        "and new is the reverse. The last column is the median for those that both have."
    )
    listed: list[Sequence[Cell]] = [
        (name, e.first.patient, clock.time(e.start), e.seconds / 60, e.priority, e.first.message)
        for name, e in misses
    ]
    header = ("settings", "patient", "raised", "min", "priority", "message")
    return [
        Table("trials", "Trials", (*columns, "of them high", "later by s"), rows, note),
        Table("missed", "Missed in trials, gravest first", header, listed, shown=_MISSES_SHOWN),
    ]
