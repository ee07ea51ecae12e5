"""Bradycardia and tachycardia: one channel's rate, checked against the others."""

import math
from itertools import pairwise

from operators.events import Finding
from operators.rhythm.channel import CLEAN_SHARE, Channel, Span
from operators.rhythm.context import Context, found

DIFFERENT = 1.25  # The ratio at which two channels' rates disagree.
LONGEST_SECONDS = 8.0  # A longer interval is asystole or lost signal, and tells no rate.
ECG_SHARE, STEADY_SHARE, STEADY_EVENNESS = 0.7, 0.9, 0.7  # A pulse alone must be steady.
JITTER = 0.01  # A half that differs from its run by less shows only the detector's jitter.
T_WAVE_SECONDS, P_WAVE_SECONDS = 0.6, 0.3
CURRENT_BEATS, CURRENT_SECONDS, CURRENT_EVENNESS = 5, 5.0, 0.9
# So many beats span several breaths. Over a few of them, sinus variation takes a rate that is up to
# the first share above the limit no further than the second below it.
SINUS_BEATS, SINUS_ABOVE, SINUS_BELOW = 24, 0.12, 0.04


def detect_bradycardia(now: Context, limit: float) -> Finding | None:
    """Missed beats look slow, so any clean channel with a faster rate overrules."""
    for span, agree, faster in _claims(now, limit, now.settings.bradycardia_beats, -1):
        channel = agree[0]
        pairs = list(pairwise(channel.times[channel.between(span.start, span.stop)]))
        intervals = sorted(after - before for before, after in pairs)
        # One pause among ordinary beats is no slow rhythm, and nor is a beat hidden by a loss.
        typical = intervals[0 if channel.lost_at > span.start else len(intervals) // 2]
        if typical * limit * DIFFERENT < 60 or intervals[-1] > LONGEST_SECONDS:
            continue
        if _is_sinus_variation(channel, span, now.settings.bradycardia_beats, limit):
            continue
        steep = [] if agree[1:] else channel.silence.deflections
        missed = sum(a + T_WAVE_SECONDS < t < b - P_WAVE_SECONDS for a, b in pairs for t in steep)
        confirmed = len({other.name == "ecg" for other in agree}) == 2
        if confirmed or not (faster or span.usable < CLEAN_SHARE or missed > 1):
            rate = min(round(span.rate), math.ceil(limit) - 1)  # Never rounded onto the limit.
            return found("bradycardia", agree, f"Bradycardia: {rate} a minute on {{}}", rate)
    return None


def _is_sinus_variation(channel: Channel, span: Span, beats: int, limit: float) -> bool:
    """Whether the span is only the slow part of a rate that has long been just above the limit."""
    times = [t for t in channel.times if t <= span.stop][-SINUS_BEATS - 1 :]
    usual, lately = (60 * (len(run) - 1) / (run[-1] - run[0]) for run in (times, times[-beats:]))
    near = limit * (1 + JITTER) < usual <= limit * (1 + SINUS_ABOVE)
    return near and lately >= limit * (1 - SINUS_BELOW)


def detect_tachycardia(now: Context, limit: float) -> Finding | None:
    """A fast heart may not eject every beat, so one slower channel cannot deny a clean ECG."""
    for span, agree, slower in _claims(now, limit, now.settings.tachycardia_beats, 1):
        if agree[1:] or slower <= (agree[0].name == "ecg" and span.usable >= CLEAN_SHARE):
            latest = agree[0].span(slice(-CURRENT_BEATS, None)) or span
            current = latest.usable == 1 and latest.evenness > CURRENT_EVENNESS
            rate = max(round(max(span.rate, latest.rate * current)), math.floor(limit) + 1)
            return found("tachycardia", agree, f"Tachycardia: {rate} a minute on {{}}", rate)
    return None


def current_rate(now: Context) -> float | None:
    """Over the last few beats of the first channel that can be read."""
    for channel in (*now.leads, *now.pulses):
        times = channel.times[-CURRENT_BEATS:]
        if times and now.t - times[-1] <= CURRENT_SECONDS:
            span = channel.clean_between(min(times[0], times[-1] - CURRENT_SECONDS), times[-1])
            if span and 60 / span.rate < now.settings.asystole_seconds:
                return span.rate
    return None


def _claims(
    now: Context, limit: float, beats: int, side: int
) -> list[tuple[Span, list[Channel], int]]:
    """Runs just ended above (1) or below (-1) the limit; who agrees; how many channels do not."""
    claims, channels = [], now.leads + now.pulses
    for channel in channels:
        times = channel.times
        for stop in range(len(times), max(len(times) - channel.fresh, beats - 1), -1):
            first, half = stop - beats, beats // 2 + 1
            mean = 60 * (beats - 1) / (times[stop - 1] - times[first])
            near = side * (mean - limit) > -now.settings.margin * limit
            if not (span := near and channel.span(slice(first, stop))):
                continue
            if side * (span.rate - limit) <= 0 and span.usable >= STEADY_SHARE:
                # Within the margin, the worst half of a clean run counts, and is what is quoted.
                parts = (channel.span(slice(i, i + half)) for i in range(first, stop - half + 1))
                worst = side * max([side * mean, *(side * part.rate for part in parts if part)])
                span.rate = worst if side * (worst / mean - 1) > JITTER else span.rate
            steady = span.usable >= STEADY_SHARE and span.evenness >= STEADY_EVENNESS
            readable = steady or (channel.name == "ecg" and span.usable >= ECG_SHARE)
            if readable and side * (span.rate - limit) > 0:
                during = span.start - P_WAVE_SECONDS, span.stop + T_WAVE_SECONDS
                others = [
                    (c, s) for c in channels if c is not channel and (s := c.clean_between(*during))
                ]
                agree = [c for c, seen in others if (span.rate / seen.rate) ** side <= DIFFERENT]
                claims.append((span, [channel, *agree], len(others) - len(agree)))
    return claims
