"""`limit`: a vital has stayed beyond its limit."""

from collections.abc import Mapping
from functools import cache, lru_cache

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
        if cause.tier != "mild" and history.is_slow and history.is_live:
            tier = _tier_when_slow(context, cause, history, bounds)
            problem = "bradypnoea" if cause.finding == "apnoea" else ""  # It flickers between them.
            cause = replace(cause, tier=tier, problem=problem)
        if held is None or history.missing or history.by_hand or not history.value:
            cause = _with_history(cause, history, bounds, new=held is None)
        return None if held and _repeats(cause, held) else cause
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


def _repeats(cause: Cause, held: Cause) -> bool:
    """Whether all that is new about it is the time of its reading."""
    return cause.message == held.message and cause == replace(held, worst=cause.worst)


def limit_cause(signal: str, breach: Breach, bounds: Bounds, holding: Mapping[str, Cause]) -> Cause:
    t, value, held = breach.t, breach.value, holding.get(limit_key(signal))
    tier, message, finding = _described(signal, value, breach.extreme, bounds)
    if finding == "asystole":
        # A monitor counts no beats in fibrillation either, and the treatment differs.
        seen = {cause.finding for cause in holding.values() if cause.condition != "limit"}
        finding = next((rhythm for rhythm in ("vf", "vt") if rhythm in seen), finding)
    return Cause(
        "limit",
        "high" if breach.extreme else "medium",
        tier,
        (signal,),
        message,
        finding,
        depth=depth_of(signal, breach.mildest, bounds),
        since=held.since if held and held.finding == finding else t,
        worst=(t, value),
        read_at=t if breach.alone else None,
    )


@lru_cache(maxsize=8192)
def _described(signal: str, value: float, extreme: bool, bounds: Bounds) -> tuple[Tier, str, str]:
    """Its tier, its words and its finding."""
    side, limit = bounds.crossed(value)
    finding = limit_finding(signal, value, side == "below")
    quoted = f"{amount(signal, value)}, {side} {amount(signal, limit)}"
    if abs(value - limit) < VITALS[signal].resolution / 2:  # Only a serious limit is so exact.
        quoted = f"just {'under' if side == 'below' else 'over'} {amount(signal, limit)}"
    tier: Tier = "serious" if bounds.is_serious(value) else "mild"
    if extreme:
        tier = "emergency" if finding in LETHAL else "critical"
    return tier, f"{name(signal)} {quoted}", finding


def _tier_when_slow(context: Context, cause: Cause, history: SignalHistory, bounds: Bounds) -> Tier:
    """A monitor that sends about once a minute gives cleaning nothing to tell an artefact by."""
    signal, spo2 = cause.signals[0], context.sensors.histories.get("spo2")
    if signal in TWIN:
        return cause.tier
    # Electrodes lose shallow breaths, and a line that is flushed reads high, for minutes on end.
    oxygenated = spo2 is not None and spo2.is_live and not (spo2.in_breach or spo2.beyond.seconds)
    if (signal == "resp" and oxygenated) or cause.finding == "hypertension":
        return "doubtful"
    if cause.priority != "high":
        return cause.tier
    # It takes a third extreme reading in a row, or a second that is far beyond the limit.
    limit = bounds.very_low if history.value < bounds.low else bounds.very_high
    far = cause.depth >= depth_of(signal, limit, bounds) + 1
    waited = history.t - history.extreme.since >= (0.5 if far else 1.5) * history.step
    return "critical" if waited and bounds.is_extreme(history.previous) else "serious"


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
