"""`limit`: a vital has stayed beyond its limit."""

from collections.abc import Mapping
from functools import cache

from msgspec.structs import replace

from operators.alerts.bounds import Bounds
from operators.alerts.calls.table import Tier
from operators.alerts.conditions.cause import Cause, Context, Ending, Verdict
from operators.alerts.findings import LETHAL, depth_of, limit_finding
from operators.alerts.sensors.breaches import Breach, Phase
from operators.alerts.sensors.history import SignalHistory
from operators.alerts.traits import LONGEST_DOUBT, TWIN
from operators.alerts.wording import amount, name, reading
from operators.signals import VITALS

# Seconds for which the episode of a brief breach stays open, since another often follows.
_OPEN_AFTER_BRIEF = 120.0
# Seconds. A zero that outlasts any resuscitation is one reading, not a new emergency each minute.
_ZERO_STANDS_AFTER = 3600.0


@cache
def limit_key(signal: str) -> str:
    return f"limit/{signal}"


def check_limit(context: Context, signal: str, state: Breach | Phase) -> Verdict:
    held = context.holding.get(limit_key(signal))
    if isinstance(state, Breach):
        bounds, history = context.bounds[signal], context.sensors.histories[signal]
        cause = limit_cause(signal, state, bounds, context.holding)
        if state.extreme and history.is_slow and history.is_live:
            tier = _tier_of_slow_extreme(context, cause, history, bounds)
            problem = "bradypnoea" if cause.finding == "apnoea" else ""  # It flickers between them.
            cause = replace(cause, tier=tier, problem=problem)
        return _with_history(cause, history, bounds, new=held is None)
    if held is None or state == "unconfirmed":
        return None
    if state == "lost":
        return held.with_lost(True)
    if state == "easing":
        eased = held.eased(f"{name(signal)} is only just back within limits")
        return replace(eased, depth=0.0) if eased.depth else eased
    if state == "twin_recovered":
        return Ending(f"the {name(TWIN[signal])} shows recovery")
    if state == "unplugged":
        return Ending(f"{name(signal)} has no signal: the saturation is normal")
    outcome = f"back within limits: {reading(signal, context.sensors.histories[signal].value)}"
    return Ending(outcome, _OPEN_AFTER_BRIEF if state == "recovered_soon" else 0.0)


def limit_cause(signal: str, breach: Breach, bounds: Bounds, holding: Mapping[str, Cause]) -> Cause:
    value, held = breach.value, holding.get(limit_key(signal))
    side, limit = bounds.crossed(value)
    finding = limit_finding(signal, value, side == "below")
    if finding == "asystole":
        # A monitor counts no beats in fibrillation either, and the treatment differs.
        seen = {cause.finding for cause in holding.values() if cause.condition != "limit"}
        finding = next((rhythm for rhythm in ("vf", "vt") if rhythm in seen), finding)
    quoted = amount(signal, value)
    if abs(value - limit) < VITALS[signal].resolution / 2:  # Only a serious limit is so exact.
        quoted = f"just {'under' if side == 'below' else 'over'} {quoted}"
    else:
        quoted += f", {side} {amount(signal, limit)}"
    return Cause(
        "limit",
        "high" if breach.extreme else "medium",
        _tier(breach, bounds, finding),
        (signal,),
        f"{name(signal)} {quoted}",
        finding,
        depth=depth_of(signal, breach.mildest, bounds),
        since=held.since if held and held.finding == finding else breach.t,
        worst=(breach.t, value),
        read_at=breach.t if breach.alone else None,
    )


def _tier_of_slow_extreme(
    context: Context, cause: Cause, history: SignalHistory, bounds: Bounds
) -> Tier:
    """A monitor that sends about once a minute gives cleaning nothing to tell an artefact by."""
    signal, spo2 = cause.signals[0], context.sensors.histories.get("spo2")
    if signal in TWIN:
        return cause.tier
    # Electrodes lose shallow breaths, and a line that is flushed reads high, for minutes on end.
    oxygenated = spo2 is not None and spo2.is_live and not (spo2.in_breach or spo2.beyond.seconds)
    if (signal == "resp" and oxygenated) or cause.finding == "hypertension":
        return "serious"
    repeated = bounds.crossed(history.previous) == bounds.crossed(history.value)
    return "critical" if repeated and bounds.is_extreme(history.previous) else "serious"


def _with_history(cause: Cause, history: SignalHistory, bounds: Bounds, new: bool) -> Cause:
    """A new one began, and may have been at its worst, before it was confirmed."""
    if history.missing or history.by_hand:
        cause = replace(cause, lost=history.missing, charted=history.by_hand)
    if not history.value and history.t - history.varied_at >= _ZERO_STANDS_AFTER:
        cause = replace(cause, read_at=history.varied_at)
    if not new or cause.worst is None:
        return cause
    (t, value), earlier = cause.worst, history.worst or cause.worst
    same_side = bounds.crossed(earlier[1]) == bounds.crossed(value)
    worse = same_side and bounds.excess(earlier[1]) >= bounds.excess(value)
    since = min(max(history.beyond.since, t - LONGEST_DOUBT), t)
    return replace(cause, since=since, worst=earlier if worse else cause.worst)


def _tier(breach: Breach, bounds: Bounds, finding: str) -> Tier:
    if breach.extreme:
        return "emergency" if finding in LETHAL else "critical"
    return "serious" if bounds.is_serious(breach.value) else "mild"
