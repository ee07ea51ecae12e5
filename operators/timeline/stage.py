"""Decides where on the bed's clock each message belongs.

A device's clock may jump, or disagree with its neighbour's. Its stream then gets an offset that
keeps the bed's clock continuous, and `on_input_clock` takes the offset out of the results again.
A backlog does not go on the bed's clock at all, but passes as `Past`.
"""

import math

from operators.events import Dropped, End, Event, Idle, Refresh, Tick
from operators.messages import Admit, Control, Discharge, Measurement, Waveform
from operators.timeline.clocks import Corrections
from operators.timeline.placement import Placement
from operators.timeline.sender import Sender
from operators.timeline.state import TimelineState

__all__ = ["TimelineStage", "TimelineState"]

# Seconds between the `Refresh` events of a live bed with sparse ticks.
REFRESH_EVERY = 5.0


class TimelineStage(Placement):
    __slots__ = ()

    name = "timeline"
    state_type = TimelineState

    @property
    def heard_until(self) -> float:
        """Grows only with new data: a device that repeats itself or whose clock froze is silent."""
        return self.state.buffer.heard_until

    def feed(self, events: list[Event]) -> list[Event]:
        state, buffer = self.state, self.state.buffer
        out: list[Event] = []
        if state.corrections.changes:
            state.corrections.forget_before(buffer.tick - 120)
        for event in events:
            if type(event) is Waveform or isinstance(event, Measurement):
                stream = buffer.stream_of(event)
                if stream is None:
                    out.append(Dropped("too_many_channels"))
                elif state.fingerprints.is_repeat(event, stream):
                    out.append(Dropped("duplicate"))
                else:
                    self._take(stream, event, out)
            elif isinstance(event, Idle):
                self._idle(event.seconds, out)
            elif isinstance(event, End | Discharge):
                self._finish(out)
                out += [event] if isinstance(event, End) else [End(), event]
            elif isinstance(event, Control):
                self._control(event, out)
            else:
                out.append(event)
        return out

    def on_input_clock(self, events: list[Event]) -> list[Event]:
        corrections = self.corrections()
        return [corrections.undo(event) for event in events] if corrections else events

    def corrections(self) -> Corrections | None:
        """A copy, for results that are still on their way when the next input comes."""
        changes = self.state.corrections.changes
        return Corrections({name: [*own] for name, own in changes.items()}) if changes else None

    def _control(self, message: Control, out: list[Event]) -> None:
        state, buffer = self.state, self.state.buffer
        if isinstance(message, Admit) and buffer.first == math.inf:
            buffer.start_at(message.t)
        if state.behind:
            self._settle_leap(None, out)
        self._review_late(out, hurry="staff")  # It may answer an alert in what is held.
        if state.idle_until > buffer.tick and not buffer.waiting:
            buffer.tick = state.idle_until
            out.append(Tick(buffer.tick))
        buffer.add_control(message, out)

    def _idle(self, seconds: float, out: list[Event]) -> None:
        state, buffer, lateness = self.state, self.state.buffer, self.settings.lateness
        heard_until, tick = buffer.heard_until, buffer.tick
        buffer.silent_until = heard_until + seconds
        self._settle_leap(None, out)
        self._review_late(out)
        if buffer.first == math.inf:
            return
        if buffer.heard_until > heard_until:
            seconds = 0.0  # They were counted from before what has just been admitted.
        now = buffer.heard_until + seconds
        until: float = math.ceil(buffer.heard_until)
        if seconds >= self.settings.silence:
            until = max(until, math.floor(now - lateness))
        until = min(until, buffer.watermark(now, lateness))
        buffer.release(until, out)
        if buffer.pace > 1 and buffer.tick == tick:
            state.idle_until = max(float(math.floor(until)), tick)
            if abs(now - state.refreshed_at) >= REFRESH_EVERY:
                state.refreshed_at = now
                out.append(Refresh(state.idle_until))

    def _finish(self, out: list[Event]) -> None:
        state, buffer = self.state, self.state.buffer
        while state.suspect is not None:
            self._settle_leap(None, out)
        self._review_late(out, hurry="end")
        self._settle_leap(None, out)
        for stream in buffer.streams.values():
            if stream.strays:
                self._give_up(Sender(stream, buffer.streams.values()), out)
        state.late_runs.clear()
        if buffer.first < math.inf:
            overdue = buffer.tick + 1 if buffer.waiting else -math.inf
            buffer.release(max(math.ceil(buffer.heard_until), overdue), out)
