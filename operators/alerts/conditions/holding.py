"""The causes that hold, and what has changed since the episodes were last told."""

from collections.abc import Sequence

from msgspec import Struct

from operators.alerts.conditions.cause import Cause, Ending, Verdict
from operators.alerts.conditions.detectors import Expiry, check_finding, finding_key
from operators.events import Finding

Changes = Sequence[tuple[str, Cause | Ending]]


class Holding(Struct, gc=False):
    causes: dict[str, Cause] = {}
    changed: list[str] = []
    endings: dict[str, Ending] = {}
    """These two stay until `handed_on`, so that an error in between cannot lose a change."""
    expiries: dict[str, Expiry] = {}

    def settle(self, key: str, verdict: Verdict) -> None:
        if verdict is None:
            return
        held = self.causes.get(key)
        if type(verdict) is Cause and verdict is not held:
            self.causes[key] = verdict
        elif type(verdict) is Ending and held is not None:
            del self.causes[key]
            self.endings[key] = verdict
        else:
            return
        if key not in self.changed:
            self.changed.append(key)

    def report(self, finding: Finding, t: float) -> None:
        key = finding_key(finding)
        held = self.causes.get(key)
        self.settle(key, check_finding(finding, held, t))
        if finding.status != "unknown":
            self.expiries.pop(key, None)
            if finding.status != "absent" and finding.expires is not None:
                self.expiries[key] = Expiry(float(finding.expires), held is not None)

    def expire(self, elapsed: float) -> None:
        for key, expiry in list(self.expiries.items()):
            if expiry.running:
                expiry.seconds -= elapsed
                if expiry.seconds <= 0:
                    del self.expiries[key]
                    self.settle(key, Ending(f"ended: {self.causes[key].message}"))
            expiry.running = True

    def changes(self) -> list[tuple[str, Cause | Ending]]:
        return [(key, self.causes.get(key) or self.endings[key]) for key in self.changed]

    def handed_on(self) -> None:
        self.changed, self.endings = [], {}
