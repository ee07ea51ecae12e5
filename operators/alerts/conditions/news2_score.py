"""The running NEWS2, from whatever is known now."""

from collections.abc import Container
from functools import cache

from msgspec import Struct

from operators.alerts.conditions.cause import Context
from operators.alerts.conditions.news2_chart import (
    MEASURED,
    PARAMETERS,
    consciousness_points,
    oxygen_points,
    vital_points,
)
from operators.alerts.sensors.history import SignalHistory
from operators.results import News2


class Scored(Struct, gc=False):
    score: News2
    sources: dict[str, str]
    """The vital behind each measured parameter."""


def score_patient(context: Context, doubted: Container[str]) -> Scored:
    """A stale parameter keeps its points, so that losing a sensor never lowers the score."""
    care, histories = context.care, context.sensors.histories
    oldest = context.sensors.tick - context.settings.news2.stale_after
    points, sources, stale, scale, oxygen = {}, {}, [], care.spo2_scale, bool(care.oxygen)
    for parameter in MEASURED:
        signal = _heart_signal(histories, doubted) if parameter == "pulse" else parameter
        if signal in histories and signal not in doubted:
            history, sources[parameter] = histories[signal], signal
            points[parameter] = vital_points(parameter, history.value, scale, oxygen)
            if history.missing or history.frozen or history.t < oldest:
                stale.append(parameter)
    if care.oxygen is not None:
        points["oxygen"] = oxygen_points(care.oxygen)
    if care.consciousness is not None:
        points["consciousness"] = consciousness_points(care.consciousness)
    if care.observed_at:
        stale += [parameter for parameter, t in care.observed_at.items() if t < oldest]
    missing = _missing(tuple(points))
    total = sum(points.values())
    return Scored(News2(total, points, missing, tuple(stale), care.spo2_scale), sources)


@cache
def _missing(scored: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(parameter for parameter in PARAMETERS if parameter not in scored)


def _heart_signal(histories: dict[str, SignalHistory], doubted: Container[str]) -> str:
    """The one of `hr` and `pulse` that is there to be believed."""
    hr, pulse = histories.get("hr"), histories.get("pulse")
    if pulse is None or "pulse" in doubted:
        return "hr"
    return "pulse" if hr is None or "hr" in doubted or hr.missing > pulse.missing else "hr"
