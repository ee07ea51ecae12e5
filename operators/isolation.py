"""Runs a stage so that its failure costs as little as possible, and never passes in silence."""

import math
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from operators.backstop.runs import Extreme
from operators.events import Event, Finding, StageFailed, Tick
from operators.messages import Measurement
from operators.registry import is_extension
from operators.stage import Stage
from operators.timeline.stage import TimelineStage

FAULT_SHOWN_FOR = 300.0
Report = Callable[[str, Exception], None]
Feed = Callable[[list[Event]], list[Event]]


def monitoring_fault(message: str) -> Finding:
    """Tells staff that the monitor itself, not a sensor, lost track of this bed."""
    return Finding("sensor_fault", "monitor", "present", "medium", (), message, FAULT_SHOWN_FOR)


def checked_feed(stage: Stage[Any, Any]) -> Feed:
    """Another package's stage may add and replace events, but not swallow a possible alarm."""
    if not is_extension(type(stage)):
        return stage.feed

    def feed(events: list[Event]) -> list[Event]:
        out = list(stage.feed(list(events)))
        if Counter(map(type, events)) - Counter(map(type, out)):
            raise ValueError("a stage must pass on the events that it was given")
        return out

    return feed


def feed_isolated(
    stage: Stage[Any, Any], events: list[Event], report: Report, checked: bool = True
) -> list[Event]:
    """Run one stage. If it raises, restart it, keep what can be kept and raise an alert."""
    try:
        return checked_feed(stage)(events) if checked else stage.feed(events)
    except Exception as error:
        report(stage.name, error)
    return recover(stage, events)


def recover(stage: Stage[Any, Any], events: list[Event]) -> list[Event]:
    """After `feed` raised: restart the stage, and let what it cannot take go around it."""
    fault = monitoring_fault(
        f"Monitoring of this bed hit an internal error ({stage.name}) and restarted: "
        "check the patient"
    )
    feed, exceptions, undecided = checked_feed(stage), 1, False
    survivors: list[Event] = []
    _restart(stage)
    for event in (fault, *events):
        try:
            survivors += feed([event])
        except Exception:
            exceptions += 1
            undecided |= isinstance(event, Tick | Extreme | Finding) and event is not fault
            _restart(stage)
            # Later stages rely on the order that the timeline gives to measurements.
            if not (isinstance(stage, TimelineStage) and isinstance(event, Measurement)):
                survivors.append(event)
    clocked = (event.t for event in events if isinstance(event, Tick | Measurement))
    failure = StageFailed(stage.name, max(clocked, default=-math.inf), exceptions, undecided)
    return [failure, *survivors]


def _restart(stage: Stage[Any, Any]) -> None:
    with suppress(Exception):  # The next `feed` then fails too, and is counted.
        stage.restart()
