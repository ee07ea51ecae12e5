"""`round_overdue`: a reminder that the next set of observations is due."""

import math

from msgspec import Struct

from operators.alerts.conditions.cause import Cause, Context, Ending, Verdict
from operators.alerts.sensors.cadence import ROUND_STEP, SPOT_STEP
from operators.alerts.wording import duration

KEY = "round_overdue/bed"
# Readings every few minutes may come from a device, whose silence cannot wait for a whole shift.
_MISSED_READINGS = 3.5
_NOT_DUE = Ending("no round is due")


class Rounds(Struct):
    last: float = -math.inf
    """When the latest round was made, or else when rounds began to be expected."""
    due: float | None = None
    by_hand: bool = False
    observed: bool = False
    """These two say what a nurse has entered since the last review."""

    def review(self, context: Context) -> Verdict:
        """With a monitor running, rounds are expected only if the patient has an interval."""
        own, histories = context.care.round_interval, context.sensors.histories.values()
        tick, monitored = context.sensors.tick, False
        for history in histories:
            if history.step < SPOT_STEP and (history.pace < SPOT_STEP or history.missing):
                if own is None and self.due is None:
                    return None
                monitored = True
        made = self.by_hand or (self.observed and monitored)
        self.by_hand = self.observed = False
        if own is None and (monitored or not histories):
            self.last, self.due = -math.inf, None
            return _NOT_DUE
        if made:
            self.last = tick
        elif histories and not monitored:
            self.last = max(self.last, *(history.t for history in histories))
        elif self.last == -math.inf:
            self.last = tick
        pace = min(
            (max(h.step, h.pace) for h in histories if not (h.by_hand or h.missing)),
            default=math.inf,
        )
        from_device = not own and pace < ROUND_STEP
        interval = pace if from_device else own or context.settings.round_interval
        self.due = self.last + interval * (_MISSED_READINGS if from_device else 1)
        if tick < self.due:
            return _NOT_DUE
        message = f"observations are overdue: they are due every {duration(interval)}"
        return Cause("round_overdue", "low", "bed" if from_device else "sensor", (), message)
