"""A message far behind the bed's clock: is it from a backlog, or did a clock jump back?

A backlog is for a recent time that the bed has not seen, comes faster than real time, or comes
beside live data from the same sensor. After a jump none of that holds. Taking a backlog for the
present could clear an alert, so on a bed that may have one, doubt counts for a backlog.
"""

import math
from typing import Literal

from msgspec import Struct

from operators.messages import Measurement
from operators.timeline.buffer import Buffer
from operators.timeline.held import is_overfull, is_too_large
from operators.timeline.sender import Sender
from operators.timeline.streams import SUSPECT_LEAP

STRAYS_THAT_PROVE_A_JUMP = 3
# Seconds, beyond one step, for a message on the old clock to show that there was no jump.
_LIVE_DATA_AWAITED = 3.0
# Old data that gain less than half a second a second, for this many seconds, are the present.
_PACE_MEASURED_OVER, _SLOWEST_BACKLOG = 8.0, 1.5
# Seconds. A sensor sends again what it is not sure was received, so a backlog starts early.
_LONGEST_OVERLAP = 30.0
# Seconds. The latest reading of a slower signal is the best there is, however late it comes.
_SLOWEST_BUFFERED_STEP = 90.0
# Seconds. A wearable buffers a day at most; older stamps come from a clock that was reset.
_RECENT = 25 * 3600.0
# Seconds after an abnormal reading for which its alert may still stand.
_MAY_ALERT_FOR = 300.0
_HOUR = 3600.0

Arrival = Literal["history", "hold", "live", "partly_live"]
Outcome = Literal["history", "jump"]
Hurry = Literal["", "staff", "end"]
"""What cuts the wait short: a message from staff, or the end of the input."""


class LateRun(Struct):
    """One stream's late messages. Those that are undecided wait in `Stream.strays`."""

    names: list[str]
    live_end: float
    """How far live data of those signals have come."""
    fills_gaps: bool
    """False if it starts just where the clock would be, had the gap been a leap."""
    count: int = 0
    last_at: float = -math.inf
    since: float = math.inf
    """The bed's time at the first late message after any live one."""
    since_stamp: float = 0.0
    published: bool = False
    beside_live: bool = False
    may_alert: bool = False
    """The bed's live readings were abnormal."""
    unseen: bool = False
    """It began in a recent time that the bed has not seen."""

    @classmethod
    def starting(cls, sender: Sender, start: float, buffer: Buffer) -> "LateRun":
        names, fills_gaps = sender.current_names(), not sender.returns_to_old_clock(start)
        run = cls(names, sender.covered_until(names), fills_gaps)
        back = sender.heard_until + (0.0 if sender.stream.cutter else sender.step) - start
        summer_time = abs(back - _HOUR) < sender.step / 2  # It follows on, exactly an hour back.
        if fills_gaps and buffer.now - start < _RECENT and not summer_time:
            run.unseen = sender.has_not_seen(start, buffer.first)
            run.may_alert = buffer.newest - buffer.abnormal_at < _MAY_ALERT_FOR
        return run

    def arrive(self, sender: Sender, message: Measurement, start: float, now: float) -> Arrival:
        self.count, self.last_at = self.count + 1, now
        if self._keeps_pace(message.t, now, sender.step) and self.published:
            return "live"
        strays = sender.stream.strays
        overlap = abs(message.t - strays[0].t) if strays else 0.0
        if self.fills_gaps and overlap < min(sender.gap_around(start), _LONGEST_OVERLAP):
            return "history"
        if sender.gap_around(start):
            return "hold"
        if start < sender.heard_until:
            if message.t > sender.highest > -math.inf:
                return "live"  # The newest stamp is never history, whatever came before it.
            only_some = start >= sender.complete_until and not sender.stream.continuous
            return "partly_live" if only_some else "hold"
        if sender.continuous or 0 < sender.step <= _SLOWEST_BUFFERED_STEP:
            buffered = now - start > _PACE_MEASURED_OVER + SUSPECT_LEAP + 2 * sender.step
            if buffered or self.published:
                return "history"
        return "hold" if sender.stream.continuous else "live"

    def review(self, sender: Sender, now: float, hurry: Hurry) -> Outcome | None:
        """What becomes of the strays, or None if they must wait."""
        strays = sender.stream.strays
        if (live_end := sender.covered_until(self.names)) > self.live_end:
            self.live_end, self.since = live_end, math.inf
            self.beside_live = self.count >= STRAYS_THAT_PROVE_A_JUMP or not sender.continuous
            return "history" if self.beside_live else None
        if not strays or self.since == math.inf:
            return None
        elapsed, enough = now - self.since, len(strays) >= STRAYS_THAT_PROVE_A_JUMP
        if self.unseen or self.may_alert or self.published:  # Only wall time can show a jump.
            if hurry == "end" or is_too_large(strays):
                return "history"
        elif hurry or (is_overfull if self.fills_gaps else is_too_large)(strays):
            if enough and not self.beside_live:
                return "jump"
            return "history" if self.beside_live or not sender.continuous else None
        if not sender.continuous:  # Its next reading is too far off to wait for.
            return "history" if elapsed >= _LIVE_DATA_AWAITED else None
        if not enough or elapsed < _LIVE_DATA_AWAITED + sender.step:
            return None
        progress = abs(strays[-1].t - self.since_stamp)
        if self.published or progress >= _SLOWEST_BACKLOG * elapsed + sender.step:
            return "history"
        return None if self.may_alert and elapsed < _PACE_MEASURED_OVER - 1 else "jump"

    def is_over(self, now: float, step: float) -> bool:
        return now - self.last_at > SUSPECT_LEAP + 3 * step

    def _keeps_pace(self, stamp: float, now: float, step: float) -> bool:
        elapsed, progress = now - self.since, stamp - self.since_stamp
        measured = elapsed >= max(_PACE_MEASURED_OVER, 0.9 * step)
        if measured or self.since == math.inf:
            self.since, self.since_stamp = now, stamp
        return measured and 0 < progress < _SLOWEST_BACKLOG * elapsed


def follows_strays(sender: Sender, message: Measurement) -> bool:
    """After a short jump back, the stamps reach the present again and look like live data."""
    count, latest = sender.strays
    return count >= STRAYS_THAT_PROVE_A_JUMP and 0 < message.t - latest <= 3.5 * sender.step


def breaks_run(sender: Sender, message: Measurement) -> bool:
    """Whether the message is too far from the strays to be on their clock."""
    strays = sender.stream.strays
    reach = SUSPECT_LEAP + 3 * (sender.step if sender.continuous else max(sender.step, 3600))
    return bool(strays) and abs(message.t - strays[-1].t) > reach
