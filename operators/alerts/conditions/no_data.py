"""`no_data`: a sensor, or the whole bed, is not being monitored."""

import math

from operators.alerts.conditions.cause import Cause, Context, Ending, Verdict
from operators.alerts.wording import listed, name, reading
from operators.conditions import TECHNICAL

KEY = "no_data/bed"


def awaits_first_data(context: Context) -> bool:
    sensors = context.sensors
    return not (sensors.histories or sensors.heard or context.care.round_interval)


def check_no_data(context: Context, lost: dict[str, float], retired: list[str]) -> Verdict:
    sensors, held = context.sensors, context.holding.get(KEY)
    if retired:
        return None if lost else Ending(f"no longer monitored: {listed(map(name, retired))}", None)
    if lost:
        return _loss(context, lost, held)
    if not awaits_first_data(context):
        return held and Ending("data are arriving")
    if held or sensors.tick - sensors.began < context.settings.silence:
        return None
    message, began = "not monitored: no usable reading has come from this bed", sensors.began
    return Cause("no_data", "medium", "bed", (), message, since=began, read_at=began)


def to_retire(context: Context, lost: dict[str, float], answered_at: float) -> list[str]:
    """Sensors that staff know to be off, unless an alert or the whole bed depends on them."""
    sensors, after = context.sensors, context.settings.retire_after
    old = {s: since for s, since in lost.items() if sensors.tick - since >= after}
    if not old or answered_at == -math.inf:
        return []
    on_rounds = [signal for signal, history in sensors.histories.items() if history.sensor_off]
    # An answer to an earlier loss may still cover this one, but staff have not seen this one.
    known = [signal for signal, since in old.items() if since <= answered_at or signal in on_rounds]
    if not (on_rounds or sensors.is_monitored(lost)):
        return []
    causes = context.holding.values()
    needed = {s for cause in causes if cause.condition not in TECHNICAL for s in cause.signals}
    return [signal for signal in known if signal not in needed]


def _loss(context: Context, lost: dict[str, float], held: Cause | None) -> Cause | None:
    sensors, bounds = context.sensors, context.bounds
    monitored = sensors.is_monitored(lost)
    if held and held.signals == tuple(lost) and held.level == (not monitored):
        return None
    last = {
        s: h for s, h in sensors.histories.items() if h.missing and bounds[s].excess(h.value) > 0
    }
    message = f"no data for {listed(map(name, lost))}"
    if last:
        message += f" (last {listed(reading(s, history.value) for s, history in last.items())})"
    # A confirmed breach calls by itself.
    unseen = any(bounds[s].is_serious(h.value) and not h.in_breach for s, h in last.items())
    return Cause(
        "no_data",
        "low" if monitored and not last else "medium",
        "sensor" if monitored and not unseen else "bed",
        tuple(lost),
        message if monitored else f"not monitored: {message}",
        level=int(not monitored),
        since=max(lost.values()),
        read_at=max(lost.values()),
    )
