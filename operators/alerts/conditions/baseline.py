"""When a patient's normal intervals are learnt, and from which records."""

import math
from collections.abc import Container

import numpy as np
from msgspec import Struct

from operators.alerts.bounds import Bounds
from operators.alerts.conditions.learning import learn_intervals
from operators.alerts.sensors.bed import Sensors
from operators.alerts.settings import BaselineSettings
from operators.alerts.traits import SLOT
from operators.signals import VITALS

_NAMES = tuple(VITALS)
_MOST_RECORDS, _FEWEST_RECORDS = 120, 8
_RECORD = np.dtype((np.float32, len(_NAMES)))


class Baseline(Struct):
    records: bytes = b""
    """A float32 for each vital of the catalogue, NaN where there was none to believe."""
    began: float = 0.0
    newest: float = -math.inf
    learnt_at: float = -math.inf
    renewing: bool = False
    """The records may replace known intervals: the patient was settled throughout."""
    width: int = 9
    """How many vitals the catalogue had when the records were taken."""

    def review(
        self,
        sensors: Sensors,
        doubted: Container[str],
        settled: bool,
        bounds: dict[str, Bounds],
        settings: BaselineSettings,
    ) -> dict[str, tuple[float, float]]:
        """Collect this slot's record if training is due. Returns any intervals that were learnt.

        Unless the patient is `settled`, only signals that have no interval yet are learnt.
        """
        if self.width != len(_NAMES):
            self.records, self.width = b"", len(_NAMES)
        due = settled and sensors.tick - self.learnt_at >= settings.relearn_after
        known = sensors.histories.keys() <= sensors.intervals.keys()
        unlearnt = () if known else sensors.histories.keys() - sensors.intervals.keys()
        if not due and (not unlearnt or all(sensors.histories[s].missing for s in unlearnt)):
            self.records = b""
            return {}
        if not self.records:
            self.began, self.renewing = sensors.tick, due
        self.renewing &= due
        self._collect(sensors, doubted, settings)
        enough = len(self.records) >= _FEWEST_RECORDS * _RECORD.itemsize
        if not enough or sensors.tick - self.began < settings.training - SLOT:
            return {}
        records, self.records = np.frombuffer(self.records, _RECORD).astype(float), b""
        learnt = _learn(records, bounds, settings)
        if not sensors.intervals or self.renewing:
            self.learnt_at = sensors.tick
        else:
            learnt = {s: interval for s, interval in learnt.items() if s not in sensors.intervals}
        return learnt

    def _collect(
        self, sensors: Sensors, doubted: Container[str], settings: BaselineSettings
    ) -> None:
        live = {s: t for s, t in sensors.histories.items() if not t.missing and s not in doubted}
        newest = max((history.t for history in live.values()), default=self.newest)
        spacing = settings.training / _MOST_RECORDS
        if newest == self.newest or 0 < newest - self.newest < spacing:
            return
        self.newest = newest
        record = np.array([live[s].value if s in live else math.nan for s in _NAMES], np.float32)
        self.records = self.records[(1 - _MOST_RECORDS) * _RECORD.itemsize :] + record.tobytes()


def _learn(
    records: np.ndarray, bounds: dict[str, Bounds], settings: BaselineSettings
) -> dict[str, tuple[float, float]]:
    signals, columns, ill = [], [], {}
    for signal, column in zip(_NAMES, records.T, strict=True):
        known = np.sort(column[column == column])
        if 2 * len(known) < len(column):
            continue
        middle = float(known[len(known) // 2])
        if bounds[signal].excess(middle) > 0:
            ill[signal] = bounds[signal].limits  # Illness is never learnt as normal.
        else:
            signals.append(signal)
            columns.append(np.where(column == column, column, middle))
    return ill | (learn_intervals(signals, np.column_stack(columns), settings) if signals else {})
