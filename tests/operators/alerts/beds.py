"""Scripted patients for the alert stage's tests."""

from operators.alerts.settings import AlertSettings
from operators.alerts.stage import AlertStage
from operators.bed import Bed
from operators.events import End, Tick
from operators.messages import Vitals
from operators.results import Alert
from operators.settings import Settings

WELL = {"hr": 72, "pulse": 72, "resp": 15, "spo2": 97}
IMMEDIATE = Settings(alerts=AlertSettings(policy="immediate"))


def readings(start, end, step=1, base=WELL, **changes):
    """A change is a value or a function of time; `heart` sets both hr and pulse."""
    if "heart" in changes:
        changes["hr"] = changes["pulse"] = changes.pop("heart")
    return [
        Vitals("p", t, {s: v(t) if callable(v) else v for s, v in (base | changes).items()})
        for t in range(start, end, step)
    ]


def ramp(start, end, first, last):
    return lambda t: round(first + (last - first) * min(max((t - start) / (end - start), 0), 1), 1)


def of_type(kind, events):
    return [event for event in events if type(event) is kind]


def watch(*parts, policy="immediate", **settings):
    """Under `immediate` every condition shows with its own priority and its whole text."""
    messages = [m for part in parts for m in (part if isinstance(part, list) else [part])]
    return Bed("p", Settings(alerts=AlertSettings(policy=policy, **settings))).feed(
        [*messages, End()]
    )


def alerts(*parts, kind=None, **settings):
    return [a for a in of_type(Alert, watch(*parts, **settings)) if kind in (None, a.kind)]


def scripted(seconds, script, policy="immediate"):
    """The stage alone: `script` gives the events in front of each tick."""
    events = [e for t in range(seconds) for e in (*script.get(t, ()), Tick(float(t)))]
    found = of_type(Alert, AlertStage("p", AlertSettings(policy=policy)).feed(events))
    return [alert for alert in found if alert.condition != "no_data"]


def story(found):
    return [(alert.state, alert.condition, alert.priority) for alert in found]


def first(found, condition):
    return next(alert for alert in found if alert.condition == condition)


def conditions(found):
    return {alert.condition for alert in found}
