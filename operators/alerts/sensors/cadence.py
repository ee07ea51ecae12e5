"""How often a signal's readings come, and so how much one of them says."""

import math

from msgspec import Struct

SLOW_STEP = 15.0
"""Seconds. Readings this far apart say nothing about how abruptly a value changed."""
SPOT_STEP = 150.0
"""Seconds. Readings this far apart are each a measurement in its own right."""
ROUND_STEP = 1000.0
"""Seconds. Readings over a quarter of an hour apart come from rounds, not from a monitor."""
# Seconds, and steps. Cleaning declares a continuous signal missing after the same, by default.
_STOPPED_AFTER, _STOPPED_AFTER_STEPS = 30.0, 3.5


class Cadence(Struct, gc=False, kw_only=True):
    t: float
    """Of the latest reading."""
    gap: float = math.inf
    step: float = math.inf
    """The shorter of the last two gaps: a dropout lengthens one, a change of cadence both."""
    pace: float = 0.0
    """The longer of the two, so that one quick recheck is not taken for a cadence."""

    @property
    def is_continuous(self) -> bool:
        return self.step < SPOT_STEP

    @property
    def is_slow(self) -> bool:
        """False while its cadence is unknown."""
        return SLOW_STEP <= self.step < math.inf

    def has_stopped(self, now: float) -> bool:
        """For readings that do not pass through cleaning."""
        return self.is_continuous and now - self.t > max(
            _STOPPED_AFTER, _STOPPED_AFTER_STEPS * self.step
        )

    def advance(self, t: float, filtered: bool) -> float:
        """Returns the gap. A `filtered` sensor measures every second, whatever it sends."""
        gap, self.t = t - self.t, t
        if gap > 0 and (gap != self.pace or gap != self.step):
            before, self.gap = self.gap, gap
            self.step = 1.0 if filtered else gap if gap < before else before
            self.pace = before if gap < before < math.inf else gap
        return gap
