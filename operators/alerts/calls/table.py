"""The table of calls: how long each tier of problem is shown before it sounds, and then again."""

from typing import Annotated, Literal

from msgspec import Meta

from operators.options import Options
from operators.results import Priority

CallingTier = Literal[
    "emergency", "critical", "serious", "doubtful", "mild", "system", "bed", "sensor"
]
Tier = Literal[CallingTier, "warning"]
"""A warning is only ever shown."""
_Seconds = Annotated[float, Meta(ge=0, le=7 * 86_400)]
_MINUTE, _HOUR = 60, 3600


class TierRule(Options, frozen=True):
    call_after: _Seconds
    """For which it is shown before it sounds."""
    leak: Annotated[float, Meta(ge=0, le=10)]
    """How many of those seconds each second out of the tier undoes."""
    remind_after: _Seconds
    """From an answer until it sounds again, if it goes on."""
    remind_again_after: _Seconds
    """The same, once a reminder has been answered."""
    forget_after: _Seconds
    """Without it, after which its return is a new problem."""
    highest: Priority
    """The priority that it can reach by going unanswered."""


class CallTable(Options, frozen=True):
    emergency: Annotated[
        TierRule, Meta(description="asystole, no pulse, VF, VT, or breathing that has stopped")
    ] = TierRule(0, 1, 10 * _MINUTE, 10 * _MINUTE, 30, "high")
    critical: Annotated[
        TierRule, Meta(description="an extreme value, NEWS2 7, or a deterioration of four sensors")
    ] = TierRule(0, 1, 30 * _MINUTE, _HOUR, 30 * _MINUTE, "high")
    serious: Annotated[
        TierRule,
        Meta(description="a value beyond its serious limit, a charted NEWS2 5, or confusion"),
    ] = TierRule(4 * _MINUTE, 1, 2 * _HOUR, 2 * _HOUR, 30 * _MINUTE, "high")
    doubtful: Annotated[
        TierRule, Meta(description="a serious or extreme value that is often an artefact")
    ] = TierRule(4 * _MINUTE, 1, 4 * _HOUR, 4 * _HOUR, 2 * _HOUR, "high")
    mild: Annotated[
        TierRule,
        Meta(description="any other breach, NEWS2 5 from monitors, a deterioration, or AF"),
    ] = TierRule(27 * _MINUTE, 0.25, 8 * _HOUR, 8 * _HOUR, 4 * _HOUR, "medium")
    system: Annotated[TierRule, Meta(description="a failure of this software or of Kafka")] = (
        TierRule(0, 1, 10 * _MINUTE, 10 * _MINUTE, 0, "high")
    )
    bed: Annotated[
        TierRule, Meta(description="a bed that is not monitored, or a serious value that was lost")
    ] = TierRule(4 * _MINUTE, 1, _HOUR, 2 * _HOUR, 30 * _MINUTE, "high")
    sensor: Annotated[
        TierRule, Meta(description="one sensor that is off or faulty, or an overdue round")
    ] = TierRule(18 * _MINUTE, 0.5, 8 * _HOUR, 8 * _HOUR, _HOUR, "medium")
    recheck_again_after: Annotated[
        _Seconds, Meta(description="Least seconds between two requests to recheck one reading")
    ] = 4 * _HOUR
    longest_high_pause: Annotated[
        _Seconds, Meta(description="Most `seconds` for which a high alert can be paused")
    ] = 30 * _MINUTE
    longest_medium_pause: Annotated[_Seconds, Meta(description="The same for a medium one")] = (
        4 * _HOUR
    )
    longest_low_pause: Annotated[_Seconds, Meta(description="The same for a low one")] = 8 * _HOUR
    latched_for: Annotated[
        _Seconds, Meta(description="Seconds that an unanswered high alert outlasts its cause")
    ] = 10 * _MINUTE
    longest_message: Annotated[
        int, Meta(ge=40, le=2000, description="Characters in an alert's text, to fit a pager")
    ] = 120

    def longest_pause(self, priority: Priority) -> float:
        return getattr(self, f"longest_{priority}_pause")
