"""`limit`: dips too short for an alert of their own, which add up to one."""

import math

from msgspec import Struct

from operators.alerts.bounds import Bounds
from operators.alerts.conditions.cause import Cause, Context, Ending, Verdict
from operators.alerts.findings import depth_of, limit_finding
from operators.alerts.sensors.cadence import SLOW_STEP
from operators.alerts.sensors.history import SignalHistory
from operators.alerts.sensors.plausibility import doubt
from operators.alerts.wording import amount, name

# Seconds beyond the limit. Anything shorter is as likely to be movement.
_SHORTEST = 5.0
# Seconds between two dips of one series, and so the quiet that ends it.
_LONGEST_PAUSE = 360.0
_ENOUGH = 3
_EVENTS = {
    "spo2": "desaturations",
    "resp": "spells of slow breathing",
    "hr": "bradycardias",
    "sbp": "spells of hypotension",
    "map": "spells of hypotension",
}


def dips_key(signal: str) -> str:
    return f"repeats/{signal}"


def can_dip(context: Context, signal: str) -> bool:
    """Whether its latest reading, which is below its limit, may be part of a dip."""
    if signal not in _EVENTS or context.sensors.histories[signal].step >= SLOW_STEP:
        return False
    return not (signal == "hr" and doubt(context.sensors, signal, context.bounds))


class Dips(Struct):
    """One signal's series of falls below its low limit."""

    count: int = 0
    lowest: float = math.inf
    lowest_at: float = 0.0
    first: float = math.inf
    ended: float = -math.inf
    """When the first that counted began, and when the latest ended."""
    began: float | None = None
    nadir: float = math.inf
    nadir_at: float = 0.0
    last_below: float = 0.0
    """These four describe the dip in progress."""

    def observe(self, signal: str, history: SignalHistory, bounds: Bounds) -> Cause | None:
        """The series, if the latest reading ends a dip that counts and there have been enough."""
        t, value = history.t, history.value
        if value < bounds.low:
            if self.began is None:
                self.began, self.nadir = t - history.step, math.inf
            if value < self.nadir:
                self.nadir, self.nadir_at = value, t
            self.last_below = t
        elif self.began is not None and value >= bounds.recovered[0]:
            began, self.began = self.began, None
            if self.last_below - began >= _SHORTEST and bounds.excess(self.nadir) > bounds.margin:
                self.count, self.first, self.ended = self.count + 1, min(self.first, began), t
                if self.nadir < self.lowest:
                    self.lowest, self.lowest_at = self.nadir, self.nadir_at
                if self.count >= _ENOUGH and self.lowest < bounds.low:
                    return self._cause(signal, bounds)
        return None

    def review(self, context: Context, signal: str) -> Verdict:
        history, tick = context.sensors.histories.get(signal), context.sensors.tick
        held, missing = context.holding.get(dips_key(signal)), bool(history and history.missing)
        if held and missing:
            self.ended = tick  # Time without a signal is not time without a dip.
        if self.began is None and tick - self.ended >= _LONGEST_PAUSE:
            return Ending(f"{name(signal)} has stopped dipping")
        return held and held.with_lost(missing)

    def _cause(self, signal: str, bounds: Bounds) -> Cause:
        finding = limit_finding(signal, self.lowest, below=True)
        events = "apnoeas" if finding == "apnoea" else _EVENTS[signal]
        return Cause(
            "limit",
            "medium",
            "serious" if bounds.is_extreme(self.lowest) else "mild",
            (signal,),
            f"{self.count} {events} in a row: {name(signal)} below "
            f"{amount(signal, bounds.limits[0])}, down to {amount(signal, self.lowest)}",
            finding,
            depth=depth_of(signal, self.lowest, bounds),
            since=self.first,
            worst=(self.lowest_at, self.lowest),
            announced=True,
        )
