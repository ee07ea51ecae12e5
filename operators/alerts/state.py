"""All that the alert stage remembers."""

import math

from msgspec import Struct, field
from msgspec.structs import replace

from operators.alerts.alarms import Alarms
from operators.alerts.assessment import Assessment
from operators.alerts.backlog import Backlogs
from operators.alerts.care import Care, StandbyTimer
from operators.alerts.conditions.baseline import Baseline


class Chart(Struct):
    """Where every release looks for what staff have said, so that a rollback keeps it."""

    care: Care = field(default_factory=Care)


class AlertState(Struct, gc=False):
    chart: Chart = field(default_factory=Chart)
    standby: StandbyTimer = field(default_factory=StandbyTimer)
    assessment: Assessment = field(default_factory=Assessment)
    baseline: Baseline = field(default_factory=Baseline)
    backlogs: Backlogs = field(default_factory=Backlogs, name="replays")
    alarms: Alarms = field(default_factory=Alarms)
    rules_changed: bool = False
    due: float = math.inf
    """The next second at which there is something to decide, even if nothing arrives."""
    decided_until: float = -math.inf
    """After an error the same events come again, and must not be decided twice."""

    def restarted(self) -> "AlertState":
        """Keeps the episodes, what staff have said, the baseline and which signals to expect."""
        sensors = self.assessment.sensors
        return replace(
            self,
            assessment=self.assessment.restarted(),
            baseline=Baseline(learnt_at=self.baseline.learnt_at),
            backlogs=Backlogs(reports=self.backlogs.reports),
            rules_changed=bool(sensors.intervals),
            decided_until=sensors.tick,
        )
