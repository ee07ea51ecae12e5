"""Whether an episode sounds now, and why. Nothing else makes one sound."""

import math
from collections.abc import Iterator

from msgspec import Struct
from msgspec.structs import replace

from operators.alerts.calls.policy import Policy, height
from operators.alerts.calls.problems import Problems, problems_of
from operators.alerts.calls.table import Tier
from operators.alerts.calls.told import Heard, Told
from operators.alerts.conditions.cause import Cause
from operators.alerts.episodes.episode import Episode
from operators.alerts.findings import ABSOLUTE, covers
from operators.conditions import condition_named
from operators.results import Reason


class Call(Struct, frozen=True):
    reason: Reason
    graver: bool = False
    """Than what is sounding already, so the wait for an answer starts again."""
    problems: dict[str, Cause] = {}
    """What it is for, each with the tier that calls."""


def decide(
    episode: Episode, told: Told, problems: Problems, policy: Policy, now: float
) -> Call | None:
    if policy.immediate:
        call = _for_news(episode, told, policy, now)
    else:
        call = _for_problems(episode, told, problems, policy, now)
    if not (call and call.graver) and now >= _unanswered_at(episode, told, policy):
        return Call("unanswered", problems=call.problems if call else {})
    return call


def next_call(episode: Episode, told: Told, problems: Problems, policy: Policy) -> float:
    """When `decide` will have a reason, if nothing changes."""
    if policy.immediate:
        due = _reminder_at(episode, told, policy)
    else:
        due = min(
            (each[0] for each in _uncalled(episode, told, problems, policy)), default=math.inf
        )
    return min(due, _unanswered_at(episode, told, policy))


def _unanswered_at(episode: Episode, told: Told, policy: Policy) -> float:
    if not told.reason or told.escalated:
        return math.inf
    if episode.can_wait or _is_warning(episode, told) or not episode.causes:
        return math.inf
    return told.waiting_since + policy.settings.escalate_after


def _is_warning(episode: Episode, told: Told) -> bool:
    """A warning is said once. If it comes true, that sounds."""
    last = told.last
    only = last is not None and last.condition == "early_warning" and not last.conditions
    return only and not (episode.in_bout or told.watching)


# The policy `ward`: a problem sounds when it has lasted long enough for its tier, unless an answer
# covers it.


def _for_problems(
    episode: Episode, told: Told, problems: Problems, policy: Policy, now: float
) -> Call | None:
    due: dict[str, Cause] = {}
    gravest: tuple[int, Reason] | None = None
    for at, name, tier, reason in _uncalled(episode, told, problems, policy):
        if at <= now and name not in due and (cause := problems.named[name].cause):
            due[name] = replace(cause, tier=tier)
            if gravest is None or height(tier) > gravest[0]:
                gravest = height(tier), reason
    if gravest is None:
        return None
    sounding = max((height(cause.tier) for cause in told.called.values()), default=0)
    return Call(gravest[1], gravest[0] > sounding, due)


def _uncalled(
    episode: Episode, told: Told, problems: Problems, policy: Policy
) -> Iterator[tuple[float, str, Tier, Reason]]:
    names = dict.fromkeys(name for cause in episode.causes.values() for name in problems_of(cause))
    for name in names:
        sounding = height(told.called[name].tier) if name in told.called else 0
        for at, tier, reason in problems.named[name].calls(policy):
            if height(tier) > sounding:
                yield at, name, tier, "worse" if sounding else reason


# The policy `immediate`: all news sounds, and an answer covers the episode for a fixed time.


def _for_news(episode: Episode, told: Told, policy: Policy, now: float) -> Call | None:
    if told.last is None:
        return Call("new", graver=True)
    heard = told.heard.values()
    urgency = max(each.cause.urgency for each in heard)
    if urgency > told.urgency:
        return Call("worse", graver=True)
    news = [each for each in heard if each.news and each.cause.urgency >= min(urgency, 1)]
    if any(each.news == "worse" for each in news):
        return Call("worse")
    if not all(_restates(each.cause, list(heard)) for each in news):
        return Call("new")
    return Call("reminder") if now >= _reminder_at(episode, told, policy) else None


def _reminder_at(episode: Episode, told: Told, policy: Policy) -> float:
    if (
        told.acknowledged_at is None
        or _is_warning(episode, told)
        or (told.watching and not told.urgency)
    ):
        return math.inf
    if told.paused_until is None and condition_named(episode.gravest).chronic:
        return math.inf
    return acknowledged_until(told, policy)


def acknowledged_until(told: Told, policy: Policy) -> float:
    if told.acknowledged_at is None:
        return -math.inf
    usual = told.acknowledged_at + policy.settings.acknowledged_for
    return usual if told.paused_until is None else told.paused_until


def _restates(cause: Cause, heard: list[Heard]) -> bool:
    """Whether a new cause only puts another name to what staff have been told is happening."""
    known = [each for each in heard if not each.news and each.cause.urgency >= cause.urgency]
    if cause.condition == "limit":
        return bool(cause.finding) and any(
            each.cause.finding in ABSOLUTE or cause.depth < max(each.cause.depth, each.depth) + 1
            for each in known
            if covers(each.cause.finding, cause.finding)
        )
    summary = cause.condition in ("deterioration", "news2") and cause.level <= 1
    named = {signal for each in known for signal in each.cause.signals}
    return summary and bool(cause.signals) and set(cause.signals) <= named
