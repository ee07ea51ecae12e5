"""What staff have been told of one episode, and how they answered."""

import math

from msgspec import Struct
from msgspec.structs import replace

from operators.alerts.conditions.cause import Cause
from operators.alerts.conditions.detectors import is_detected
from operators.alerts.findings import covers
from operators.conditions import TECHNICAL
from operators.results import PRIORITIES, Alert


class Heard(Struct, gc=False):
    cause: Cause
    depth: float
    """At which it last sounded or was acknowledged. One more is worse."""
    news: str = "new"
    """What staff have yet to be told: "new", "worse" or nothing."""

    def follow(self, key: str, cause: Cause) -> None:
        old, self.cause = self.cause, cause
        other = bool(old.finding and cause.finding) and not covers(old.finding, cause.finding)
        graver = cause.priority != old.priority and cause.urgency > old.urgency
        if other or graver or cause.level > old.level or cause.depth >= self.depth + 1:
            self.news, self.depth = "worse", cause.depth
        elif cause.priority == "high" and _is_new_danger(key, cause, old):
            self.news = "worse"
        elif cause.signals != old.signals and cause.condition != "deterioration":
            self.news = self.news or ("" if set(cause.signals) <= set(old.signals) else "new")


class Told(Struct, gc=False):
    waiting_since: float
    """When it began to wait for an answer."""
    last: Alert | None = None
    heard: dict[str, Heard] = {}
    ended: dict[str, Heard] = {}
    """Causes that ended under the acknowledgement in force, which covers a mild return."""
    reason: str = ""
    """Why it sounds; empty if it does not."""
    called: dict[str, Cause] = {}
    """The problems that it sounds for, each at its worst and with the tier that called."""
    urgency: int = 0
    """Of its last message, before any escalation."""
    escalated: bool = False
    latched_until: float | None = None
    acknowledged_at: float | None = None
    paused_until: float | None = None
    by: str | None = None
    updated_at: float = -math.inf
    pending: bool = True
    """Something has changed that may be worth a message."""
    due: float = -math.inf
    """When it next needs a decision; at once after a change that may move that."""
    changed: bool = False
    """The text of its last message may be out of date."""
    reworded: bool = False
    watching: bool = False
    """They were told that it is over for now."""

    @classmethod
    def having_sent(cls, alert: Alert, key: str, cause: Cause) -> "Told":
        told = cls(alert.t, alert, {key: Heard(cause, cause.depth, "")}, urgency=cause.urgency)
        if alert.acknowledged:
            told.acknowledged_at, told.by = alert.t, alert.by
        else:
            told.reason, told.escalated = alert.reason or "new", alert.escalated
        return told

    def follow(self, causes: dict[str, Cause], immediate: bool) -> None:
        """Note what is news in the episode's causes."""
        for key, cause in causes.items():
            heard = self.heard.get(key)
            if heard is None:
                heard, self.pending = self.ended.pop(key, None), True
                self.heard[key] = heard = heard or Heard(cause, cause.depth)
            old = heard.cause
            if cause is not old:
                heard.follow(key, cause)
                self.reworded |= cause.announced and cause.message != old.message
                self.changed = True
                if self.reworded or heard.news or _differ(cause, old):
                    self.pending = True
                elif not immediate and _moves_timers(cause, old):
                    self.pending, self.due = self.pending or bool(self.reason), -math.inf
        if len(self.heard) > len(causes):
            for key in [key for key in self.heard if key not in causes]:
                self._forget(key)

    def resume(self, t: float) -> None:
        """Before a decision about an episode that has causes."""
        if self.watching:
            self.watching, self.reworded, self.waiting_since = False, True, t
        if self.last and "early_warning" in (self.last.condition, *self.last.conditions):
            # One more forecast breach is no news about a patient who is known to be sliding.
            for heard in self.heard.values():
                if heard.news == "new" and heard.cause.condition == "early_warning":
                    heard.news = ""

    def _forget(self, key: str) -> None:
        heard, self.pending = self.heard.pop(key), True
        if self.acknowledged_at is not None and not is_detected(key):
            milder = PRIORITIES[min(heard.cause.urgency, 1)]  # A return to high always sounds.
            self.ended[key] = replace(heard, cause=replace(heard.cause, priority=milder))


def _is_new_danger(key: str, cause: Cause, old: Cause) -> bool:
    if is_detected(key):  # With no finding named, new words may be a new danger.
        return cause.message != old.message and not (cause.finding or cause.condition in TECHNICAL)
    # Whoever acknowledged it could still watch the value.
    return cause.lost and not old.lost and cause.condition == "limit"


def _differ(cause: Cause, old: Cause) -> bool:
    if cause.priority != old.priority or cause.finding != old.finding or cause.lost != old.lost:
        return True
    return cause.signals != old.signals and cause.condition in TECHNICAL


def _moves_timers(cause: Cause, old: Cause) -> bool:
    if cause.tier != old.tier or cause.easing != old.easing or cause.read_at != old.read_at:
        return True
    deeper = cause.depth > old.depth and cause.priority == "high"
    return deeper or cause.unwatched != old.unwatched
