"""The stages as keyed, stateful Bytewax steps. A step owns its stages' state for each patient."""

import logging
import traceback
from collections.abc import Callable, Sequence
from functools import cache
from itertools import groupby
from time import perf_counter
from typing import Any

import bytewax.operators as op
from bytewax.operators import KeyedStream, StatefulBatchLogic
from msgspec import Struct

from operators.bed import checkpoint_of, restore
from operators.events import Event
from operators.isolation import feed_isolated
from operators.registry import StageType, is_extension, settings_of
from operators.settings import Settings
from operators.stage import Stage
from operators.timeline.clocks import Corrections
from operators.timeline.stage import TimelineStage

log = logging.getLogger(__name__)

Snapshot = tuple[str, bytes]
"""For Bytewax's own recovery: the patient, and a checkpoint of the step's stages."""


class Envelope(Struct, gc=False):
    """What passes from step to step for one patient: events, and control of the steps' state."""

    patient: str
    """Bytewax does not tell a step its key."""
    events: list[Event]
    context: Any = None
    drop: bool = False
    """Each step forgets the patient afterwards."""
    load: dict[str, Stage[Any, Any]] | None = None
    """Each step first replaces its stages with these."""
    gather: list[Stage[Any, Any]] | None = None
    """Each step adds its stages, for a checkpoint. Nothing may be fed until that is taken."""
    corrections: Corrections | None = None
    """From the timeline, to put results back on the devices' clocks."""
    heard_until: float = 0.0
    failed: tuple[str, ...] = ()
    seconds: dict[str, float] | None = None
    """If given, each stage adds the time that it took."""

    def fail(self, stage: str, error: Exception) -> None:
        log_failure(stage, error)
        self.failed += (stage,)

    def results(self) -> list[Event]:
        if self.corrections is None:
            return self.events
        return [self.corrections.undo(event) for event in self.events]


def log_failure(stage: str, error: Exception) -> None:
    # The exception's text could quote a patient's values, so only its place is logged.
    place = "".join(traceback.format_tb(error.__traceback__))
    log.error("%s in the %s stage of one bed\n%s", type(error).__name__, stage, place)


class StepLogic(StatefulBatchLogic[Envelope, Envelope, Snapshot]):
    def __init__(
        self, kinds: Sequence[StageType], settings: Settings, resume: Snapshot | None
    ) -> None:
        self._kinds, self._settings = kinds, settings
        self._stages: list[Stage[Any, Any]] = []
        self._awake: list[Stage[Any, Any]] = []
        self._wakers: frozenset[type] = frozenset()
        """Of the step's last stages, which are not fed until one of these events comes."""
        self._checked = any(map(is_extension, kinds))
        self._timeline: TimelineStage | None = None
        self._faults: Sequence[Event] = ()
        if resume is not None:
            self._open(resume[0], {})
            self._faults = restore(self._stages, resume[1])
            self._find_dormant()

    def on_batch(self, values: list[Envelope]) -> tuple[list[Envelope], bool]:
        for envelope in values:
            if envelope.load is not None or not self._stages:
                self._open(envelope.patient, envelope.load or {})
            if envelope.events:
                self._feed(envelope)
            if envelope.gather is not None:
                envelope.gather += self._stages
            if envelope.drop:
                self._stages = []
        return values, not self._stages

    def snapshot(self) -> Snapshot:
        return self._stages[0].patient, checkpoint_of(self._stages)

    def _open(self, patient: str, given: dict[str, Stage[Any, Any]]) -> None:
        self._stages = [
            given.get(kind.name) or kind(patient, settings_of(kind, self._settings))
            for kind in self._kinds
        ]
        first = self._stages[0]
        self._timeline = first if isinstance(first, TimelineStage) else None
        self._find_dormant()

    def _find_dormant(self) -> None:
        awake = self._awake = [*self._stages]
        while awake and awake[-1].is_dormant():
            awake.pop()
        self._wakers = _wakers(tuple(self._kinds[len(awake) :]))

    def _feed(self, envelope: Envelope) -> None:
        if self._faults:
            envelope.events, self._faults = [*self._faults, *envelope.events], ()
        self._run(self._awake, envelope)
        if self._wakers and not self._wakers.isdisjoint(map(type, envelope.events)):
            self._run(self._stages[len(self._awake) :], envelope)
            self._awake, self._wakers = self._stages, frozenset()
        if (timeline := self._timeline) is not None:
            envelope.heard_until = timeline.heard_until
            envelope.corrections = timeline.corrections()

    def _run(self, stages: list[Stage[Any, Any]], envelope: Envelope) -> None:
        events, seconds, checked = envelope.events, envelope.seconds, self._checked
        for stage in stages:
            started = 0.0 if seconds is None else perf_counter()
            events = feed_isolated(stage, events, envelope.fail, checked)
            if seconds is not None:
                seconds[stage.name] = perf_counter() - started
        envelope.events = events


@cache
def _wakers(kinds: tuple[StageType, ...]) -> frozenset[type]:
    return frozenset(event for kind in kinds for event in kind.woken_by)


Logic = Callable[[Sequence[StageType], Settings, Snapshot | None], StepLogic]


def stage_steps(
    up: KeyedStream[Envelope],
    stages: Sequence[StageType],
    settings: Settings,
    timeline_logic: Logic = StepLogic,
) -> KeyedStream[Envelope]:
    """A step costs some 4 µs a patient, so neighbours that declare the same `step` share one."""
    used: set[str] = set()
    for name, group in groupby(stages, lambda stage: stage.step or stage.name):
        kinds = tuple(group)
        logic = timeline_logic if kinds[0] is TimelineStage else StepLogic
        name = f"{name}_{kinds[0].name}" if name in used else name
        used.add(name)
        up = op.stateful_batch(name, up, _builder(logic, kinds, settings))
    return up


def _builder(
    logic: Logic, kinds: Sequence[StageType], settings: Settings
) -> Callable[[Snapshot | None], StepLogic]:
    return lambda resume: logic(kinds, settings, resume)
