"""The limits in force for one patient."""

import math
from dataclasses import dataclass
from functools import lru_cache

from operators.alerts.settings import LimitSettings, SignalLimits
from operators.alerts.traits import TRAITS, TWIN
from operators.messages import Limit
from operators.signals import VITALS


@dataclass(frozen=True, slots=True, eq=False)
class Bounds:
    """Limits are judged on the value as displayed, so each edge lies half a step outside."""

    limits: tuple[float, float]
    extreme_limits: tuple[float, float]
    low: float
    high: float
    very_low: float
    very_high: float
    recovered: tuple[float, float]
    margin: float
    jump: float
    wobble: float
    """A smaller change is no movement."""
    serious: tuple[float, float]
    """Unlike the others, these are judged on the value as measured."""

    def excess(self, value: float) -> float:
        """How far beyond the nearer limit; negative inside."""
        below, above = self.low - value, value - self.high
        return below if below > above else above

    def crossed(self, value: float) -> tuple[str, float]:
        """The side and the limit that the value is beyond, or nearest to."""
        if self.low - value > value - self.high:
            return "below", self.limits[0]
        return "above", self.limits[1]

    def is_extreme(self, value: float) -> bool:
        return not self.very_low <= value <= self.very_high

    def is_serious(self, value: float) -> bool:
        return not self.serious[0] <= value <= self.serious[1] or self.is_extreme(value)


@lru_cache(maxsize=256)
def bounds_for(
    ward: LimitSettings, own: frozenset[tuple[str, Limit]], spo2_scale: int, exact: bool = False
) -> dict[str, Bounds]:
    """Shared between beds, so not to be changed. A limit for `hr` or `pulse` serves both.

    With `exact`, a serious value is a breach even if it is displayed as its limit.
    """
    given = dict(own)
    groups = {"pulse": "hr", "spo2": "spo2_scale2" if spo2_scale == 2 else "spo2"}
    return {
        signal: _bounds(
            signal,
            getattr(ward, groups.get(signal, signal)),
            given.get(signal) or given.get(TWIN.get(signal, "")) or Limit(),
            exact,
        )
        for signal in VITALS
    }


def _bounds(signal: str, ward: SignalLimits, own: Limit, exact: bool) -> Bounds:
    low = ward.low if own.low is None else own.low
    high = ward.high if own.high is None else own.high
    traits, half = TRAITS[signal], VITALS[signal].resolution / 2
    # A limit moved past the extreme one pushes that ahead of it.
    very_low = min(ward.very_low, low - traits.margin)
    very_high = max(ward.very_high, high + traits.margin)
    # An extreme limit that staff have set stands, and pushes the ordinary one if need be.
    if own.very_low is not None:
        very_low, low = own.very_low, max(low, own.very_low)
    if own.very_high is not None:
        very_high, high = own.very_high, min(high, own.very_high)
    # SpO2 of 100% is not close to a limit that it cannot pass.
    top = math.inf if high >= VITALS[signal].sensor[1] else high + half - traits.margin
    inset = 0.0 if own == Limit() else half  # A patient's own limit is judged as displayed.
    serious_low = (
        very_low - half if ward.serious_low is None else min(ward.serious_low, low - inset)
    )
    serious_high = (
        very_high + half if ward.serious_high is None else max(ward.serious_high, high + inset)
    )
    return Bounds(
        (float(low), float(high)),
        (float(very_low), float(very_high)),
        max(low - half, serious_low) if exact else low - half,
        min(high + half, serious_high) if exact else high + half,
        very_low - half,
        very_high + half,
        (low - half + traits.margin, top),
        traits.margin,
        traits.jump,
        max(traits.margin, 4 * half),
        (serious_low, serious_high),
    )
