"""Holds data on the bed's clock until they are complete, and releases them tick by tick."""

import math
from bisect import insort

from msgspec import Struct
from msgspec.structs import replace

from operators.events import Event, Tick
from operators.messages import BeatValues, Control, Measurement, Radar, Vitals, Waveform
from operators.timeline.held import is_abnormal
from operators.timeline.sender import SHORTEST_GAP, STEPS_IN_A_GAP, Sender
from operators.timeline.streams import SUSPECT_LEAP, Stream, duration, new_stream, stream_key

MAX_CHANNELS = 128
MAX_READING_STREAMS = 32
MAX_WAITING_READINGS = 20_000
# Seconds. Data this close together get a tick every second, and for a while after they stop.
_FAST_PACE, _FAST_FOR = 3.0, 120.0
_SLOWEST_PACE = 60.0
# Seconds without data, and how far apart ticks are up to then. A clock that leaps a century
# must not cost a tick a minute.
_QUIET_SPACING = ((86_400, 60), (30 * 86_400, 3600))
# Seconds, beyond the lateness, after which no stream's watermark holds anything back.
_LONGEST_WAIT = 120.0
_SAMPLED = (Waveform, Radar)


class Waiting(Struct, gc=False):
    t: float
    message: Vitals | BeatValues | Control


class Buffer(Struct, gc=False):
    streams: dict[str, Stream] = {}
    waiting: list[Waiting] = []
    first: float = math.inf
    newest: float = -math.inf
    """The latest start of any message."""
    heard_until: float = -math.inf
    tick: float = -math.inf
    active_until: float = -math.inf
    """The latest tick that had data."""
    interval: float = 1.0
    """From the one before it."""
    pace: float = 1.0
    """Seconds between ticks while data are recent."""
    fast_at: float = -math.inf
    awaited_end: float = -math.inf
    """The end of the latest data from any stream that may be continuous."""
    silent_until: float = -math.inf
    abnormal_at: float = -math.inf
    """The latest live reading beyond a default limit."""

    def __post_init__(self) -> None:
        if self.awaited_end == -math.inf:  # Older checkpoints lack it.
            ends = (stream.end for stream in self.streams.values() if not stream.is_slow)
            self.awaited_end = max(ends, default=-math.inf)

    @property
    def now(self) -> float:
        """The present, by the data and by the wall time that has passed since."""
        return max(self.newest, self.tick, self.silent_until)

    def stream_of(self, message: Measurement) -> Stream | None:
        """None if the bed has too many channels."""
        streams, key = self.streams, stream_key(message)
        if (known := streams.get(key)) is not None:
            return known
        stream = new_stream(message)
        limit = MAX_READING_STREAMS if stream.cutter is None else MAX_CHANNELS
        alike = [k for k, s in streams.items() if (s.cutter is None) == (stream.cutter is None)]
        if len(alike) >= limit:
            oldest = min(alike, key=lambda k: (bool(streams[k].strays), streams[k].end))
            if stream.cutter is not None and streams[oldest].end > self.tick - 60:
                return None
            del streams[oldest]
        return streams.setdefault(key, stream)

    def live_streams(self, lateness: float) -> list[Stream]:
        recently = max(self.newest, self.tick) - lateness - 1
        if self.awaited_end < recently:
            return []
        return [s for s in self.streams.values() if s.end >= recently and s.continuous]

    def misfit(self, message: Measurement, offset: float, lateness: float) -> int:
        """-1 if the message is too old to wait for, 1 if it is suspiciously new, else 0."""
        start = message.t + offset
        if self.newest <= start <= self.heard_until + 1 and start >= self.tick:
            return 0  # The usual case.
        if start + duration(message) < max(self.newest, self.tick) - lateness:
            return -1
        leap = max(SUSPECT_LEAP, lateness)
        return int(self.first < math.inf and start > max(self.heard_until, self.tick) + leap)

    def start_at(self, t: float) -> None:
        self.first = self.newest = self.heard_until = t

    def add(self, stream: Stream, message: Measurement) -> bool:
        """False if too much is waiting already."""
        start = end = message.t + stream.offset
        if type(message) is not Vitals and isinstance(message, _SAMPLED):
            assert stream.cutter is not None
            samples = message.samples if isinstance(message, Waveform) else message.frames
            if not stream.cutter.add(start, message.rate, samples):
                return False
            end += len(samples) / message.rate
        elif len(self.waiting) >= MAX_WAITING_READINGS:
            return False
        elif self.waiting and start < self.waiting[-1].t:
            insort(self.waiting, Waiting(start, message), key=lambda waiting: waiting.t)
        else:
            self.waiting.append(Waiting(start, message))
        pause = start - stream.end
        if pause > SHORTEST_GAP and (stream.cutter or pause > STEPS_IN_A_GAP * stream.step):
            Sender(stream, self.streams.values()).note_gap(start)
        stream.record(start, end)
        if message.t > stream.highest:
            stream.highest = message.t
        if end > self.awaited_end and not stream.is_slow:
            self.awaited_end = end
        if type(message) is Vitals and len(self.streams) > 1 and not stream.manual:
            self._cover_others(stream, message, start)
        if type(message) is Vitals and is_abnormal(message):
            self.abnormal_at = start
        if start < self.first:
            self.first = start
        if start > self.newest:
            self.newest = start
        if end > self.heard_until:
            self.heard_until, self.silent_until = end, -math.inf
        return True

    def _cover_others(self, stream: Stream, message: Vitals, t: float) -> None:
        """A null moves a message to another stream. Its usual one must not wait for it."""
        if self.awaited_end < t - _LONGEST_WAIT:
            return
        for other in self.streams.values():
            if (
                other.cutter is None
                and other is not stream
                and other.step <= SUSPECT_LEAP
                and other.end > t - _LONGEST_WAIT
                and all(map(message.values.__contains__, other.names))
            ):
                other.cover(t, t)

    def add_control(self, message: Control, out: list[Event]) -> None:
        """Staff's clocks need not agree with the devices', so these go by order of arrival."""
        if 0 < len(self.waiting) < MAX_WAITING_READINGS:
            self.waiting.append(Waiting(self.waiting[-1].t, message))
        else:
            out.append(message)

    def watermark(self, now: float, lateness: float) -> float:
        """Up to when every continuous stream is complete; infinite if there is none."""
        mark, next_tick = math.inf, self.tick + 1
        if self.awaited_end < now - lateness - _LONGEST_WAIT:
            return mark
        # Streams tend to arrive in one order, so the last is the likeliest to be behind.
        for stream in reversed(self.streams.values()):
            own = stream.watermark(now, lateness)
            if own < next_tick:
                return self.tick
            if own < mark:
                mark = own
        return mark

    def release_complete(self, lateness: float, out: list[Event]) -> None:
        newest = self.newest
        if newest >= self.first + lateness:  # By then every sensor has introduced itself.
            mark = self.watermark(newest, lateness)
            if mark == math.inf:
                mark = newest - lateness - 1e-4
            # A long packet must not carry the clock past what other sensors have yet to send.
            if mark >= self.tick + 1:
                self.release(mark if mark < newest + 1 else newest + 1, out)

    def release(self, until: float, out: list[Event]) -> None:
        while self.tick + 1 <= until and (tick := self._next_tick()) <= until:
            count = 0
            for waiting in self.waiting:
                if waiting.t > tick:
                    break
                message = waiting.message
                moved = message.t != waiting.t and isinstance(message, Vitals | BeatValues)
                out.append(replace(message, t=waiting.t) if moved else message)
                count += 1
            del self.waiting[:count]
            before_chunks = len(out)
            if self.awaited_end >= self.tick - 1:
                for stream in self.streams.values():
                    if stream.cutter is not None and stream.cutter.packets:
                        stream.cutter.cut(tick - 1, tick, out)
            if len(out) > before_chunks or self.tick == -math.inf:
                self.active_until = self.fast_at = tick
                self.interval, self.pace = 1.0 if self.tick > -math.inf else math.inf, 1.0
            elif count:
                self._learn_pace(tick)
            self.tick = tick
            out.append(Tick(tick))

    def _learn_pace(self, tick: float) -> None:
        before, interval = self.interval, tick - self.active_until
        if interval <= _FAST_PACE and before <= _FAST_PACE:
            self.fast_at, self.pace = tick, 1.0
        else:
            self.pace = min(before, interval, _SLOWEST_PACE)
        self.active_until, self.interval = tick, interval

    def _next_tick(self) -> float:
        tick = self.tick
        if tick - self.fast_at < _FAST_FOR:
            return tick + 1
        if tick == -math.inf:
            return float(math.ceil(self.first)) if self.first < math.inf else math.inf
        quiet, due = tick - self.active_until, tick + self.pace
        if quiet >= _FAST_FOR:
            spaced = ((tick // gap + 1) * gap for up_to, gap in _QUIET_SPACING if quiet < up_to)
            due = next(spaced, math.inf)
        if self.waiting and self.waiting[0].t < due:
            due = math.ceil(self.waiting[0].t)
        if self.awaited_end >= tick - 1:
            for stream in self.streams.values():
                if stream.cutter is not None and stream.cutter.packets:
                    due = min(due, math.floor(stream.cutter.packets[0].t) + 1)
        return max(float(due), tick + 1)
