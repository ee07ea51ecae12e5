"""What a check is given, and what it returns."""

import math
from collections.abc import Mapping

from msgspec import Struct
from msgspec.structs import replace

from operators.alerts.bounds import Bounds
from operators.alerts.calls.table import Tier
from operators.alerts.care import Care
from operators.alerts.sensors.bed import Sensors
from operators.alerts.settings import AlertSettings
from operators.conditions import rank
from operators.results import PRIORITIES, Condition, Priority

# Seconds between two reports from a backlog that make them separate events.
_EVENTS_APART = 60.0


class Cause(Struct, frozen=True, gc=False, omit_defaults=True):
    """One reason for an alert, already past its delay."""

    condition: Condition
    priority: Priority
    tier: Tier
    """Its row in the table of calls."""
    signals: tuple[str, ...]
    message: str
    finding: str = ""
    problem: str = ""
    """The finding that it counts as in calls, where that is another."""
    level: int = 0
    """Rises as it gets worse within one priority."""
    depth: float = 0.0
    """How far beyond its limit, in steps that are each worth sounding again for."""
    since: float = math.inf
    """When it began, if that was before it was confirmed."""
    worst: tuple[float, float] | None = None
    """The time and value of its worst reading since the last review."""
    lost: bool = False
    """A signal that would show its end is gone."""
    easing: bool = False
    """It seems to be over, which is not confirmed yet."""
    read_at: float | None = None
    """The time of the one reading or observation that it rests on, which only another can end."""
    charted: bool = False
    """A nurse entered it, or it is past, so waiting would tell nothing more."""
    unwatched: bool = False
    """It is a sensor's, and no other sensor of the bed works either."""
    announced: bool = False
    """Each new wording of it is worth a message."""
    past: bool = False
    until: float = math.inf
    """For one that is past, the latest time at which it is known to have held."""

    @property
    def urgency(self) -> int:
        return PRIORITIES.index(self.priority)

    @property
    def rank(self) -> int:
        return rank(self.condition)

    def adjoins(self, since: float, until: float) -> bool:
        return since - _EVENTS_APART <= self.until and self.since <= until + _EVENTS_APART

    def with_lost(self, lost: bool) -> "Cause":
        return self if lost == self.lost else replace(self, lost=lost)

    def eased(self, message: str) -> "Cause":
        if self.easing and not self.lost and message == self.message:
            return self
        return replace(self, message=message, easing=True, lost=False, worst=None)


class Ending(Struct, frozen=True):
    outcome: str
    open_for: float | None = 0.0
    """The least seconds for which its episode stays open. None: it will not return."""


Verdict = Cause | Ending | None
"""It holds, it is over, or nothing has changed."""


class Context(Struct, frozen=True):
    """What checks read. They change none of it."""

    sensors: Sensors
    care: Care
    bounds: dict[str, Bounds]
    settings: AlertSettings
    holding: Mapping[str, Cause]
