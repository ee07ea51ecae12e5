"""One patient's stages, in order, and their checkpoint."""

from collections.abc import Iterable, Sequence
from typing import Any

import msgspec

from operators.alerts.care import Care
from operators.events import Event
from operators.isolation import FAULT_SHOWN_FOR, Report, feed_isolated, monitoring_fault
from operators.messages import PatientSettings
from operators.packing import pack, unpack
from operators.registry import built_in, is_extension, settings_of, stages_for
from operators.settings import Settings
from operators.stage import Stage
from operators.timeline.stage import TimelineStage

__all__ = ["FAULT_SHOWN_FOR", "Bed", "UnreadableCheckpointError", "monitoring_fault", "warm_up"]

STAGES = built_in()
FORMAT_VERSION = 1


class UnreadableCheckpointError(ValueError):
    """The bytes are damaged, or were written by a later release."""


class _Checkpoint(msgspec.Struct):
    version: int
    stages: dict[str, bytes] = {}


def warm_up(settings: Settings) -> None:
    for stage in stages_for(settings):
        stage.warm_up(settings_of(stage, settings))


def checkpoint_of(stages: Iterable[Stage[Any, Any]]) -> bytes:
    parts = {}
    for stage in stages:
        try:
            parts[stage.name] = stage.snapshot()
        except Exception:
            if not is_extension(type(stage)):
                raise
            parts[stage.name] = b""  # Reported when it is opened; the other stages are kept.
    return pack(_Checkpoint(FORMAT_VERSION, parts))


def restore(stages: Sequence[Stage[Any, Any]], checkpoint: bytes) -> list[Event]:
    """Returns a finding for each stage of another package that could not read its part."""
    faults: list[Event] = []
    try:
        stored = unpack(checkpoint, _Checkpoint)
        if stored.version != FORMAT_VERSION:
            raise ValueError(f"format {stored.version}, expected {FORMAT_VERSION}")
        limits = _limits_for_newer_stages(stages, stored.stages)
        for stage in stages:
            try:
                if stage.name in stored.stages:
                    stage.restore(stored.stages[stage.name])
                if limits is not None and stage.follows_limits and _is_older(stage, stored.stages):
                    stage.feed([limits])
            except Exception:
                if not is_extension(type(stage)):
                    raise
                lost = f"The {stage.name} stage restarted without its history: check the patient"
                faults.append(monitoring_fault(lost))
    except (ValueError, TypeError, msgspec.DecodeError, RecursionError) as error:
        raise UnreadableCheckpointError(str(error)) from error
    return faults


def _is_older(stage: Stage[Any, Any], parts: dict[str, bytes]) -> bool:
    """Every stage that follows limits has kept them since there were profiles."""
    return stage.name not in parts or "profiles" not in parts


class _StoredChart(msgspec.Struct):
    care: Care


class _StoredAlerts(msgspec.Struct):
    chart: _StoredChart


def _limits_for_newer_stages(
    stages: Sequence[Stage[Any, Any]], parts: dict[str, bytes]
) -> PatientSettings | None:
    """A checkpoint older than one of the stages may hold the patient's limits in `alerts` alone."""
    if "alerts" not in parts or all(stage.name in parts for stage in stages):
        return None
    care = unpack(parts["alerts"], _StoredAlerts).chart.care
    return PatientSettings(stages[0].patient, 0, {**care.limits}, 2 if care.spo2_scale == 2 else 1)


class Bed:
    """All stages of one patient, without a dataflow.

    >>> from wardstream import Alert, End, Settings, Vitals
    >>> readings = [Vitals("p1", float(t), {"spo2": 89.0}) for t in range(60)]
    >>> events = Bed("p1", Settings()).feed([*readings, End()])
    >>> next((e.state, e.condition, e.signals) for e in events if isinstance(e, Alert))
    ('raised', 'limit', ('spo2',))
    """

    __slots__ = ("faults", "patient", "stages", "timeline")

    def __init__(self, patient: str, settings: Settings) -> None:
        self._hold([stage(patient, settings_of(stage, settings)) for stage in stages_for(settings)])

    @classmethod
    def of(cls, stages: list[Stage[Any, Any]]) -> "Bed":
        bed = cls.__new__(cls)
        bed._hold(stages)
        return bed

    def _hold(self, stages: list[Stage[Any, Any]]) -> None:
        assert isinstance(stages[0], TimelineStage)
        self.patient, self.stages, self.timeline = stages[0].patient, stages, stages[0]
        self.faults: list[Event] = []
        """Met while opening its checkpoint, and reported with the next input."""

    @property
    def heard_until(self) -> float:
        return self.timeline.heard_until

    def feed(self, messages: Iterable[Event]) -> list[Event]:
        """Run every stage, letting exceptions out. The dataflow isolates them instead."""
        events, self.faults = [*self.faults, *messages], []
        for stage in self.stages:
            events = stage.feed(events)
        return self.timeline.on_input_clock(events)

    def feed_stage(self, index: int, events: list[Event], report: Report) -> list[Event]:
        """Run one stage. If it raises, restart it, keep what can be kept and raise an alert."""
        events, self.faults = [*self.faults, *events], []
        return feed_isolated(self.stages[index], events, report)

    def snapshot(self) -> bytes:
        return checkpoint_of(self.stages)

    @classmethod
    def restored(cls, patient: str, settings: Settings, snapshot: bytes) -> "Bed":
        bed = cls(patient, settings)
        bed.faults = restore(bed.stages, snapshot)
        return bed
