"""Puts each measurement on the bed's clock, holds it back, or passes it on as history."""

import math

from msgspec.structs import replace

from operators.events import Dropped, Event, Past
from operators.messages import Measurement, Vitals
from operators.stage import Stage
from operators.timeline.backlog import (
    STRAYS_THAT_PROVE_A_JUMP,
    Hurry,
    LateRun,
    breaks_run,
    follows_strays,
)
from operators.timeline.leaps import Verdict, judge_leap, judge_unconfirmed, was_clock_set
from operators.timeline.offsets import adopt_known_offset, note_offset, reset_offset
from operators.timeline.sender import Sender
from operators.timeline.settings import TimelineSettings
from operators.timeline.state import TimelineState
from operators.timeline.streams import Stream, stream_key


class Placement(Stage[TimelineSettings, TimelineState]):
    """The half of the timeline that acts on the verdicts of `leaps` and `backlog`."""

    __slots__ = ()

    def _take(self, stream: Stream, message: Measurement, out: list[Event]) -> None:
        state, buffer, lateness = self.state, self.state.buffer, self.settings.lateness
        while state.suspect is not None:
            own = buffer.stream_of(state.suspect) or stream
            misfit = buffer.misfit(message, stream.offset, lateness)
            verdict = judge_leap([state.suspect, *state.ahead], own, state.behind, message, misfit)
            if verdict == "ahead" or verdict == "behind":
                (state.ahead if verdict == "ahead" else state.behind).append(message)
                stream.latest = max(stream.latest, message.t)
                return
            self._settle_leap(verdict, out)
        if stream.manual:
            stream.offset = 0.0  # Each is entered with a delay of its own.
        misfit = buffer.misfit(message, stream.offset, lateness)
        if misfit >= 0 and (state.late_runs or message.t + stream.offset < buffer.tick):
            misfit = self._second_look(stream, message, misfit, out)
        if not misfit or (
            state.corrections.changes and adopt_known_offset(buffer, stream, message, lateness)
        ):
            self._admit(stream, message, out)
        elif misfit < 0:
            self._late(stream, message, out)
        elif buffer.live_streams(lateness):
            state.suspect, stream.latest = message, message.t
        else:
            self._admit_after_leap(stream, message, out)
        if state.late_runs:
            self._review_late(out)
        buffer.release_complete(lateness, out)

    def _second_look(
        self, stream: Stream, message: Measurement, misfit: int, out: list[Event]
    ) -> int:
        """A message that seems to be live may be the end of a backlog, or of a short jump."""
        buffer, runs = self.state.buffer, self.state.late_runs
        sender, start = Sender(stream, buffer.streams.values()), message.t + stream.offset
        if start < (buffer.newest if runs else buffer.tick) and sender.gap_around(start):
            return -1
        settled = any(run.beside_live or run.published for run in runs.values())
        if follows_strays(sender, message) and not settled:
            self._jump(sender.with_first_stray(), out)
            adopt_known_offset(buffer, stream, message, self.settings.lateness)
            return buffer.misfit(message, stream.offset, self.settings.lateness)
        return misfit

    def _take_again(self, messages: list[Measurement], out: list[Event]) -> None:
        for message in messages:
            if stream := self.state.buffer.stream_of(message):
                self._take(stream, message, out)
            else:
                out.append(Dropped("too_many_channels"))

    def _admit(self, stream: Stream, message: Measurement, out: list[Event]) -> None:
        state = self.state
        if stream.offset or state.corrections.changes:
            note_offset(state.corrections, state.buffer, stream, message, self.settings.lateness)
        if message.t > stream.latest:
            stream.latest = message.t
        if not state.buffer.add(stream, message):
            out.append(Dropped("flood"))

    def _admit_after_leap(self, stream: Stream, message: Measurement, out: list[Event]) -> None:
        buffer = self.state.buffer
        if was_clock_set(buffer, message.t + stream.offset):
            due = stream.end + (0.0 if stream.continuous else stream.step)
            reset_offset(buffer, stream, message, self.settings.lateness)
            stream.offset += math.floor(max(due - message.t - stream.offset, 0.0))
        self._admit(stream, message, out)

    def _admit_as_present(self, message: Measurement, out: list[Event]) -> None:
        if stream := self.state.buffer.stream_of(message):
            reset_offset(self.state.buffer, stream, message, self.settings.lateness)
            self._admit(stream, message, out)

    def _settle_leap(self, verdict: Verdict | None, out: list[Event]) -> None:
        state = self.state
        suspect, ahead, behind = state.suspect, state.ahead, state.behind
        if suspect is None:
            return
        state.suspect, state.ahead, state.behind = None, [], []
        verdict = verdict or judge_unconfirmed([suspect, *ahead], behind)
        if verdict == "clock_leapt":
            self._admit_as_present(suspect, out)
        elif verdict == "time_passed" and (stream := state.buffer.stream_of(suspect)):
            self._admit_after_leap(stream, suspect, out)
        else:
            out.append(Past(suspect))
        self._take_again(ahead + behind, out)

    def _late(self, stream: Stream, message: Measurement, out: list[Event]) -> None:
        buffer, runs, key = self.state.buffer, self.state.late_runs, stream_key(message)
        sender, start = Sender(stream, buffer.streams.values()), message.t + stream.offset
        if stream.manual:
            self._split(sender, message, out)
            return
        if breaks_run(sender, message):
            self._give_up(sender, out)
        if key not in runs:
            runs[key] = LateRun.starting(sender, start, buffer)
        arrival = runs[key].arrive(sender, message, start, buffer.now)
        if arrival == "hold":
            self._hold(stream, message)
        elif arrival == "history":
            self._hold(stream, message)
            self._publish(stream, runs[key], out)
        elif arrival == "partly_live":
            self._split(sender, message, out)
        else:
            self._give_up(sender, out)
            del runs[key]
            self._admit_as_present(message, out)

    def _hold(self, stream: Stream, message: Measurement) -> None:
        stream.strays.append(message)
        stream.latest = max(stream.latest, message.t)

    def _publish(self, stream: Stream, run: LateRun, out: list[Event]) -> None:
        out += [Past(stray, stream.offset) for stray in stream.strays]
        stream.strays, run.published = [], True

    def _give_up(self, sender: Sender, out: list[Event]) -> None:
        """A straggler of a continuous signal is only counted; a rare reading is worth keeping."""
        strays, sender.stream.strays = sender.stream.strays, []
        lone = sender.continuous and len(strays) < STRAYS_THAT_PROVE_A_JUMP
        out += [Dropped("late") if lone else Past(stray, sender.stream.offset) for stray in strays]

    def _split(self, sender: Sender, message: Measurement, out: list[Event]) -> None:
        """A late reading is history only if its signal has a later one."""
        if not isinstance(message, Vitals):
            self._admit_as_present(message, out)
            return
        start, values = message.t + sender.stream.offset, message.values
        old = {name: values[name] for name in sender.stream.names if sender.latest(name) > start}
        if old:
            out.append(Past(replace(message, values=old), sender.stream.offset))
        if len(old) < len(sender.stream.names):
            rest = {name: value for name, value in values.items() if name not in old}
            self._admit_as_present(replace(message, values=rest), out)

    def _review_late(self, out: list[Event], hurry: Hurry = "") -> None:
        buffer, runs = self.state.buffer, self.state.late_runs
        for key, run in list(runs.items()):
            if key not in buffer.streams:
                del runs[key]
                continue
            sender = Sender(buffer.streams[key], buffer.streams.values())
            outcome = run.review(sender, buffer.now, hurry)
            if outcome == "jump":
                self._jump(sender.with_first_stray(), out)
                self._review_late(out, hurry)
                return
            if outcome == "history":
                self._publish(sender.stream, run, out)
            if run.is_over(buffer.now, sender.step):
                self._give_up(sender, out)
                del runs[key]

    def _jump(self, stream: Stream, out: list[Event]) -> None:
        """The device's other streams have strays too, which will adopt the same offset."""
        first, strays = stream.strays.pop(0), list[Measurement]()
        for key in list(self.state.late_runs):
            other = self.state.buffer.streams.get(key)
            if other is not None and (other is stream or other.strays):
                strays += other.strays
                other.strays = []
                del self.state.late_runs[key]
        self._admit_as_present(first, out)
        self._take_again(sorted(strays, key=lambda stray: stray.t), out)
