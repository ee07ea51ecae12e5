"""Steps 3 and 4 for one source of alerts: changes in what holds come in, and alerts go out."""

import math
from collections.abc import Iterable

from msgspec import Struct, field

from operators.alerts.calls import notices
from operators.alerts.calls.decide import decide, next_call
from operators.alerts.calls.policy import Policy
from operators.alerts.calls.problems import Problems, gravest_of_each
from operators.alerts.calls.told import Told
from operators.alerts.conditions.cause import Cause
from operators.alerts.conditions.holding import Changes
from operators.alerts.episodes.episode import Episode
from operators.alerts.episodes.grouping import family_of
from operators.alerts.episodes.tracker import Episodes
from operators.messages import Acknowledge
from operators.results import Alert


class Alarms(Struct, gc=False):
    episodes: Episodes = field(default_factory=Episodes)
    told: dict[str, Told] = {}
    """By episode."""
    problems: Problems = field(default_factory=Problems)
    outbox: list[Alert] = []
    """Decided but not yet handed on, so that an error in between cannot lose them."""
    due: float = math.inf
    """When there is next something to say, if nothing changes."""
    immediate: bool = False
    """The policy under which its episodes were last decided."""

    def step(
        self, patient: str, t: float, changes: Changes, policy: Policy, clearing: bool = True
    ) -> None:
        """Take in the changes, and put what there is to say at `t` in the outbox."""
        episodes = self.episodes
        if changes or episodes.waiting:
            replaced = episodes.update(patient, changes, t, policy.settings)
            self._clear(replaced, t, "this warning has come true, and is now an alert")
            for episode in episodes.open.values():
                told = self.told.get(episode.id) or self.told.setdefault(episode.id, Told(t))
                told.follow(episode.causes, policy.immediate)
                self.due = -math.inf if told.pending or told.due <= t else self.due
        if self.due > t:
            return
        if not policy.immediate:
            self._advance_problems(t, policy)
        self.immediate = policy.immediate
        for episode in list(episodes.open.values()):
            told = self.told[episode.id]
            if not told.pending and told.due <= t:
                told.due = self._due(episode, policy)
            if told.pending or told.due <= t:
                if t != told.updated_at:
                    self._send(episode, self._next_alert(episode, told, t, policy, clearing))
                told.due = -math.inf
        self._schedule(t, policy)

    def acknowledge(
        self, t: float, answer: Acknowledge, policy: Policy, depths: dict[str, float] | None = None
    ) -> None:
        """`depths` are for the conditions whose causes have none of their own."""
        if not policy.immediate:
            self._advance_problems(t, policy)
        for episode in list(self.episodes.open.values()):
            told = self.told[episode.id]
            if answer.id not in (None, episode.id) or told.last is None:
                continue
            causes = notices.answered_causes(episode, told, policy, depths or {})
            alert = notices.acknowledge(episode, told, policy, t, answer, depths or {})
            self._send(episode, alert)
            told.due = -math.inf
            if not policy.immediate:
                self.problems.answer(t, causes, answer.by, told.paused_until, policy)
            if episode.family == "past":  # It has no end of its own to wait for.
                self._clear([episode], t, "staff have seen this past event")
        self._schedule(t, policy)

    def adopt(self, key: str, cause: Cause, alert: Alert) -> None:
        """Carry on an episode of which only the last message was kept."""
        episode = Episode(alert.id, alert.patient, family_of(key, cause), cause.condition, alert.t)
        episode.hold(key, cause, alert.t)
        episode.in_bout, self.episodes.open[alert.id] = True, episode
        self.told[alert.id] = Told.having_sent(alert, key, cause)
        self.due, self.immediate = -math.inf, True

    def reconsider(self) -> None:
        """After a change of policy or profile."""
        for told in self.told.values():
            told.pending, self.due = True, -math.inf

    def set_standby(self, t: float, standby: bool) -> None:
        self._clear(self.episodes.set_standby(standby), t, "the bed is in standby")
        self.due = -math.inf

    def clear_all(self, t: float, why: str) -> None:
        self._clear(list(self.episodes.open.values()), t, why)
        self.episodes, self.problems = Episodes(self.episodes.source), Problems()

    def active(self) -> list[Alert]:
        return [told.last for told in self.told.values() if told.last]

    def reword(self, policy: Policy) -> None:
        for episode in self.episodes.open.values():
            if (told := self.told[episode.id]).changed:
                notices.reword(episode, told, policy)

    def answered_at(self, key: str) -> float:
        """When staff gave the answer that covers this cause."""
        episode = self.episodes.holding(key)
        at = self.told[episode.id].acknowledged_at if episode else None
        return -math.inf if at is None else at

    def take(self) -> list[Alert]:
        alerts, self.outbox = self.outbox, []
        return alerts

    def _next_alert(
        self, episode: Episode, told: Told, t: float, policy: Policy, clearing: bool
    ) -> Alert | None:
        call = None
        if episode.causes:
            told.resume(t)
            if call := decide(episode, told, self.problems, policy, t):
                notices.sound(told, call, t)
        if not policy.immediate:
            notices.follow_problems(episode, told, self.problems, policy, t)
        if episode.causes or told.latched_until is not None:
            return notices.update(episode, told, self.problems, policy, t, call)
        if clearing and t < episode.open_until and told.last:
            return notices.watch(episode, told, policy, t)
        if clearing:
            self._clear([episode], t, episode.outcome)
        return None

    def _advance_problems(self, t: float, policy: Policy) -> None:
        episodes = self.episodes.open.values()
        self.problems.advance(t, (c for each in episodes for c in each.causes.values()), policy)
        for episode in episodes if self.immediate else ():  # Take over what `immediate` left.
            told = self.told[episode.id]
            causes = gravest_of_each((h.cause for h in told.heard.values() if not h.news), policy)
            if told.acknowledged_at is not None:
                self.problems.answer(t, causes, told.by or "", told.paused_until, policy)
            elif told.last is not None:
                told.called = {name: c for name, c in causes.items() if c.tier != "warning"}
        self.immediate = False

    def _due(self, episode: Episode, policy: Policy) -> float:
        told = self.told[episode.id]
        due = next_call(episode, told, self.problems, policy)
        if told.latched_until is not None:
            return min(due, told.latched_until)
        if not episode.causes:
            return min(due, episode.open_until)
        return min(due, told.last.paused_until) if told.last and told.last.paused_until else due

    def _schedule(self, t: float, policy: Policy) -> None:
        self.due = math.inf
        for episode in self.episodes.open.values():
            told = self.told[episode.id]
            if not told.pending and (told.due == -math.inf or len(self.told) > 1):
                told.due = self._due(episode, policy)  # Episodes can share a problem.
            self.due = min(self.due, t + 1 if told.pending else told.due)

    def _clear(self, episodes: Iterable[Episode], t: float, why: str) -> None:
        for episode in episodes:
            self.episodes.open.pop(episode.id, None)
            self._send(episode, notices.clear(episode, self.told.pop(episode.id), t, why))

    def _send(self, episode: Episode, alert: Alert | None) -> None:
        if alert is not None:
            self.outbox.append(alert)
            episode.ended_spans = []
