"""A message far ahead of the bed's clock: did time pass, or did one device's clock leap?"""

import math
from typing import Literal

from operators.messages import BeatValues, Measurement, Vitals
from operators.timeline.buffer import Buffer
from operators.timeline.held import is_overfull
from operators.timeline.sender import LONGEST_GAP
from operators.timeline.streams import SUSPECT_LEAP, Stream, stream_key

Verdict = Literal["time_passed", "clock_leapt", "wrong_stamp"]
# Seconds for which other devices must keep the old time, beyond the suspect's own step.
_OTHERS_WAIT = 2.0
# So many messages in a row hold one from each clock on the bed.
_DEVICES = 16
# Seconds. The least change of a time zone; a smaller leap fires no timer that matters.
_SHORTEST_SETTING = 900.0
# Seconds between readings, up to which they come from a monitor.
_SLOWEST_MONITOR = 150.0


def judge_leap(
    ahead: list[Measurement],
    own: Stream,
    behind: list[Measurement],
    message: Measurement,
    misfit: int,
) -> Verdict | Literal["ahead", "behind"]:
    """A verdict, or the list in which `message` must wait for one.

    `ahead` has the suspect, whose stream is `own`, and other streams' first messages on its time.
    `behind` came after it, on the old time. A sender that uses both times is sending a backlog
    beside its live data.
    """
    suspect, seen_ahead = ahead[0], any(_same_sender(message, new) for new in ahead)
    both_times = _sends_both_times(ahead, behind)
    follows_on = any(abs(message.t - old.t) < SUSPECT_LEAP for old in behind[-_DEVICES:])
    if misfit > 0 and not follows_on:
        near = abs(message.t - suspect.t) < SUSPECT_LEAP + own.step
        if both_times:
            return "time_passed" if near else judge_unconfirmed(ahead, behind)
        if all(_same_sender(message, old) for old in behind) and (behind or seen_ahead or not near):
            return "time_passed"
        joins = near and not seen_ahead and len(ahead) < _DEVICES
        return "ahead" if joins else judge_unconfirmed(ahead, behind)
    if misfit < 0 and not behind:
        return "time_passed"
    if both_times or seen_ahead:
        if not both_times and len(ahead) == 1 and _leaves_room(own, message):
            return "clock_leapt"
        if message.t >= suspect.t - SUSPECT_LEAP:  # The backlog has caught up.
            return "time_passed"
        return judge_unconfirmed(ahead, behind) if behind and is_overfull(behind) else "behind"
    if not own.continuous:
        return "clock_leapt"
    waited = behind and (message.t - behind[0].t > _OTHERS_WAIT + own.step or is_overfull(behind))
    return "clock_leapt" if waited else "behind"


def judge_unconfirmed(ahead: list[Measurement], behind: list[Measurement]) -> Verdict:
    """When there is no more time to wait."""
    if _sends_both_times(ahead, behind):
        return "wrong_stamp" if len(ahead) == 1 else "time_passed"
    return "clock_leapt" if behind else "time_passed"


def was_clock_set(buffer: Buffer, start: float) -> bool:
    """Whether so much time cannot have passed, though no other device says so."""
    leap = start - buffer.now
    if leap < _SHORTEST_SETTING:
        return False
    heard = (s for s in buffer.streams.values() if s.end > -math.inf and not s.manual)
    steps = [s.step for s in heard if s.continuous or 0 < s.step <= _SLOWEST_MONITOR]
    if not steps:
        return False  # Spot checks may well be months apart.
    # Only a live source says how long the silence really was.
    on_time = 0 < buffer.silent_until - buffer.heard_until <= SUSPECT_LEAP + 2 * min(steps)
    return on_time or leap >= LONGEST_GAP


def _sends_both_times(ahead: list[Measurement], behind: list[Measurement]) -> bool:
    return any(_same_sender(new, old) for old in behind for new in ahead)


def _same_sender(one: Measurement, other: Measurement) -> bool:
    if isinstance(one, Vitals) and isinstance(other, Vitals) and one.by != other.by:
        return False
    if isinstance(one, Vitals | BeatValues) and isinstance(other, Vitals | BeatValues):
        return one.values.keys() == other.values.keys()
    return stream_key(one) == stream_key(other)


def _leaves_room(stream: Stream, message: Measurement) -> bool:
    """Whether exactly one message is missing before this one, which the suspect must then be."""
    missing = message.t + stream.offset - stream.end - (0 if stream.cutter else stream.step)
    return 0.5 * stream.step < missing < 1.5 * stream.step
