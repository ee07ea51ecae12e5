"""What is known of the device behind a stream.

Messages name no device, and one null moves a message to another stream. So streams of readings
that share a signal are taken together.
"""

import math
from collections.abc import Iterable

from operators.timeline.streams import Stream

# Seconds. A shorter gap is lost packets, and a longer one a clock that was set.
SHORTEST_GAP, LONGEST_GAP = 5.0, 7 * 86_400.0
_REMEMBERED_GAPS = 8
STEPS_IN_A_GAP = 2.5


class Sender:
    def __init__(self, stream: Stream, streams: Iterable[Stream]) -> None:
        self.stream, self._alike = stream, [stream]
        if stream.cutter is None:
            names = set(stream.names)
            self._alike += [
                other
                for other in streams
                if other is not stream and other.cutter is None and names.intersection(other.names)
            ]
        self.step = min((other.step for other in self._alike if other.step), default=0.0)
        self.continuous = any(other.continuous for other in self._alike)

    def latest(self, name: str) -> float:
        return max(other.end for other in self._alike if name in other.names)

    @property
    def heard_until(self) -> float:
        """The latest time of any of its signals; for a continuous sensor, from itself alone."""
        return self._regular_end() if self.continuous else max(o.end for o in self._alike)

    @property
    def complete_until(self) -> float:
        """The time that all of its signals have reached."""
        return min(map(self.latest, self.stream.names), default=self.stream.end)

    @property
    def highest(self) -> float:
        return max(other.highest for other in self._alike)

    def current_names(self) -> list[str]:
        """Those of its signals that the latest live messages spoke of."""
        recently = self.heard_until - STEPS_IN_A_GAP * self.step
        return [name for name in self.stream.names if self.covered_until([name]) >= recently]

    def covered_until(self, names: list[str]) -> float:
        ends = (max(o.covered for o in self._alike if name in o.names) for name in names)
        return min(ends, default=self.heard_until)

    @property
    def strays(self) -> tuple[int, float]:
        """How many late messages are held, and the latest of their stamps."""
        held = [other.strays for other in self._alike if other.strays]
        return sum(map(len, held)), max((strays[-1].t for strays in held), default=-math.inf)

    def with_first_stray(self) -> Stream:
        return min((s for s in self._alike if s.strays), key=lambda s: s.strays[0].t)

    def has_not_seen(self, t: float, first: float) -> bool:
        """`first` is when the bed's data began."""
        began = min((other.began for other in self._alike), default=first)
        return t < (first if began == math.inf else began) or bool(self.gap_around(t))

    def note_gap(self, until: float) -> None:
        """Before data at `until` are recorded."""
        since = self._regular_end()
        shortest = SHORTEST_GAP if self.stream.cutter else STEPS_IN_A_GAP * self.step
        if max(shortest, SHORTEST_GAP) < until - since < LONGEST_GAP:
            self.stream.gaps.append((since, until))
            del self.stream.gaps[:-_REMEMBERED_GAPS]

    def gap_around(self, t: float) -> float:
        """The length of the gap in which `t` falls, or 0."""
        since, until = self._gap(t)
        return until - since

    def returns_to_old_clock(self, t: float) -> bool:
        """Whether `t` is where the clock would be now, had the gap been a leap that is undone."""
        since, until = self._gap(t)
        to_next = 0.0 if self.stream.cutter else self.step
        spent = self._regular_end() + to_next - until
        return until > since and abs(t - since - to_next - spent) < min(self.step, spent) / 2

    def _gap(self, t: float) -> tuple[float, float]:
        # The margin is for jitter in the stamp of a gap's first packet.
        gaps = (gap for other in self._alike for gap in other.gaps if gap[0] - 0.1 <= t < gap[1])
        return next(gaps, (t, t))

    def _regular_end(self) -> float:
        """A cuff's pulse in the middle of an oximeter's gap does not end that gap."""
        ends = (other.end for other in self._alike if 0 < other.step <= STEPS_IN_A_GAP * self.step)
        return max(ends, default=-math.inf)
