"""Which episode a cause belongs to."""

from collections.abc import Collection

from operators.alerts.conditions.cause import Cause
from operators.alerts.conditions.detectors import MONITOR
from operators.alerts.episodes.episode import Episode
from operators.alerts.traits import CARRIED_BY
from operators.conditions import TECHNICAL, condition_named

_PATIENT = "patient"
RECURRING = (_PATIENT, "no_data", "sensor_fault")
"""The families whose episodes stay open for a while if they keep returning."""


def family_of(key: str, cause: Cause) -> str:
    """Standby excuses the families that are technical conditions, but not "monitor"."""
    if key.startswith(MONITOR):
        return "monitor"
    if cause.past:
        return "past"
    alone = cause.condition in TECHNICAL or condition_named(cause.condition).own_episode
    return cause.condition if alone else _PATIENT


def episode_for(family: str, cause: Cause, episodes: Collection[Episode]) -> Episode | None:
    kin = next((episode for episode in episodes if episode.family == family), None)
    alone = cause.past or (family == cause.condition and condition_named(family).own_episode)
    if kin is not None or alone:
        return kin
    return next((episode for episode in episodes if _explains(episode, cause)), None)


def _explains(episode: Episode, cause: Cause) -> bool:
    """A rhythm alarm explains the vitals that follow it, and a bad lead the vitals it feeds."""
    if cause.condition not in TECHNICAL:
        return not (episode.gravest in TECHNICAL or episode.can_wait)
    causes_it = ("lead_off", "no_data" if cause.condition == "poor_signal" else "poor_signal")
    if episode.family not in causes_it or not cause.signals:
        return False
    channels = {signal for other in episode.causes.values() for signal in other.signals}
    return set(cause.signals) <= channels.union(*(CARRIED_BY.get(c, ()) for c in channels))
