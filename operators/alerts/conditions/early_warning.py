"""`early_warning`: a vital that is still within its limits is likely to leave them.

The basis is the probability in each `Trend`. Those come once a minute, so a slide that would reach
the limit sooner is found in the 10 s forecasts of a fast signal.
"""

import math
from functools import cache
from statistics import correlation, linear_regression

from msgspec import Struct, field

from operators.alerts.bounds import Bounds
from operators.alerts.conditions.cause import Cause, Context, Ending, Verdict
from operators.alerts.sensors.bed import Sensors
from operators.alerts.sensors.cadence import SLOW_STEP
from operators.alerts.sensors.plausibility import disagrees_with_twin
from operators.alerts.settings import AlertSettings
from operators.alerts.traits import TRAITS, TWIN
from operators.alerts.wording import amount, duration, name, reading
from operators.packing import Floats
from operators.results import Forecast, Trend

# Shares of the probability that raises a warning: the one that keeps it, and the one that is enough
# when two sensors agree, since illness moves several vitals and a fault or chance only one.
_KEPT_ABOVE, _TOGETHER = 0.6, 0.4
_TOGETHER_WITHIN = 60.0  # Seconds: the time between two trends.
_CLEAR_AFTER = 120.0  # Seconds without a reason for it.
_WARN_AGAIN_AFTER = 300.0  # Seconds, so that a vital at its limit does not warn at every crossing.
_AT_REST_AFTER = 30.0  # Seconds without any change: it has stepped, and is heading nowhere.
_HOVERS_FOR = 3600.0  # Seconds after a breach in which the chance of another is no news.
_WARNS_AFTER_DIPS = "map"  # The exception, because lasting hypotension mostly follows brief dips.
_NEAR = 2  # Hysteresis margins from a limit, within which even a usual value may warn.
_FARTHEST_AHEAD = 1000.0  # Seconds: the 30 minute trend lies beyond, and decides.

_KEPT = 8
_INDICES = tuple(range(_KEPT))
# A step, which is for `limit` to judge, correlates with time by 0.87 at most.
_STEADY, _VERY_STEADY = 0.92, 0.98
# The least change that is a slide at each of those correlations, in hysteresis margins.
_LEAST_SLIDE, _LEAST_VERY_STEADY_SLIDE = 3.5, 2.0
_CONFIRMATIONS = 2
_CAUTION = {("resp", "above"): 2.5}  # Talking and walking quicken the breath.
_RAISED_BY_EXERTION = ("resp", "sbp", "dbp", "map")


class ForecastTrend(Struct, gc=False):
    """One signal's latest 10 s forecasts, and when a breach was last foreseen."""

    t: float
    foreseen_at: float
    spacing: float = 0.0
    recent: Floats = field(default_factory=Floats)
    breaches: int = 0
    """Forecasts in a row at which a slide led beyond a limit."""
    warned_at: float = -math.inf
    heading_at: float = -math.inf
    breached_at: float = -math.inf

    def add(self, forecast: Forecast) -> None:
        gap, self.t = forecast.t - self.t, forecast.t
        if gap != self.spacing or not gap:
            if 0 < gap <= 3 * max(forecast.target_t - forecast.t, self.spacing, 10):
                self.spacing += (gap - self.spacing) / max(len(self.recent), 1)
            else:
                self.recent, self.spacing = Floats(), 0.0
        self.recent.append(forecast.forecast)
        if len(self.recent) > _KEPT:
            del self.recent[0]

    def slide(self, signal: str, bounds: Bounds, horizon: float) -> str:
        """The side of the limit that a steady slide will pass within `horizon` seconds, if any."""
        recent = self.recent
        change = recent[-1] - recent[0]
        if abs(change) < _LEAST_VERY_STEADY_SLIDE * bounds.margin:
            return ""
        side = "above" if change > 0 else "below"
        size = abs(change) / bounds.margin / _CAUTION.get((signal, side), 1.0)
        if size < _LEAST_VERY_STEADY_SLIDE or len(recent) < _KEPT:
            return ""
        if abs(correlation(_INDICES, recent)) < (_STEADY if size >= _LEAST_SLIDE else _VERY_STEADY):
            return ""
        # The gentler of two slopes, so that a rise that is levelling off is not carried on.
        slopes = (linear_regression(_INDICES[n:], recent[n:]).slope for n in (0, _KEPT // 2))
        slope = min(slopes, key=lambda slope: slope * change)
        expected = recent[-1] + slope * horizon / self.spacing
        passes = expected > bounds.high if change > 0 else expected < bounds.low
        return side if passes and slope * change > 0 else ""


@cache
def warning_key(signal: str) -> str:
    return f"early_warning/{signal}"


def least_probability(settings: AlertSettings) -> float:
    """A trend with less can start no warning."""
    return _TOGETHER * settings.warning_probability


def review_trend(context: Context, outlooks: dict[str, ForecastTrend], trend: Trend) -> Verdict:
    """Warns of a likely breach, and ends every warning that has lost its reason, a slide's too."""
    if (ahead := trend.target_t - trend.t) < _FARTHEST_AHEAD:
        return None
    signal, probability, sensors = trend.signal, trend.probability, context.sensors
    least, held = context.settings.warning_probability, warning_key(signal) in context.holding
    history = sensors.histories.get(signal)
    if history is None or (probability < _TOGETHER * least and not held):
        return None
    outlook = outlooks.setdefault(signal, ForecastTrend(trend.t, trend.t))
    bounds = context.bounds[signal]
    if bounds.excess(history.level) > 0:
        outlook.breached_at = trend.t
    moving = trend.t - history.varied_at < _AT_REST_AFTER and outlook.breached_at < trend.t
    hovering, other = trend.t - outlook.breached_at < _HOVERS_FOR, ""
    if moving and not hovering and probability >= _TOGETHER * least and least <= 1:
        outlook.heading_at, other = trend.t, _also_heading(sensors, outlooks, trend)
    if other or probability >= _KEPT_ABOVE * least:
        outlook.foreseen_at = trend.t
    elif trend.t - outlook.foreseen_at >= _CLEAR_AFTER:
        return Ending(f"no longer heading for a limit: {reading(signal, history.value)}")
    likely = probability >= least and moving and (signal == _WARNS_AFTER_DIPS or not hovering)
    due = held or trend.t - outlook.warned_at >= _WARN_AGAIN_AFTER
    side = "below" if bounds.low - trend.low > trend.high - bounds.high else "above"
    if due and (other or likely) and not _is_usual(sensors, signal, bounds, side):
        chance = f"{min(round(probability * 20) * 5, 95)}% likely to be"
        verb = f"worsening along with {name(other)}, {chance}" if other else chance
        return _warning(sensors, outlook, trend, bounds, side, verb, ahead)
    return None


def _is_usual(sensors: Sensors, signal: str, bounds: Bounds, side: str) -> bool:
    """Far from the limit and well inside the patient's learnt interval: ordinary wander."""
    if signal not in sensors.intervals:
        return False
    level, (low, high) = sensors.histories[signal].level, sensors.intervals[signal]
    near, inside = _NEAR * bounds.margin, TRAITS[signal].swing / 2
    if side == "below":
        return level > max(bounds.low + near, low + inside)
    return level < min(bounds.high - near, high - inside)


def _also_heading(sensors: Sensors, outlooks: dict[str, ForecastTrend], trend: Trend) -> str:
    """A vital from another sensor that is heading for its limit too, if there is one."""
    sensor, twin = sensors.device(trend.signal), TWIN.get(trend.signal)
    for other, outlook in outlooks.items():
        fresh = trend.t - outlook.heading_at <= _TOGETHER_WITHIN
        if fresh and other != twin and sensors.device(other) != sensor:
            return other
    return ""


def review_forecast(
    context: Context, outlooks: dict[str, ForecastTrend], forecast: Forecast
) -> Cause | None:
    signal, sensors = forecast.signal, context.sensors
    history = sensors.histories.get(signal)
    if history is None or not math.isfinite(forecast.forecast):
        return None
    if (outlook := outlooks.get(signal)) is None:
        outlook = outlooks[signal] = ForecastTrend(forecast.t, forecast.t)
    if history.step >= SLOW_STEP:
        return None
    bounds, horizon = context.bounds[signal], context.settings.warning_horizon
    outlook.add(forecast)
    side = outlook.slide(signal, bounds, horizon)
    outlook.breaches = outlook.breaches + 1 if side else 0
    if side:
        outlook.foreseen_at = forecast.t
    if outlook.breaches < _CONFIRMATIONS or history.in_breach:
        return None
    if side == "below" and _is_settling(sensors, signal):
        return None
    return _warning(sensors, outlook, forecast, bounds, side, "forecast to be", horizon)


def review_warning(sensors: Sensors, signal: str, held: Cause) -> Verdict:
    """Between forecasts: a warning gives way to the breach itself, and outlasts its signal."""
    if _is_in_breach(sensors, signal):
        return Ending("")
    return held.with_lost(sensors.histories[signal].missing)


def _warning(
    sensors: Sensors,
    outlook: ForecastTrend,
    basis: Forecast | Trend,
    bounds: Bounds,
    side: str,
    verb: str,
    ahead: float,
) -> Cause | None:
    signal, history = basis.signal, sensors.histories[basis.signal]
    overtaken = _is_in_breach(sensors, signal) or bounds.excess(history.value) > bounds.margin
    stale = basis.t - history.t > max(SLOW_STEP, history.step)
    cooling = (signal, side) == ("temp", "below")  # What cools in minutes is a probe, not a body.
    suspect = cooling or history.jumped_from is not None or disagrees_with_twin(sensors, signal)
    if overtaken or stale or suspect:
        return None
    outlook.warned_at, limit = basis.t, amount(signal, bounds.limits[side == "above"])
    text = f"{reading(signal, history.value)}, {verb} {side} {limit} within {duration(ahead)}"
    return Cause("early_warning", "low", "warning", (signal,), text)


def _is_in_breach(sensors: Sensors, signal: str) -> bool:
    history = sensors.histories[signal]
    return history.in_breach and not (signal == _WARNS_AFTER_DIPS and history.calm > 0)


def _is_settling(sensors: Sensors, signal: str) -> bool:
    """After exertion these fall steeply, but only as far as the patient's usual value."""
    if signal not in _RAISED_BY_EXERTION or signal not in sensors.intervals:
        return False
    return sensors.histories[signal].level > sensors.intervals[signal][0] + TRAITS[signal].swing / 3
