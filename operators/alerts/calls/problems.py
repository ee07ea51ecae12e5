"""How long each of a patient's problems has lasted, and which answers still cover it.

A problem is what a nurse would call one thing, such as "hypotension" or "the oximeter", whichever
signals show it. It outlives its episodes, so that an answer is remembered when it comes back.
"""

import math
from collections.abc import Iterable
from functools import cache, lru_cache

from msgspec import Struct
from msgspec.structs import replace

from operators.alerts.calls.policy import AND_MILDER, Policy, height
from operators.alerts.calls.table import Tier
from operators.alerts.conditions.cause import Cause
from operators.alerts.findings import covers
from operators.alerts.sensors.timer import BreachTimer
from operators.conditions import TECHNICAL, condition_named
from operators.results import Reason
from operators.signals import VITALS

# Seconds. An absent problem needs advancing only so that it is dropped in the end.
_TIDIED_EVERY = 3600.0
_DEVICE_OF_CHANNEL = {"ppg": "oximeter", "abp": "bp", "resp_wave": "respiration"}


class Answer(Struct, omit_defaults=True):
    at: float
    by: str
    depth: float
    seen_at: float
    """When the problem was last bad enough to call for."""
    lost: bool = False
    read_at: float | None = None
    paused_until: float | None = None
    reminded: bool = False
    """It was the answer to a reminder, or a later one."""

    def is_of_same_reading(self, cause: Cause) -> bool:
        return (cause.lost and self.lost) or (self.read_at == cause.read_at is not None)


class Problem(Struct, omit_defaults=True):
    at: float
    """Up to when its timers have been advanced."""
    cause: Cause | None = None
    """Its gravest, with the tier that the policy gives it."""
    timers: dict[Tier, BreachTimer] = {}
    answers: dict[Tier, Answer] = {}

    def advance(self, t: float, cause: Cause | None, policy: Policy) -> None:
        old, timers, elapsed = self.cause, self.timers, t - self.at if t > self.at else 0.0
        counted = _counted(old)
        for tier in [tier for tier in timers if tier not in counted]:
            timers[tier].undo(policy.rules[tier].leak * elapsed)
            if not timers[tier].seconds:
                del timers[tier]
        for tier in counted:
            if most := policy.rules[tier].call_after:
                (timers.get(tier) or timers.setdefault(tier, BreachTimer())).count(t, elapsed, most)
        for tier, answer in list(self.answers.items()):
            if old and (tier in counted or tier == "warning"):
                answer.seen_at = answer.seen_at if self._wait(old, tier, policy) else t
            elif t - answer.seen_at >= policy.rules[tier].forget_after and (
                tier == "emergency" or t >= (answer.paused_until or t)
            ):
                del self.answers[tier]
        if cause and cause.since < t and (old is None or cause.since > old.since):
            for tier in _counted(cause):  # The time that it took to confirm counts too.
                timer = timers.setdefault(tier, BreachTimer())
                timer.count(
                    t, max(t - cause.since - timer.seconds, 0), policy.rules[tier].call_after
                )
        self.at, self.cause = t, cause

    def calls(self, policy: Policy) -> Iterable[tuple[float, Tier, Reason]]:
        """When each of its tiers would sound if nothing changed, and why. The gravest first."""
        cause = self.cause
        if cause is None or cause.easing:
            return
        for tier in _counted(cause):
            if tier == "doubtful" != cause.tier:
                continue  # Its short wait would overrule a longer one that a ward gave `serious`.
            wait, answer = self._wait(cause, tier, policy), self.answers.get(tier)
            if answer is None:
                waited = policy.rules[tier].call_after and not cause.charted
                known = any(other in self.answers for other in AND_MILDER[tier][1:-1])
                yield self.at + wait, tier, "worse" if known else "persisting" if waited else "new"
            elif tier == cause.tier and (reason := _worse_than(cause, answer)):
                yield self.at, tier, reason
            else:
                rechecks = answer.is_of_same_reading(cause)
                due = max(self.at + wait, _quiet_until(answer, cause, tier, policy))
                yield due, tier, "recheck" if rechecks else "reminder"
                if not wait:
                    return  # Its reminders stand for the milder tiers' too.

    def answer(self, cause: Cause, by: str, paused_until: float | None, policy: Policy) -> None:
        """It covers the cause's tier and the milder ones, so that getting better never calls."""
        t = self.at
        for tier in AND_MILDER[cause.tier]:
            before = self.answers.get(tier)
            answer = Answer(t, by, _depth(cause), t, cause.lost, cause.read_at)
            if before is not None and not _worse_than(cause, before):
                answer.reminded = (
                    before.reminded or t >= before.at + policy.rules[tier].remind_after
                )
            usual = t + policy.rules[tier].remind_after
            if paused_until is not None and (tier == cause.tier or paused_until > usual):
                answer.paused_until = paused_until
            self.answers[tier] = answer

    def _wait(self, cause: Cause, tier: Tier, policy: Policy) -> float:
        if cause.charted and tier != "mild":
            return 0.0
        timer, wait = self.timers.get(tier), policy.rules[tier].call_after
        return wait if timer is None else 0.0 if timer.seconds >= wait else wait - timer.seconds


class Problems(Struct):
    named: dict[str, Problem] = {}

    def advance(self, t: float, causes: Iterable[Cause], policy: Policy) -> None:
        """`causes` are all that hold."""
        present = gravest_of_each(causes, policy)
        for name, cause in present.items():
            problem = self.named.get(name) or self.named.setdefault(name, Problem(t))
            if problem.cause is None:
                problem.advance(t, None, policy)
                self._inherit(problem, cause, t)
        for name, problem in list(self.named.items()):
            if problem.cause or name in present or t - problem.at >= _TIDIED_EVERY:
                problem.advance(t, present.get(name), policy)
                if not (problem.cause or problem.timers or problem.answers):
                    del self.named[name]

    def answer(
        self, t: float, causes: dict[str, Cause], by: str, until: float | None, policy: Policy
    ) -> None:
        for name, cause in causes.items():
            if cause.past:  # The answer ends it, and the next backlog is news again.
                self.named.pop(name, None)
            else:
                problem = self.named.setdefault(name, Problem(t))
                problem.advance(t, problem.cause, policy)
                problem.answer(cause, by, until, policy)

    def answers_to(self, name: str) -> dict[Tier, Answer]:
        return self.named[name].answers if name in self.named else {}

    def _inherit(self, problem: Problem, cause: Cause, t: float) -> None:
        """A heart that starts again, slowly, is the asystole that was answered getting better."""
        for name, graver in self.named.items():
            if graver is not problem and graver.cause and covers(name, cause.finding):
                for tier in AND_MILDER[cause.tier]:
                    if answer := graver.answers.get(tier):
                        problem.answers[tier] = replace(answer, depth=_depth(cause), seen_at=t)


def gravest_of_each(causes: Iterable[Cause], policy: Policy) -> dict[str, Cause]:
    """By problem, with the tier that the policy gives it."""
    found: dict[str, Cause] = {}
    for cause in causes:
        if (tier := policy.tier_of(cause)) != cause.tier:
            cause = replace(cause, tier=tier)
        for name in problems_of(cause):
            if name not in found or severity(cause) > severity(found[name]):
                found[name] = cause
    return found


def severity(cause: Cause) -> tuple[bool, int, float]:
    return not cause.easing, height(cause.tier), _depth(cause)


def problems_of(cause: Cause) -> tuple[str, ...]:
    if cause.condition in TECHNICAL:
        if cause.tier != "system" and cause.signals:
            return _devices(cause.signals)
        return (cause.message if cause.tier == "system" else cause.condition,)
    # With no finding named, new words may be a new danger.
    nameless = cause.announced and cause.priority == "high"
    name = cause.problem or cause.finding or (cause.message if nameless else cause.condition)
    return (f"past {name}" if cause.past else name,)


@lru_cache(maxsize=1024)
def _devices(signals: tuple[str, ...]) -> tuple[str, ...]:
    names = (VITALS[s].device if s in VITALS else _DEVICE_OF_CHANNEL.get(s, s) for s in signals)
    return tuple(f"{name} sensor" for name in dict.fromkeys(names))


def _counted(cause: Cause | None) -> tuple[Tier, ...]:
    return _counted_in(cause.tier, cause.easing) if cause else ()


@cache
def _counted_in(tier: Tier, easing: bool) -> tuple[Tier, ...]:
    """The tiers whose time is running. What is only easing is still shown, so it counts as mild."""
    return tuple(t for t in AND_MILDER[tier] if (t == "mild" if easing else t != "warning"))


def _depth(cause: Cause) -> float:
    return cause.depth + cause.level * (cause.condition == "news2")


def _worse_than(cause: Cause, answer: Answer) -> Reason | None:
    """In the milder tiers, worse means the next tier."""
    urgent = cause.tier in ("critical", "emergency")
    if (urgent or cause.charted) and _depth(cause) >= answer.depth + 1:
        return "worse"
    # Whoever answered could still watch the value.
    return "signal_lost" if urgent and cause.lost and not answer.lost else None


def _quiet_until(answer: Answer, cause: Cause, tier: Tier, policy: Policy) -> float:
    if answer.paused_until is not None:
        return answer.paused_until
    if condition_named(cause.condition).chronic:
        return math.inf
    rule = policy.rules[tier]
    quiet = rule.remind_again_after if answer.reminded else rule.remind_after
    if answer.reminded and answer.is_of_same_reading(cause):
        quiet = max(quiet, policy.settings.calls.recheck_again_after)
    return answer.at + quiet
