"""A patient's limits: the ward's, overlaid with what the bed's `Status` says."""

from functools import lru_cache

from msgspec.structs import asdict

from operators.alerts.bounds import bounds_for
from operators.alerts.settings import LimitSettings
from operators.alerts.traits import TWIN
from operators.messages import Limit
from operators.results import Status
from wardstream.station.views import Care


@lru_cache(maxsize=256)
def limits_with(
    ward: LimitSettings, spo2_scale: int, own: frozenset[tuple[str, Limit]] = frozenset()
) -> dict[str, Limit]:
    """Shared, so not to be changed."""
    bounds = bounds_for(ward, own, spo2_scale)
    return {name: Limit(*each.limits, *each.extreme_limits) for name, each in bounds.items()}


def care_of(status: Status, ward: LimitSettings) -> Care:
    scale = status.spo2_scale
    in_force = {
        name: Limit(
            *status.limits.get(name, (usual.low, usual.high)),
            *status.extreme_limits.get(name, (usual.very_low, usual.very_high)),
        )
        for name, usual in limits_with(ward, 1).items()
    }
    # An extreme limit that only followed an ordinary one was not set by staff.
    ordinary = {
        name: Limit(**_differences(limit, limits_with(ward, scale)[name], ("low", "high")))
        for name, limit in in_force.items()
    }
    implied = limits_with(ward, scale, frozenset(ordinary.items()))
    own: dict[str, Limit] = {}
    for name, limit in in_force.items():
        extremes = _differences(limit, implied[name], ("very_low", "very_high"))
        changed = Limit(**asdict(ordinary[name]) | extremes)
        if changed not in (Limit(), own.get(TWIN.get(name, ""))):
            own[name] = changed
    due = None if status.round_due is None else status.t + status.round_due
    return Care(in_force, own, scale, status.round_interval, due, status.profile)


def _differences(limit: Limit, usual: Limit, sides: tuple[str, ...]) -> dict[str, float]:
    return {s: getattr(limit, s) for s in sides if getattr(limit, s) != getattr(usual, s)}
