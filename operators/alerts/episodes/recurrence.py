"""How long an episode stays open after it ends, so that what keeps returning is one event."""

import math

from msgspec import Struct

from operators.alerts.settings import RecurrenceSettings

# Seconds. A short crisis that ends has been dealt with; hours of one tend to resume.
_SHORT_BOUT = 900.0


class Recurrence(Struct):
    """The bouts of one family of conditions."""

    bouts: float = 0.0
    """How many have begun, the older ones counting less."""
    began: float = -math.inf

    def begin(self, t: float, settings: RecurrenceSettings) -> None:
        self.bouts = self.bouts * 0.5 ** ((t - self.began) / settings.memory) + 1
        self.began = t

    def quiet_needed(self, t: float, technical: bool, settings: RecurrenceSettings) -> float:
        """Seconds; none after a first, short bout. A long illness counts as up to two more."""
        length = 0.0 if technical else min(max(t - self.began - _SHORT_BOUT, 0) / _SHORT_BOUT, 1)
        return min(settings.each * (self.bouts - 1 + 2 * length), settings.longest)
