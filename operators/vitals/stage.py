"""Routes readings to their tracks, and gathers samples, forecasts and risk on each tick."""

import math

import numpy as np
from msgspec import Struct, field
from msgspec.structs import replace

from operators.alerts.sensors.zeros import LastReading, Zeros, false_zeros_alone
from operators.events import Derived, End, Event, Finding, Past, Tick
from operators.messages import Vitals
from operators.results import Forecast, Risk, Sample
from operators.signals import VITALS
from operators.stage import Stage
from operators.vitals.advance import DERIVED, END, REFUTED
from operators.vitals.migration import StoredTrack, table_of
from operators.vitals.risk import overall_risk
from operators.vitals.runner import Runner
from operators.vitals.settings import VitalsSettings
from operators.vitals.sources import Source
from operators.vitals.table import TrackTable
from operators.vitals.validity import in_range


class VitalsState(Struct):
    tracks: dict[str, StoredTrack] = {}
    """Of an older checkpoint, until the first input moves them to `table`."""
    sources: dict[str, Source] = {}
    """Only for signals that have been derived from a waveform or radar."""
    zeros: Zeros = field(default_factory=Zeros)
    asystole: bool = False
    table: TrackTable = field(default_factory=TrackTable)
    manual: TrackTable | None = None
    """Readings taken by hand, apart so that they leave the sensors' cadence alone."""


class VitalsStage(Stage[VitalsSettings, VitalsState]):
    __slots__ = ("_manual", "_sensors")

    name = "vitals"
    state_type = VitalsState

    def __init__(self, patient: str, settings: VitalsSettings) -> None:
        super().__init__(patient, settings)
        self._open()

    def restore(self, snapshot: bytes) -> None:
        super().restore(snapshot)
        self._open()

    def restart(self) -> None:
        super().restart()
        self._open()

    def feed(self, events: list[Event]) -> list[Event]:
        state = self.state
        if state.tracks:
            state.table, state.tracks = table_of(state.tracks), {}
            self._open()
        sensors = self._sensors
        out: list[Event] = []
        for event in events:
            if type(event) is Tick:
                risk = sensors.run(float(event.t), out) if state.table.signals else math.nan
                if self._manual is not None:
                    risk = self._tick_manual(self._manual, float(event.t), risk, out)
                if risk == risk:
                    out.append(Risk(event.t, risk))
            elif type(event) is Vitals:
                self._reading(event, out)
            elif type(event) is Derived:
                self._derived(event, out)
            elif type(event) is Finding and event.condition == "asystole":
                state.asystole = event.status == "present"
            elif type(event) is Past and isinstance(event.message, Vitals):
                out += _history(event.message)
            elif type(event) is End:
                for runner in filter(None, (sensors, self._manual)):
                    runner.run(END, out)
            out.append(event)
        if sensors.queue or self._manual is not None:
            for runner in filter(None, (sensors, self._manual)):
                runner.catch_up(out)
        return out

    @classmethod
    def warm_up(cls, settings: VitalsSettings) -> None:
        stage = cls("", settings)
        for t, value in enumerate(70 + np.cumsum(np.sin(np.arange(40.0) ** 2))):
            by = "" if t else "hand"
            stage.feed([Vitals("", float(t), {"hr": float(value)}, by=by), Tick(float(t))])

    def _open(self) -> None:
        manual = self.state.manual
        self._sensors = Runner(self.state.table, self.settings)
        self._manual = None if manual is None else Runner(manual, self.settings, manual=True)

    def _reading(self, message: Vitals, out: list[Event]) -> None:
        state, t, values = self.state, message.t, message.values
        if message.by:
            if self._manual is None:
                state.manual = TrackTable()
                self._manual = Runner(state.manual, self.settings, manual=True)
            self._manual.enqueue(t, 0.0, values, None, out)
            return
        trusts: dict[str, float] | None = None
        if state.zeros.concerned_by(values):
            self._sensors.catch_up(out)
            trusts = dict.fromkeys(state.zeros.false_zeros(t, values, self._last), REFUTED)
        if state.sources:
            trusts = trusts or {}
            values = self._weigh_against_waveforms(t, values, trusts)
        self._sensors.enqueue(t, message.heartbeat or 0.0, values, trusts, out)

    def _last(self, signal: str) -> LastReading | None:
        track = self.state.table.get(signal)
        if track is None or not track["length"]:
            return None
        t = float(track["last_heard"])
        return LastReading(t, float(track["last_value"]), track["missing"], track["last_slot"] == t)

    def _weigh_against_waveforms(
        self, t: float, values: dict[str, float | None], trusts: dict[str, float]
    ) -> dict[str, float | None]:
        """Sets the trust in the device's readings, and leaves out gaps that a waveform fills."""
        for signal, source in self.state.sources.items():
            if signal not in values:
                continue
            raw, deriving = values[signal], source.deriving(t)
            # A waveform that shows beats refutes the device's zero as well.
            beating = deriving and signal != "resp" and not self.state.asystole
            refuted = raw == 0 and (beating or signal in trusts)
            if raw is not None and not refuted and in_range(signal, raw):
                if (trust := source.device_reading(t)) != 1:
                    trusts[signal] = trust
            elif deriving:
                values = {name: value for name, value in values.items() if name != signal}
        return values

    def _derived(self, derived: Derived, out: list[Event]) -> None:
        quiet_ecg = derived.source == "ecg" and derived.value is None and derived.trust == 1
        if self.state.asystole and quiet_ecg:
            # Treating this as a gap would hold the last healthy rate through an arrest.
            derived = replace(derived, value=0.0)
        sources, signal, value = self.state.sources, derived.signal, derived.value
        if signal not in sources:
            self._sensors.catch_up(out)
            sources[signal] = Source.joining(self.state.table.get(signal))
        if sources[signal].takes(derived) and value is not None and in_range(signal, value):
            self._sensors.enqueue(derived.t, DERIVED, {signal: value}, {signal: derived.trust}, out)

    def _tick_manual(self, manual: Runner, now: float, risk: float, out: list[Event]) -> float:
        """They are forecast, and count in the risk, where no sensor gives the signal."""
        if not manual.queue and risk != risk:
            return risk
        table, results = self.state.table, list[Event]()
        manual.run(now, results)
        missing = table.tracks["missing"].tolist()
        sensed = {signal for signal, gone in zip(table.signals, missing, strict=True) if not gone}
        kept = [e for e in results if not (type(e) is Forecast and e.signal in sensed)]
        out += kept
        if risk != risk and Forecast not in map(type, kept):
            return risk
        counted = [signal not in sensed for signal in manual.table.signals]
        return overall_risk(np.r_[table.tracks["risk"], manual.table.tracks["risk"][counted]])


def _history(message: Vitals) -> list[Event]:
    """Old readings may come in any order, so they are published as they are, without cleaning."""
    samples: list[Event] = []
    codes, manual = () if message.by else false_zeros_alone(message.values), bool(message.by)
    for signal in VITALS:
        raw = message.values.get(signal)
        if raw is None or raw != raw:
            continue
        low, high = VITALS[signal].sensor
        value = min(max(float(raw), low), high)
        sample = Sample(float(message.t), signal, float(raw), value, "clean", True, manual)
        if signal in codes or not in_range(signal, raw):
            sample.value, sample.state = None, "missing"
        elif value != raw:
            sample.state = "restored"
        samples.append(sample)
    return samples
