"""One bed's alerts, merged from two topics that keep no order between them."""

import math
from collections import deque
from dataclasses import dataclass

from operators.alerts.findings import gravity
from operators.results import Alert, Priority, Status
from wardstream.station.views import ActiveAlert

RANK: dict[Priority | None, int] = {"high": 3, "medium": 2, "low": 1, None: 0}
REMEMBERED = 100
OVERRULES_FOR = 20.0
"""Seconds for which an alert message outweighs earlier ones of `Status`, from the first of them.

Not for ever: a device's clock can be set back, and then every later `Status` looks earlier.
"""


@dataclass(slots=True)
class _Episode:
    alert: Alert
    since: float
    contradicted_at: float = math.inf


class Episodes:
    def __init__(self) -> None:
        self._episodes: dict[str, _Episode] = {}
        self.history: deque[Alert] = deque(maxlen=REMEMBERED)
        self._cleared: dict[str, float] = {}
        """When each ended. After a partition's outage, older states come again."""

    def add(self, alert: Alert) -> None:
        if alert in self.history:
            return
        self.history.append(alert)
        known = self._episodes.get(alert.id)
        if self._has_ended(alert.id, alert.t):
            return
        if known and alert.t < known.alert.t:
            known.since = min(known.since, alert.t)
        elif alert.state == "cleared":
            self._episodes.pop(alert.id, None)
            self._cleared[alert.id] = alert.t
            if len(self._cleared) > REMEMBERED:
                del self._cleared[next(iter(self._cleared))]
        else:
            self._keep(alert)

    def _has_ended(self, name: str, t: float) -> bool:
        return t <= self._cleared.get(name, -math.inf)

    def reconcile(self, status: Status, at: float) -> None:
        """Make the active episodes those of `status`, but for what has been heard since."""
        listed = {alert.id: alert for alert in status.alerts}
        for name, known in list(self._episodes.items()):
            later = known.alert.t > status.t
            if later:
                known.contradicted_at = min(known.contradicted_at, at)
            if later and at - known.contradicted_at < OVERRULES_FOR:
                listed.pop(name, None)
            elif name not in listed:
                del self._episodes[name]
        for alert in listed.values():
            if not self._has_ended(alert.id, status.t):
                self._keep(alert)

    def _keep(self, alert: Alert) -> None:
        known = self._episodes.get(alert.id)
        since = min(known.since, alert.t) if known else alert.t
        self._episodes[alert.id] = _Episode(alert, since)

    def active(self) -> list[ActiveAlert]:
        """The most urgent first."""
        alerts = [ActiveAlert(known.alert, known.since) for known in self._episodes.values()]
        return sorted(alerts, key=_urgency)


def _urgency(active: ActiveAlert) -> tuple[int, bool, bool, bool, int, float]:
    alert = active.alert
    lesser = not alert.sounds, alert.past, alert.kind == "technical"
    return -RANK[alert.priority], *lesser, gravity(alert.finding), active.since
