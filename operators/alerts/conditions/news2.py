"""`news2`: the score's triggers at a single 3, at 5 and at 7."""

import math

from msgspec import Struct, field
from msgspec.structs import replace

from operators.alerts.calls.table import Tier
from operators.alerts.conditions.cause import Cause, Context, Ending, Verdict
from operators.alerts.conditions.news2_score import Scored
from operators.alerts.sensors.bed import Sensors
from operators.alerts.traits import SLOT
from operators.alerts.wording import name, reading
from operators.messages import ACVPU
from operators.signals import VITALS

KEY = "news2/bed"
SINGLE, _URGENT, _EMERGENCY = 1, 2, 3
_RESPONSES = {
    SINGLE: "one parameter scores 3",
    _URGENT: "urgent review",
    _EMERGENCY: "emergency response",
}
_RESPONSIVENESS = {"voice": "responds only to voice", "pain": "responds only to pain"}


class News2Trigger(Struct):
    seconds: list[float] = field(default_factory=lambda: [0.0, 0.0, 0.0])
    """Evidence for each trigger or a higher one."""
    observed: bool = False
    """A nurse has just been at the bedside, so the score counts as it stands."""
    level: int = 0
    """The trigger that the score was at in the latest review."""
    wait: float = math.inf
    """Seconds from then until a higher trigger is reached, if nothing changes."""

    def review(self, context: Context, scored: Scored, slots: int) -> Verdict:
        held, score = context.holding.get(KEY), scored.score
        observed, self.observed, self.wait = self.observed, False, math.inf
        calm = score.total < 3 or (score.total < 5 and 3 not in score.points.values())
        if calm and held is None and not any(self.seconds):
            return None
        if observed and held is not None:
            held = replace(held, depth=_depth(context))
        sensors, delay, current = context.sensors, context.settings.news2.delay, score.points
        level = whole = _level(sensors, current, scored)
        if score.stale:
            current = {p: n for p, n in current.items() if not _is_lost(p, scored)}
            level = _level(sensors, current, scored)
        lasting = held.level if held else 0
        settled = level == lasting == self.level == whole and self.seconds == _saturated(
            level, delay
        )
        if settled and not (held and (held.lost or _is_blind(held, scored))):  # The usual case.
            return held and _cause(context, scored, level, held, observed)
        at_once = 0
        if level and (observed or self.seconds[level - 1] < delay or slots > 1):
            final = {
                p: n for p, n in current.items() if _is_final(sensors, p, scored, sensors.tick)
            }
            at_once = level if observed else _level(sensors, final, scored)
        # What can no longer be seen can keep a trigger, but never starts one.
        kept = max(lasting if held and _is_blind(held, scored) else 0, min(whole, lasting))
        # A single 3 has no hysteresis of its own: it lasts as long as the `limit` alert.
        single = held and lasting == SINGLE and any(map(sensors.in_breach, held.signals))
        steady = max(level, kept, SINGLE if single else 0)
        if slots > 1:
            self._weigh(self.level, 0, lasting, False, delay, (slots - 1) * SLOT)
        reached = self._weigh(steady, at_once, lasting, observed, delay, SLOT)
        self.level = steady
        if level > reached:
            self.wait = max(delay - self.seconds[reached], SLOT)
        if not reached:
            return held and Ending(f"NEWS2 is down to {score.total}")
        if level >= reached:
            return _cause(context, scored, reached, held, observed)
        if kept >= reached:
            return held and held.with_lost(True)
        return held and held.eased(f"NEWS2 has only just fallen to {score.total}")

    def follow_limits(self, context: Context, held: Cause) -> Ending | None:
        """Between slots: a vital's single 3 ends on the same tick as its `limit` alert."""
        if _depth(context) or not held.signals:
            return None
        if any(map(context.sensors.in_breach, held.signals)):
            return None
        self.seconds[0] = 0.0
        return Ending("")

    def finish(self, context: Context, scored: Scored) -> Cause | None:
        """No more will come: act on a last observation, or a last set of spot checks."""
        sensors, held = context.sensors, context.holding.get(KEY)
        certain = {
            p: n
            for p, n in scored.score.points.items()
            if not _is_lost(p, scored)
            and (self.observed or _is_final(sensors, p, scored, math.inf))
        }
        level = _level(sensors, certain, scored)
        if level <= (held.level if held else 0):
            return None
        return _cause(context, scored, level, held, self.observed)

    def _weigh(
        self, level: int, at_once: int, held: int, observed: bool, delay: float, elapsed: float
    ) -> int:
        reached = 0
        for trigger, seconds in enumerate(self.seconds, 1):
            if trigger <= at_once:
                seconds = delay
            elif trigger <= level:
                seconds = min(seconds + elapsed, delay)
            elif observed or trigger == SINGLE:
                seconds = 0.0
            else:
                seconds = max(seconds - elapsed * (1 if held else 0.5), 0.0)
            self.seconds[trigger - 1] = seconds
            if seconds >= delay or (seconds and trigger <= held):
                reached = trigger
        return reached


def _is_lost(parameter: str, scored: Scored) -> bool:
    return parameter in scored.sources and parameter in scored.score.stale


def _is_blind(held: Cause, scored: Scored) -> bool:
    """Whether a vital that scored has dropped out of the score altogether."""
    missing = scored.score.missing
    return not set(missing).isdisjoint(held.signals) or (
        "hr" in held.signals and "pulse" in missing
    )


def _is_final(sensors: Sensors, parameter: str, scored: Scored, now: float) -> bool:
    """Whether its points need no delay: observed, a spot check, or past its limit's delay."""
    signal = scored.sources.get(parameter)
    if signal is None or sensors.histories[signal].in_breach:
        return True
    return sensors.histories[signal].stands_alone(now, VITALS[signal].spot_check)


def _level(sensors: Sensors, points: dict[str, int], scored: Scored) -> int:
    total = sum(points.values())
    if total >= 5:
        return _EMERGENCY if total >= 7 else _URGENT
    # A vital's single 3 follows its `limit` alert, and so respects the patient's own limits.
    for parameter, n in points.items():
        signal = scored.sources.get(parameter)
        if n == 3 and (signal is None or sensors.histories[signal].in_breach):
            return SINGLE
    return 0


def _saturated(level: int, delay: float) -> list[float]:
    return [delay] * level + [0.0] * (_EMERGENCY - level)


def _cause(
    context: Context, scored: Scored, level: int, held: Cause | None, observed: bool
) -> Cause:
    sensors, points, sources = context.sensors, scored.score.points, scored.sources
    # Named once for each trigger: parameters drift in and out of scoring all the time.
    if held is not None and held.level == level:
        signals, charted = held.signals, held.charted
    else:
        least = 1 if level > SINGLE else 3
        scoring = (p for p in _by_points(points) if p in sources and points[p] >= least)
        signals = tuple(sources[parameter] for parameter in scoring)
        charted = not any(sensors.histories[signal].is_continuous for signal in signals)
    depth = _depth(context)
    charted = charted or observed or depth > 0
    read_at = held.read_at if held and held.read_at is not None and not observed else sensors.tick
    return Cause(
        "news2",
        "high" if level == _EMERGENCY else "medium",
        _tier(
            max(level, _URGENT) if depth else level,
            charted,
            level == _EMERGENCY and sensors.are_slow(signals),
        ),
        signals,
        # A score that has only just risen further must not be given the milder response.
        _message(context, scored, level if _level(sensors, points, scored) == level else 0),
        level=level,
        depth=depth,
        worst=(sensors.tick, scored.score.total),
        read_at=read_at if charted else None,
        charted=charted,
    )


def _tier(level: int, charted: bool, slow: bool) -> Tier:
    if level == _EMERGENCY:
        return "doubtful" if slow and not charted else "critical"
    if level == _URGENT:
        return "serious" if charted else "mild"
    return "warning"  # A vital's single 3 is called as its `limit`.


def _depth(context: Context) -> int:
    """All levels below alert score 3, but each is news to whoever acknowledged the last."""
    return ACVPU.index(context.care.consciousness or "alert")


def _by_points(points: dict[str, int]) -> list[str]:
    return sorted(points, key=points.__getitem__, reverse=True)


def _message(context: Context, scored: Scored, level: int) -> str:
    score, sources = scored.score, scored.sources
    points = score.points
    parts = [
        f"{_describe(context, p, sources)} +{points[p]}" for p in _by_points(points) if points[p]
    ]
    if score.missing:
        parts.append(f"missing: {'/'.join(score.missing)}")
    if score.stale:
        parts.append(f"stale: {'/'.join(score.stale)}")
    response = f", {_RESPONSES[level]}" if level else ""
    return f"NEWS2 {score.total}{response} ({', '.join(parts)})"


def _describe(context: Context, parameter: str, sources: dict[str, str]) -> str:
    if signal := sources.get(parameter):
        # Its `limit` alert gives the value, and may have a newer one from the backstop.
        history = context.sensors.histories[signal]
        return name(signal) if history.in_breach else reading(signal, history.value)
    state = context.care.consciousness or ""
    return "on oxygen" if parameter == "oxygen" else _RESPONSIVENESS.get(state, state)
