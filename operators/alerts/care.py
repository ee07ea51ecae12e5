"""What staff have said about a patient."""

import math

from msgspec import Struct

from operators.alerts.bounds import Bounds, bounds_for
from operators.alerts.profiles import DEFAULT
from operators.alerts.settings import AlertSettings
from operators.messages import Limit, Observation, PatientSettings
from operators.signals import VITALS

# Seconds from the first sensor's return in which to put the others back on.
_TIME_TO_RECONNECT = 30.0


class Care(Struct):
    bed: str = ""
    limits: dict[str, Limit] = {}
    spo2_scale: int = 1
    oxygen: bool | None = None
    consciousness: str | None = None
    observed_at: dict[str, float] = {}
    round_interval: float | None = None
    profile: str = DEFAULT

    def change(self, settings: PatientSettings) -> None:
        for signal, limit in settings.limits.items():
            if limit is None:
                self.limits.pop(signal, None)
            elif signal in VITALS:
                self.limits[signal] = limit
        self.spo2_scale = settings.spo2_scale or self.spo2_scale
        self.profile = settings.profile or self.profile
        if settings.round_interval is not None:
            self.round_interval = settings.round_interval or None

    def observe(self, observation: Observation, tick: float) -> None:
        if observation.oxygen is not None:
            self.oxygen, self.observed_at["oxygen"] = observation.oxygen, tick
        if observation.consciousness is not None:
            self.consciousness = observation.consciousness
            self.observed_at["consciousness"] = tick

    def bounds(self, ward: AlertSettings) -> dict[str, Bounds]:
        own = frozenset(self.limits.items())
        return bounds_for(ward.limits, own, self.spo2_scale, exact=ward.policy == "ward")


class StandbyTimer(Struct):
    """The patient is off the monitor on purpose, so sensors' technical alerts are withheld."""

    seconds: float = 0.0
    """Its length from `began`; 0 when the bed is not in standby."""
    began: float = -math.inf
    reason: str = ""
    away: list[str] = []
    """The signals that have been off since it began, whose return ends it."""

    def left(self, tick: float) -> float | None:
        return max(self.began + self.seconds - tick, 0.0) if self.seconds else None

    def advanced(self, tick: float, off: set[str]) -> "StandbyTimer":
        """What is left of it, given the signals that are `off` now."""
        began = tick if self.began == -math.inf else self.began
        seconds, away = self.seconds, sorted(off.union(self.away))
        if len(off) < len(away):
            seconds = min(seconds, tick + (_TIME_TO_RECONNECT if off else 0.0) - began)
        if tick >= began + seconds:
            return StandbyTimer()
        return StandbyTimer(seconds, began, self.reason, away)
