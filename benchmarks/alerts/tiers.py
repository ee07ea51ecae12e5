"""The peer for calls: three limits in each direction, each with a count of readings and a reminder.

A call covers the milder tiers, and the same problem coming back before it is forgotten. The middle
tier is the definition of a serious event, which flatters it. Its limits and its times to forget are
ours. It skips zeros, and has no technical alerts.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from msgspec.structs import replace

from benchmarks.alerts.common import BOUNDS
from operators.alerts.calls.table import CallTable
from operators.alerts.findings import limit_finding
from operators.alerts.sensors.line import PRESSURES, is_flat_line
from operators.messages import Message, Vitals
from operators.results import Alert
from wardstream.auditing.nurse import RESPONSE

_FORGET_AFTER = [
    getattr(CallTable(), tier).forget_after for tier in ("mild", "serious", "critical")
]


@dataclass(frozen=True)
class PlainTiers:
    readings: tuple[int, int, int]
    reminders: tuple[float, float, float]
    """Seconds. Both are for the mild, the serious and the extreme tier."""

    def alerts(self, messages: list[Message]) -> Iterator[Alert]:
        """Each call as a message that sounds, and its end when the nurse answers."""
        runs = defaultdict[str, list[int]](lambda: [0, 0, 0])
        quiet_until = defaultdict[str, list[float]](lambda: [-math.inf] * 3)
        seen_at = defaultdict[str, list[float]](lambda: [-math.inf] * 3)
        answered_at, name, named = -math.inf, "", tuple[str, ...]()
        for row in (message for message in messages if type(message) is Vitals):
            tiers, due = _tiers(row), list[str]()
            for problem in runs.keys() | tiers.keys():
                tier, signals = tiers.get(problem, (-1, ()))
                run = runs[problem] = [
                    n + 1 if i <= tier else 0 for i, n in enumerate(runs[problem])
                ]
                reached = [i for i in range(3) if run[i] >= self.readings[i]]
                for i in reached:
                    if row.t - seen_at[problem][i] > _FORGET_AFTER[i]:
                        quiet_until[problem][i] = -math.inf
                    seen_at[problem][i] = row.t
                if reached and row.t >= quiet_until[problem][reached[-1]]:
                    for i in range(reached[-1] + 1):
                        quiet_until[problem][i] = row.t + self.reminders[i]
                        seen_at[problem][i] = row.t
                    due += signals
            if due:
                # What falls due while a call is still unanswered joins that call.
                if row.t >= answered_at:
                    name, answered_at, named = str(row.t), row.t + RESPONSE, ()
                    yield replace(_alert(name, row, ()), t=answered_at, state="cleared")
                yield _alert(name, row, named := (*named, *due))


def _tiers(row: Vitals) -> dict[str, tuple[int, tuple[str, ...]]]:
    """For each problem, its gravest tier and the signals that show it."""
    found: dict[str, tuple[int, tuple[str, ...]]] = {}
    for signal, value in row.values.items():
        if not value or (signal in PRESSURES and is_flat_line(row.values)):
            continue
        bounds = BOUNDS[signal]
        tier = 2 if bounds.is_extreme(value) else 1 if bounds.is_serious(value) else 0
        if tier or bounds.excess(value) > 0:
            problem = limit_finding(signal, max(value, 1), bounds.crossed(value)[0] == "below")
            gravest, signals = found.get(problem, (0, ()))
            found[problem] = max(tier, gravest), (*signals, signal)
    return found


def _alert(name: str, row: Vitals, signals: tuple[str, ...]) -> Alert:
    return Alert(
        name, row.patient, row.t, "updated", "physiological", "limit", "medium", signals, ""
    )
