"""All of one bed's sensors: takes in their samples, and knows which of them are there."""

import math
from collections.abc import Container, Iterable

import numpy as np
from msgspec import Struct, field

from operators.alerts.bounds import Bounds
from operators.alerts.sensors.cadence import SLOW_STEP
from operators.alerts.sensors.history import SignalHistory
from operators.alerts.sensors.line import PRESSURES, ArterialLine
from operators.alerts.settings import LimitSettings
from operators.events import DEVICE_PREFERRED_FOR, Chunk, Derived, Evidence
from operators.messages import Vitals
from operators.results import Sample
from operators.signals import VITALS
from operators.vitals.validity import in_range

_SENSOR_OF_WAVEFORM = {"beat": "ecg", "ppg": "oximeter", "abp": "bp"}
# These describe other sensors, not the patient.
_AUXILIARY = frozenset({"accel_x", "accel_y", "accel_z", "impedance", "lead_off"})
# Seconds: the 8 for which cleaning holds a sample, and more than a dropout.
_AWAY = 18.0


class Sensors(Struct, gc=False):
    tick: float = -math.inf
    began: float = math.inf
    histories: dict[str, SignalHistory] = {}
    heard: dict[str, float] = {}
    """The tick before each waveform channel's, or the beat messages', latest data."""
    intervals: dict[str, tuple[float, float]] = {}
    """This patient's normal, not yet cut to the limits, which may change."""
    evidence: dict[str, str] = {}
    """What each source other than a vital finds abnormal."""
    derived_from: dict[str, str] = {}
    """The waveform behind each vital that no device reports itself."""
    reported_at: dict[str, float] = {}
    began_at_zero: list[str] = []
    line: ArterialLine = field(default_factory=ArterialLine)
    frozen: tuple[str, ...] = ()
    changed: bool = True
    """A signal has come or gone, or is still missing."""

    def start_second(self, t: float) -> None:
        if self.began > t:
            self.began, self.heard = t, dict.fromkeys(self.heard, t)
        self.tick = t

    def watch_all(self) -> None:
        """After a change of limits."""
        self.changed = True
        for history in self.histories.values():
            history.watched = True

    def take_sample(
        self, sample: Sample, bounds: dict[str, Bounds], settings: LimitSettings
    ) -> SignalHistory | None:
        """Returns the signal's history if the sample changed it."""
        t, signal, value = sample.t, sample.signal, sample.value
        history = self.histories.get(signal)
        if value is None:
            if history is None or history.missing:
                return None
            history.missing = self.changed = True
        elif (
            (sample.state != "clean" and not (sample.raw and in_range(signal, sample.raw)))
            or (self.line.flat and signal in PRESSURES and t in self.line.flat)
            or (not value and history is not None and history.unplugged)
        ):
            return None
        elif history is not None:
            self.changed |= history.missing or history.by_hand
            history.observe(t, value, bounds[signal], settings)
        elif value == 0 and signal not in self.began_at_zero:
            self.began_at_zero.append(signal)  # A first reading of 0 waits for a second.
        elif signal in bounds:
            history = self.histories[signal] = SignalHistory.starting(t, value, max(self.tick, t))
            history.weigh(1.0, bounds[signal], settings)
            self.changed = True
        return history

    def take_by_hand(self, vitals: Vitals, bounds: dict[str, Bounds]) -> list[str]:
        """Returns the signals taken: a good reading does not overrule a live monitor's bad one."""
        t, taken, self.changed = vitals.t, [], True
        for signal, own in bounds.items():
            value = vitals.values.get(signal)
            if value is None or not in_range(signal, value):
                continue
            history = self.histories.setdefault(signal, SignalHistory.starting(t, value, t))
            if not history.is_live or own.excess(value) > max(own.excess(history.value), 0):
                history.observe_by_hand(t, float(value), own)
                taken.append(signal)
        return taken

    def note_vitals(self, vitals: Vitals) -> None:
        """What a device's message says beyond its samples."""
        if vitals.heartbeat or self.reported_at:
            for signal, value in vitals.values.items():
                if signal in self.histories:
                    self.histories[signal].filtered = vitals.heartbeat is not None
                if value and signal in self.reported_at:
                    self.reported_at[signal] = self.tick
                    self.derived_from.pop(signal, None)
        if "dbp" in vitals.values:
            self.line.read(vitals.t, vitals.values)

    def note_derived(self, derived: Derived) -> None:
        signal, source = derived.signal, derived.source
        reported = self.reported_at.setdefault(signal, -math.inf)
        if derived.value is not None and self.tick - reported > DEVICE_PREFERRED_FOR:
            self.derived_from[signal] = _SENSOR_OF_WAVEFORM.get(source, source)

    def note_chunk(self, chunk: Chunk) -> None:
        if chunk.channel in _AUXILIARY or not chunk.samples.size:
            return
        last = chunk.samples.item(-1)
        if last == last or not np.isnan(chunk.samples).all():
            self.heard[chunk.channel] = self.tick

    def note_evidence(self, evidence: Evidence) -> None:
        self.evidence.pop(evidence.source, None)
        if evidence.abnormal:
            self.evidence[evidence.source] = evidence.message or evidence.source.replace("_", " ")

    def review_losses(self, silence: float) -> dict[str, float]:
        """The signals and channels that are lost, and when each was last heard."""
        lost = {signal: h.t for signal, h in self.histories.items() if h.missing or h.sensor_off}
        if self.derived_from.get("hr") == "radar":
            lost.pop("hr", None)  # Radar finds a heartbeat only now and then.
        for channel, heard in self.heard.items():
            if self.tick - heard > silence:
                lost[channel] = heard
        self.changed = bool(lost) or not self.histories
        return lost

    def is_monitored(self, lost: Container[str]) -> bool:
        """Whether any continuous signal is left."""
        return any(channel not in lost for channel in self.heard) or any(
            not (history.missing or history.sensor_off or history.is_spot_check(self.tick))
            for history in self.histories.values()
        )

    def away(self) -> set[str]:
        """The continuous signals that have stopped, though they may not be missing yet."""
        return {
            signal
            for signal, history in self.histories.items()
            if history.is_continuous and self.tick - history.t > max(_AWAY, 2.5 * history.step)
        }

    def retire(self, signal: str) -> None:
        """Stop expecting its sensor. Readings by hand stay."""
        self.heard.pop(signal, None)
        history = self.histories.pop(signal, None)
        if history is not None and history.sensor_off:
            history.step = history.gap = math.inf
            history.sensor_off = history.missing = False
            self.histories[signal] = history

    def deviant(self, bounds: dict[str, Bounds]) -> list[str]:
        found, intervals = [], self.intervals
        for signal, history in self.histories.items():
            value, own, learnt = history.value, bounds[signal], intervals.get(signal)
            if learnt and learnt[0] <= value <= learnt[1] and own.low <= value <= own.high:
                continue  # The usual case, settled without a call.
            if not history.missing and self.deviates(signal, value, own):
                found.append(signal)
        return found

    def interval(self, signal: str, bounds: Bounds) -> tuple[float, float]:
        """The signal's normal interval: before one is learnt, its limits."""
        (low, high), (least, most) = self.intervals.get(signal, bounds.limits), bounds.limits
        low, high = low if low > least else least, high if high < most else most
        return (low, high) if low < high else bounds.limits

    def deviates(self, signal: str, value: float, bounds: Bounds) -> bool:
        if not bounds.low <= value <= bounds.high:
            return True
        low, high = self.intervals.get(signal, bounds.limits)
        half = VITALS[signal].resolution / 2
        if low - half <= value <= high + half:
            return False
        return self.interval(signal, bounds) != bounds.limits

    def device(self, signal: str) -> str:
        return self.derived_from.get(signal) or VITALS[signal].device

    def are_slow(self, signals: Iterable[str]) -> bool:
        """Whether none of them is fast enough for cleaning to have taken out its artefacts."""
        return not any(s in self.histories and self.histories[s].step < SLOW_STEP for s in signals)

    def in_breach(self, signal: str) -> bool:
        return signal in self.histories and self.histories[signal].in_breach
