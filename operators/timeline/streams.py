"""How far one sender's data are complete, which decides when the next tick may come."""

import math
from bisect import insort
from functools import lru_cache
from itertools import pairwise

from msgspec import Struct

from operators.messages import BeatValues, Measurement, Radar, Vitals, Waveform
from operators.timeline.packets import Cutter

# Slower readings are not waited for: that would hold up everything else on the bed.
_CONTINUOUS_STEP = 2.0
_LONGEST_AWAITED_PACKET = 30.0
_REMEMBERED_STAMPS = 12
# A shorter leap forwards is taken for lost messages without asking for a second opinion.
SUSPECT_LEAP = 10.0
_READINGS = (Vitals, BeatValues)


class Stream(Struct, gc=False):
    """One waveform channel and lead, or the messages that carry one set of signals."""

    names: tuple[str, ...]
    cutter: Cutter | None = None
    offset: float = 0.0
    """Bed time minus the sender's time; whole seconds."""
    latest: float = -math.inf
    """The newest stamp, on the sender's clock."""
    fingerprint: bytes = b""
    """Of the newest message, because monitors repeat their last cuff reading for hours."""
    step: float = 0.0
    """Usual seconds between readings, or the length of the last packet; 0 until known."""
    stamps: list[float] = []
    complete: float = -math.inf
    end: float = -math.inf
    beyond_hole: list[tuple[float, float]] = []
    strays: list[Measurement] = []
    """Messages too old to place, kept until it is clear whether the clock went back."""
    gaps: list[tuple[float, float]] = []
    """The latest spans without data, which a backlog may fill."""
    manual: bool = False
    covered: float = -math.inf
    """Like `end`, but a null counts."""
    highest: float = -math.inf
    """Of all stamps taken as live, whatever the offset."""
    began: float = math.inf

    @property
    def continuous(self) -> bool:
        return self.cutter is not None or 0 < self.step <= _CONTINUOUS_STEP

    @property
    def is_slow(self) -> bool:
        """So slow that disorder among the first messages cannot have given this step."""
        return self.manual or (self.step > SUSPECT_LEAP and self.cutter is None)

    def record(self, start: float, end: float) -> None:
        if self.cutter is not None:
            self.step = end - start
        elif not self.manual:
            stamps = self.stamps
            stamps.append(start)
            if len(stamps) > _REMEMBERED_STAMPS:
                del stamps[0]
            if abs(start - self.end - self.step) > 0.05 * self.step:
                self._learn_step()
        if end > self.end:
            if self.end == -math.inf:
                self.began = start
            self.end = end
        self.cover(start, end)

    def cover(self, start: float, end: float) -> None:
        """Nothing more will come for this span."""
        if end > self.covered:
            self.covered = end
        if not self.beyond_hole and start <= self.complete + self._slack():
            if end > self.complete:
                self.complete = end
        elif self.is_slow:
            self.complete = self.end
            self.beyond_hole.clear()
        else:
            insort(self.beyond_hole, (start, end))

    def watermark(self, now: float, lateness: float) -> float:
        """The time up to which nothing more is expected; infinite if this one is not awaited."""
        step, holes = self.step, self.beyond_hole
        if self.cutter is None:
            given_up, margin, awaited = now - lateness, 0.45 * step, 0 < step <= _CONTINUOUS_STEP
        else:
            longest = step if step < _LONGEST_AWAITED_PACKET else _LONGEST_AWAITED_PACKET
            given_up, margin, awaited = now - lateness - longest, 1e-4, True
        while holes and holes[0][0] <= max(self.complete + self._slack(), given_up):
            self.complete = max(self.complete, holes.pop(0)[1])
        if not awaited or self.end + step + 1 < given_up:
            return math.inf
        mark, given_up = self.complete + margin, given_up - 1e-4
        return mark if mark > given_up else given_up

    def _learn_step(self) -> None:
        # The lower quartile, because loss and disorder only ever lengthen intervals.
        gaps = sorted(b - a for a, b in pairwise(sorted(self.stamps)) if b - a > 1e-3)
        self.step = gaps[len(gaps) // 4] if gaps else 0.0

    def _slack(self) -> float:
        if self.cutter is not None:
            return 0.1 if self.step > 0.2 else self.step / 2
        return 1.5 * self.step if self.step <= _CONTINUOUS_STEP else 0.0


def stream_key(message: Measurement) -> str:
    if type(message) is Waveform:
        return f"{message.channel}/{message.lead}"
    if not isinstance(message, _READINGS):
        return "radar/"
    values = message.values
    key = _joined(*_names(values)) if None in values.values() else _joined(*values)
    return f"by hand:{key}" if type(message) is Vitals and message.by else key


@lru_cache(maxsize=4096)
def _joined(*names: str) -> str:
    return ",".join(sorted(names))


def new_stream(message: Measurement) -> Stream:
    if isinstance(message, Waveform):
        return Stream((message.channel,), Cutter(message.channel, message.lead))
    if isinstance(message, Radar):
        return Stream(("radar",), Cutter("radar", ""))
    manual = isinstance(message, Vitals) and bool(message.by)
    return Stream(tuple(_names(message.values)), manual=manual)


def duration(message: Measurement) -> float:
    if isinstance(message, Waveform):
        return len(message.samples) / message.rate
    return len(message.frames) / message.rate if isinstance(message, Radar) else 0.0


def _names(values: dict[str, float | None]) -> list[str]:
    # A message that carries a rare reading, such as a cuff's, is thereby a stream of its own, and
    # is never mistaken for a straggler of the continuous signals.
    return sorted([name for name, value in values.items() if value is not None])
