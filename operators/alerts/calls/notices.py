"""The one lifecycle of an episode's messages: raised, updated, acknowledged, cleared.

Each function brings `Told` up to date, and returns the message to send, if there is one.
"""

from msgspec.structs import replace

from operators.alerts.calls.decide import Call, acknowledged_until
from operators.alerts.calls.policy import Policy, height
from operators.alerts.calls.problems import Problems, gravest_of_each, problems_of, severity
from operators.alerts.calls.text import text_of
from operators.alerts.calls.told import Told
from operators.alerts.conditions.cause import Cause
from operators.alerts.episodes.episode import Episode
from operators.alerts.findings import gravity
from operators.alerts.wording import sentence
from operators.conditions import TECHNICAL, condition_named
from operators.messages import Acknowledge
from operators.results import PRIORITIES, Alert

_MEDIUM, _HIGH = 1, 2
# Ended findings that wait for the next message, before one is sent for their sake.
_MOST_UNSENT_SPANS = 16


def sound(told: Told, call: Call, t: float) -> None:
    if call.reason == "unanswered":
        told.escalated = True
    elif call.graver:
        told.escalated, told.waiting_since = False, t
    if not told.reason:
        told.waiting_since, told.ended = t, {}
        told.acknowledged_at = told.paused_until = told.by = None
    told.reason = call.reason
    told.called |= call.problems


def follow_problems(
    episode: Episode, told: Told, problems: Problems, policy: Policy, t: float
) -> None:
    """Under `ward`: latch it or let it fall quiet as its causes pass, and recall any answer."""
    present, last = gravest_of_each(episode.causes.values(), policy), told.last
    for name, worst in told.called.items():
        if name in present and severity(present[name]) > severity(worst):
            told.called[name] = replace(present[name], tier=worst.tier)
    if last and policy.mutes(last.condition):
        told.called, told.latched_until = {}, None
    elif not told.called or _urgency(episode, told, problems, policy)[1] == _HIGH:
        told.latched_until = None
    elif told.latched_until is not None:
        told.latched_until = told.latched_until if t < told.latched_until else None
    elif told.called and last and (last.kind, last.priority) == ("physiological", "high"):
        told.latched_until = t + policy.settings.calls.latched_for
    if told.latched_until is None:
        told.called = {name: cause for name, cause in told.called.items() if name in present}
    if not told.called:
        told.reason, told.escalated = "", False
        given = [answer for name in present for answer in problems.answers_to(name).values()]
        if answer := max(given, key=lambda answer: answer.at, default=None):
            told.acknowledged_at, told.by = answer.at, answer.by
            told.paused_until = max(each.paused_until or 0.0 for each in given) or None
        elif present:
            told.acknowledged_at = told.by = told.paused_until = None


def update(
    episode: Episode, told: Told, problems: Problems, policy: Policy, t: float, call: Call | None
) -> Alert | None:
    """For an episode that has causes, or is latched."""
    causes, last = _in_order(episode, told, policy), told.last
    # One condition is announced a second, so that each appears as some message's `condition`.
    news = {heard.cause.condition for heard in told.heard.values() if heard.news}
    leads = not policy.immediate and (call or told.latched_until is not None)
    subject = next((c for c in causes if c.condition in news and not leads), causes[0]).condition
    for heard in told.heard.values():
        heard.news = "" if heard.cause.condition == subject else heard.news
    told.pending = subject != causes[0].condition or bool(news - {subject})
    told.urgency, shown = _urgency(episode, told, problems, policy)
    latched, sounds = told.latched_until is not None, bool(told.reason)
    acknowledged = not sounds and told.acknowledged_at is not None
    conditions = tuple(dict.fromkeys(cause.condition for cause in causes))
    naming = (subject,) if policy.immediate else (subject, "limit")
    signals = (s for each in naming for c in causes if c.condition == each for s in c.signals)
    named = sorted((c for c in causes if c.finding), key=lambda c: (gravity(c.finding), -c.urgency))
    findings = tuple(dict.fromkeys(cause.finding for cause in named))
    alert = Alert(
        episode.id,
        episode.patient,
        t,
        "updated" if last else "raised",
        "technical" if subject in TECHNICAL else "physiological",
        subject,
        PRIORITIES[_HIGH if latched else shown],
        tuple(dict.fromkeys(signals)),
        text_of(causes, policy, told.reason if call or not policy.immediate else "", latched),
        by=told.by if acknowledged else None,
        conditions=conditions if len(conditions) > 1 else (),
        acknowledged=acknowledged,
        escalated=told.escalated,
        signal_lost=any(cause.lost for cause in causes),
        finding=next((c.finding for c in named if c.condition == subject), "".join(findings[:1])),
        findings=findings,
        past=causes[0].past,
        silent=not sounds and _is_silent(causes, shown, problems, policy),
        reason=told.reason,
        latched=latched,
        paused_until=told.paused_until if t < (told.paused_until or t) else None,
        spans=episode.all_spans(),
    )
    if last is not None:
        spans_due = len(episode.ended_spans) > (_MOST_UNSENT_SPANS if policy.immediate else 0)
        changed = _gist(alert, policy) != _gist(last, policy)
        if not (subject in news or call or told.reworded or spans_due or changed):
            return None
        told.updated_at = t
    told.last, told.reworded = alert, False
    told.changed = call is not None  # The words on why it called are for this message alone.
    return alert


def watch(episode: Episode, told: Told, policy: Policy, t: float) -> Alert | None:
    """Say that it is over for now. It turns low, unless an acknowledgement keeps it quiet."""
    urgency = min(told.urgency, int(policy.immediate and t < acknowledged_until(told, policy)))
    last, told.pending = told.last, False
    if last is None or (told.watching and urgency == told.urgency):
        return None
    told.watching, told.urgency, told.escalated, told.updated_at = True, urgency, False, t
    what = (last.finding or condition_named(last.condition).label).replace("_", " ")
    told.last = replace(
        last,
        t=t,
        state="updated",
        priority=PRIORITIES[urgency],
        message=sentence(f"{what}: over for now, and watched for a return"),
        escalated=False,
        signal_lost=False,
        silent=not policy.immediate,
        reason=told.reason,
        latched=False,
        paused_until=None,
        spans=episode.all_spans(),
    )
    return told.last


def acknowledge(
    episode: Episode,
    told: Told,
    policy: Policy,
    t: float,
    answer: Acknowledge,
    depths: dict[str, float],
) -> Alert | None:
    assert told.last is not None
    by, seconds = answer.by, answer.seconds
    repeated = told.last.state == "acknowledged" and told.last.t == t
    longest = policy.settings.calls.longest_pause(told.last.priority)
    until = None if seconds is None else t + min(seconds, longest)
    told.pending |= told.latched_until is not None
    told.acknowledged_at, told.paused_until, told.by, told.changed = t, until, by, True
    told.reason, told.called, told.ended, told.latched_until = "", {}, {}, None
    for heard in told.heard.values():
        heard.depth = depths.get(heard.cause.condition, heard.cause.depth)
    told.last = replace(
        told.last,
        t=t,
        state="acknowledged",
        by=by,
        acknowledged=True,
        silent=policy.mutes(told.last.condition),
        reason="",
        paused_until=until,
        spans=episode.all_spans(),
    )
    return None if repeated else told.last


def answered_causes(
    episode: Episode, told: Told, policy: Policy, depths: dict[str, float]
) -> dict[str, Cause]:
    """By problem, what an answer now is for: what holds, or what called and has passed since."""
    held = (replace(c, depth=depths.get(c.condition, c.depth)) for c in episode.causes.values())
    causes = gravest_of_each(held, policy)
    for name, worst in told.called.items():
        passed = told.latched_until is not None or name not in causes or causes[name].easing
        if passed and (name not in causes or severity(worst) > severity(causes[name])):
            causes[name] = worst
    return causes


def clear(episode: Episode, told: Told, t: float, why: str) -> Alert | None:
    if told.last is None:
        return None
    whole = replace(told.last, condition=episode.gravest, signals=tuple(episode.signals))
    return replace(cleared(whole, t, why), spans=episode.all_spans(ended_at=t))


def cleared(last: Alert, t: float, why: str) -> Alert:
    return Alert(
        last.id, last.patient, t, "cleared", last.kind, last.condition, last.priority, last.signals,
        sentence(why), finding=last.finding, findings=last.findings, past=last.past,
        silent=last.silent,
    )  # fmt: skip


def reword(episode: Episode, told: Told, policy: Policy) -> None:
    """Bring what a screen shows up to date, without announcing it."""
    if told.last is not None and episode.causes and not told.pending:
        reason, latched = "" if policy.immediate else told.reason, told.latched_until is not None
        text = text_of(_in_order(episode, told, policy), policy, reason, latched)
        told.changed = False
        if text != told.last.message:
            told.last = replace(told.last, message=text, spans=episode.all_spans())


def _in_order(episode: Episode, told: Told, policy: Policy) -> list[Cause]:
    """Under `ward`, what it sounds for comes first, and then the graver tiers."""
    causes = episode.in_order()
    if policy.immediate or (len(causes) == 1 and told.latched_until is None):
        return causes
    causes.sort(key=lambda cause: -height(cause.tier))
    if told.called:
        causes.sort(key=lambda cause: told.called.keys().isdisjoint(problems_of(cause)))
    if told.latched_until is not None:
        return [max(told.called.values(), key=severity), *causes]
    return causes


def _urgency(episode: Episode, told: Told, problems: Problems, policy: Policy) -> tuple[int, int]:
    """Before and after escalation. High is never silent, so a cause is medium until it calls."""
    causes = episode.causes.values()
    if policy.immediate:
        urgency = max(cause.urgency for cause in causes)
        return urgency, min(urgency + told.escalated, _HIGH)
    urgency = highest = 0
    for cause in causes:
        if cause.priority != "high" and not told.called:
            urgency = urgency or cause.urgency
            continue
        tier, known = policy.tier_of(cause), policy.mutes(cause.condition)
        for name in problems_of(cause):
            known |= tier in problems.answers_to(name)
            if called := told.called.get(name):
                known |= height(called.tier) >= height(tier)
                rule = policy.rules[min(tier, called.tier, key=height)]
                highest = max(highest, PRIORITIES.index(rule.highest))
        urgency = max(urgency, cause.urgency if known else min(cause.urgency, _MEDIUM))
    return urgency, max(urgency, min(urgency + told.escalated, highest))


def _is_silent(causes: list[Cause], urgency: int, problems: Problems, policy: Policy) -> bool:
    """For an episode that does not sound: whether it shows anything that nobody has answered."""
    if policy.immediate or policy.mutes(causes[0].condition):
        return not policy.immediate
    return urgency < _HIGH and any(
        policy.tier_of(cause) not in problems.answers_to(name)
        for cause in causes
        for name in problems_of(cause)
    )


def _gist(alert: Alert, policy: Policy) -> tuple[object, ...]:
    held = alert.conditions, frozenset(alert.findings), alert.signal_lost
    state = alert.priority, alert.acknowledged, alert.silent, alert.latched, alert.paused_until
    if policy.immediate:
        return alert.condition, alert.signals, held, state
    spans = {(span.condition, span.signals, span.start) for span in alert.spans if span.end is None}
    return alert.condition, set(alert.signals), set(alert.conditions), held[1:], state, spans
