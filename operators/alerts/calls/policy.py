"""The policy in force for one patient: the ward's table, as their profile changes it."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import get_args

from msgspec.structs import replace

from operators.alerts.calls.table import CallingTier, Tier, TierRule
from operators.alerts.conditions.cause import Cause
from operators.alerts.profiles import DEFAULT
from operators.alerts.settings import AlertSettings
from operators.conditions import TECHNICAL

_LADDERS: tuple[tuple[Tier, ...], ...] = (
    ("emergency", "critical", "serious", "doubtful", "mild", "warning"),
    ("system", "bed", "sensor"),
)
AND_MILDER = {tier: ladder[i:] for ladder in _LADDERS for i, tier in enumerate(ladder)}
"""Each tier, and then those that it includes."""
_NEVER = TierRule(math.inf, 1, math.inf, math.inf, 0, "low")
_IF_EXPECTED: dict[Tier, Tier] = {"emergency": "critical", "mild": "warning"}


def height(tier: Tier) -> int:
    return len(AND_MILDER[tier])


@dataclass(frozen=True, slots=True)
class Policy:
    settings: AlertSettings
    immediate: bool
    """Every alert sounds at once, and an answer covers its episode for a fixed time."""
    rules: dict[Tier, TierRule]
    silent: bool
    expected: tuple[str, ...]

    def mutes(self, condition: str) -> bool:
        return self.silent and condition not in TECHNICAL

    def tier_of(self, cause: Cause) -> Tier:
        if self.silent and self.mutes(cause.condition):
            return "warning"
        if cause.unwatched:
            return "bed"
        expected = cause.finding in self.expected
        return _IF_EXPECTED.get(cause.tier, cause.tier) if expected else cause.tier


@lru_cache(maxsize=256)
def policy_for(settings: AlertSettings, profile_name: str = DEFAULT) -> Policy:
    profiles, immediate = settings.all_profiles, settings.policy == "immediate"
    profile, rules = profiles.get(profile_name, profiles[DEFAULT]), dict[Tier, TierRule]()
    for tier in get_args(CallingTier):
        rule: TierRule = getattr(settings.calls, tier)
        rules[tier] = replace(
            rule,
            call_after=profile.call_after.get(tier, rule.call_after),
            remind_after=profile.remind_after.get(tier, rule.remind_after),
            remind_again_after=profile.remind_after.get(tier, rule.remind_again_after),
        )
    rules["warning"] = _NEVER
    return Policy(settings, immediate, rules, profile.silent and not immediate, profile.expected)
