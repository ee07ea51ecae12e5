"""One bed's open episodes."""

import math
from hashlib import blake2b

from msgspec import Struct

from operators.alerts.conditions.cause import Cause, Ending
from operators.alerts.conditions.holding import Changes
from operators.alerts.episodes.episode import Episode
from operators.alerts.episodes.grouping import RECURRING, episode_for, family_of
from operators.alerts.episodes.recurrence import Recurrence
from operators.alerts.settings import AlertSettings
from operators.conditions import TECHNICAL


class Episodes(Struct, gc=False):
    source: str = ""
    """Keeps apart the ids of a bed's several sources of alerts."""
    open: dict[str, Episode] = {}
    waiting: dict[str, Cause] = {}
    """Causes without an episode: during standby, the sensors' technical ones."""
    standby: bool = False
    recurrences: dict[str, Recurrence] = {}

    def update(
        self, patient: str, changes: Changes, t: float, settings: AlertSettings
    ) -> list[Episode]:
        """Returns those that were replaced, and are no longer open."""
        reshaped: dict[str, Episode] = {}
        for key, change in changes:
            episode = self.holding(key)
            if isinstance(change, Ending):
                self.waiting.pop(key, None)
                if episode is not None:
                    _end(episode, key, change, t)
                    reshaped[episode.id] = episode
            elif episode is None:
                self.waiting[key] = change
                if change.past:  # More reports of it may follow at once.
                    self._assign(patient, t, reshaped)
            else:
                old = episode.causes[key]
                if change.past and (change.urgency, change.depth) <= (old.urgency, old.depth):
                    episode.follow_span(key, change, t)  # The worst of a backlog stays shown.
                else:
                    episode.hold(key, change, t)
                if change.signals != old.signals:
                    reshaped[episode.id] = episode
        replaced = self._assign(patient, t, reshaped) if self.waiting else []
        for episode in reshaped.values():
            episode.note_causes()
            self._follow_bouts(episode, t, settings)
        return replaced

    def holding(self, key: str) -> Episode | None:
        for episode in self.open.values():
            if key in episode.causes:
                return episode
        return None

    def prolong(self, t: float) -> None:
        """A reading beyond a limit, too brief or doubtful to alert, restarts the quiet time."""
        for episode in self.open.values():
            if t <= episode.open_until and episode.family not in TECHNICAL:
                episode.open_until = max(episode.open_until, t + episode.quiet_needed)

    def set_standby(self, standby: bool) -> list[Episode]:
        """Returns those that it withholds, which are no longer open."""
        self.standby = standby
        withheld = [e for e in self.open.values() if standby and e.family in TECHNICAL]
        for episode in withheld:
            self.waiting |= self.open.pop(episode.id).causes
        return withheld

    def _assign(self, patient: str, t: float, reshaped: dict[str, Episode]) -> list[Episode]:
        replaced = []
        for key, cause in sorted(self.waiting.items(), key=lambda item: item[1].rank):
            family = family_of(key, cause)
            if self.standby and family in TECHNICAL:
                continue
            episode = episode_for(family, cause, self.open.values())
            warnings: dict[str, Cause] = {}
            # A pager that ignores low alerts, or updates, must still ring when one comes true.
            comes_true = episode and episode.gravest == "early_warning" != cause.condition
            if episode and comes_true and episode.opened_at < t:
                replaced.append(self.open.pop(episode.id))
                reshaped.pop(episode.id, None)
                warnings, episode = episode.causes, None
            episode = episode or self._open(patient, t, family, cause)
            for each in (*warnings.items(), (key, self.waiting.pop(key))):
                episode.hold(*each, t)
            reshaped[episode.id] = episode
        return replaced

    def _open(self, patient: str, t: float, family: str, cause: Cause) -> Episode:
        seed = f"{patient}\n{t:.0f}\n{family}{self.source}"
        name = blake2b(seed.encode(), digest_size=8).hexdigest()
        return self.open.setdefault(name, Episode(name, patient, family, cause.condition, t))

    def _follow_bouts(self, episode: Episode, t: float, settings: AlertSettings) -> None:
        in_bout = any(cause.condition != "early_warning" for cause in episode.causes.values())
        if in_bout != episode.in_bout and episode.family in RECURRING:
            recurrence = self.recurrences.setdefault(episode.family, Recurrence())
            technical = episode.family in TECHNICAL
            own = settings.technical_recurrence if technical else settings.recurrence
            if in_bout:
                recurrence.begin(t, own)
            else:
                episode.quiet_needed = recurrence.quiet_needed(t, technical, own)
                episode.open_until = max(episode.open_until, t + episode.quiet_needed)
        episode.in_bout = in_bout


def _end(episode: Episode, key: str, ending: Ending, t: float) -> None:
    episode.release(key, t)
    episode.outcome = ending.outcome or episode.outcome
    if ending.open_for is None:
        episode.in_bout, episode.open_until = False, -math.inf
    elif ending.open_for and episode.family in RECURRING:
        episode.open_until = max(episode.open_until, t + ending.open_for)
