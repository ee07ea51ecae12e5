"""The ward as the page shows it. Other threads write to it while the web server reads."""

import math
import re
import threading
import time
from collections.abc import Callable
from functools import lru_cache
from typing import Any

from operators.alerts.settings import AlertSettings
from operators.messages import Admit, Discharge, Measurement, Message
from operators.results import Alert, Sample
from operators.updates import BeatsUpdate, VitalsUpdate
from wardstream.station.arrivals import GRACE, Timeouts
from wardstream.station.bed import BedState
from wardstream.station.episodes import RANK
from wardstream.station.history.store import History, Update
from wardstream.station.limits import care_of
from wardstream.station.views import Care, Detail, Interruption, Tile, WardView

MOST_BEDS = 2000
STRAGGLERS = 5.0
"""Seconds after a discharge in which other topics may still speak of the patient."""
NOT_SENT = "Actions from this page do not reach the monitor: {}."
NOT_STORED = "The 24 h look-back is not being stored, and may be incomplete: {}."


class Board:
    def __init__(
        self,
        timeouts: Timeouts,
        prefix: str = "",
        clock: Callable[[], float] = time.monotonic,
        settings: AlertSettings | None = None,
    ) -> None:
        """Shows the patients whose id starts with `prefix`. `settings` are the ward's."""
        self.prefix = prefix
        self.settings = settings or AlertSettings()
        self.limits = self.settings.limits
        self.history = History(prefix)
        self.note = ""
        """A line for the page's header."""
        self.fault = ""
        """What the feed knows to be wrong."""
        self.cannot_read = self.cannot_send = ""
        """Kafka cannot be reached, or denies a right."""
        self._timeouts = timeouts
        self._clock = clock
        self._lock = threading.Lock()
        self._beds: dict[str, BedState] = {}
        self._discharged: dict[str, float] = {}
        self._leaving: dict[str, Admit | None] = {}
        """Discharges that no replica has answered yet, and any admission that followed."""
        self._heard = -math.inf
        self._began = clock()
        self._turned_away = -math.inf

    @property
    def unready(self) -> str:
        return self.cannot_read or self.cannot_send

    def add(self, update: Update, age: float = 0.0, sent_at: float | None = None) -> None:
        """`age` is how many seconds ago it was published, and `sent_at` Kafka's timestamp."""
        self.history.add(update, time.time() - age if sent_at is None else sent_at)
        self.show(update, age)

    def show(self, update: Update, age: float = 0.0) -> None:
        """Change the present, and leave the history alone."""
        with self._lock:
            at = self._clock() - age
            if not isinstance(update, Message):
                self._heard = max(self._heard, at)
            if isinstance(update, VitalsUpdate) and update.discharged:
                self._discharge(update.patient, at)
            elif isinstance(update, Discharge):
                self._note_leaving(update.patient, at)
            elif bed := self._bed_of(update, at):
                if isinstance(update, VitalsUpdate):
                    bed.add_vitals(update, at)
                elif isinstance(update, BeatsUpdate):
                    bed.add_beats(update, at)
                elif isinstance(update, Alert):
                    bed.episodes.add(update)
                else:
                    bed.add_input(update, at)
                if isinstance(update, Admit) and update.patient in self._leaving:
                    self._leaving[update.patient] = update

    def _bed_of(self, update: Update, at: float) -> BedState | None:
        """Sensors alone earn a tile, so that a bed which no replica monitors is seen."""
        patient = update.patient
        if isinstance(update, Message) and not isinstance(update, Measurement | Admit):
            return None
        if isinstance(update, VitalsUpdate) and not update:
            return None  # An idle replica's sign of life.
        if patient in self._beds or not patient.startswith(self.prefix):
            return self._beds.get(patient)
        if self._just_left(patient, at) and not isinstance(update, VitalsUpdate | Admit):
            return None
        return self._new_bed(patient, at)

    def _new_bed(self, patient: str, at: float) -> BedState | None:
        if len(self._beds) >= MOST_BEDS:
            self._turned_away = self._clock()
            return None
        bed = self._beds[patient] = BedState(patient, at, self._timeouts)
        return bed

    def _just_left(self, patient: str, at: float) -> bool:
        return at < self._discharged.get(patient, -math.inf) + STRAGGLERS

    def _note_leaving(self, patient: str, at: float) -> None:
        if (bed := self._beds.get(patient)) is None:
            return
        if not self._just_left(patient, at):
            self._leaving[patient] = None
        elif not bed.results.started:
            del self._beds[patient]  # The replica's answer overtook its admission and discharge.

    def _discharge(self, patient: str, at: float) -> None:
        self._beds.pop(patient, None)
        self._discharged.pop(patient, None)
        self._discharged[patient] = at
        if len(self._discharged) > MOST_BEDS:
            del self._discharged[next(iter(self._discharged))]
        if (admit := self._leaving.pop(patient, None)) and (bed := self._new_bed(patient, at)):
            bed.add_input(admit, at)

    def recall(self, patient: str, name: str, age: float, readings: list[Sample]) -> None:
        """Add what only the history knows: a stay last heard of `age` ago, and spot checks."""
        with self._lock:
            now, bed = self._clock(), self._beds.get(patient)
            unseen = bed is None and patient not in self._discharged
            if unseen and (bed := self._new_bed(patient, now - age)):
                bed.bed = name
            for sample in readings:
                if bed and sample.signal not in bed.series:
                    bed.add_sample(sample, now - max(0, bed.clock.time(now) - sample.t))

    def view(self, traces: bool = True) -> WardView:
        with self._lock:
            now = self._clock()
            stop = self._interruption(now)
            tiles = [bed.tile(now, stop is not None) for bed in self._beds.values()]
            for tile, bed in zip(tiles, self._beds.values(), strict=True):
                if traces and not (stop or tile.trouble) and (lead := bed.live_lead(now)):
                    tile.ecg = lead.trace()
            stop = stop or self._common_interruption(tiles, now)
            overflowing = now - self._turned_away < self._timeouts.idle
        warnings = [self.fault] if self.fault and not (stop and stop.detail) else []
        warnings += [NOT_SENT.format(self.cannot_send)] if self.cannot_send else []
        if self.history.problem and not self.cannot_read:
            warnings.append(NOT_STORED.format(self.history.problem))
        return WardView(stop, sorted(tiles, key=_urgency), overflowing, self.note, warnings)

    def detail(self, patient: str) -> Detail | None:
        with self._lock:
            now, bed = self._clock(), self._beds.get(patient)
            stopped = self._interruption(now) is not None
            return bed.detail(now, stopped, self.limits) if bed else None

    def tile(self, patient: str) -> Tile | None:
        with self._lock:
            now, bed = self._clock(), self._beds.get(patient)
            return bed.tile(now, self._interruption(now) is not None) if bed else None

    def care(self, patient: str) -> Care | None:
        with self._lock:
            bed = self._beds.get(patient)
            return care_of(bed.status, self.limits) if bed and bed.status else None

    def occupants(self, name: str) -> list[str]:
        with self._lock:
            return [p for p, bed in self._beds.items() if natural(bed.bed) == natural(name)]

    def time_at(self, patient: str) -> float:
        """The time now on this bed's own clock."""
        with self._lock:
            bed = self._beds.get(patient)
            return round(bed.clock.time(self._clock()) if bed else time.time(), 3)

    def _interruption(self, now: float) -> Interruption | None:
        if self._heard == -math.inf:
            return Interruption("starting", int(now - self._began), self.fault)
        # Unlike a sensor's, this interval is known: a replica with nothing to say still says so.
        if now - self._heard <= self._timeouts.second + GRACE:
            return None
        return Interruption("stopped", int(now - self._heard), self.fault)

    def _common_interruption(self, tiles: list[Tile], now: float) -> Interruption | None:
        """Results arrive, yet not one bed has anything current to show."""
        tiles = [tile for tile in tiles if not tile.standby]
        if not tiles or any(not tile.trouble and tile.quality.grade != "none" for tile in tiles):
            return None
        if interruptions := [tile.trouble for tile in tiles if tile.trouble]:
            return min(interruptions, key=lambda each: each.seconds)
        quiet = now - max(max(bed.sensors.last, bed.first_at) for bed in self._beds.values())
        return Interruption("silent", int(quiet)) if quiet > self._timeouts.delay else None


def _urgency(tile: Tile) -> tuple[Any, ...]:
    """NEWS2 counts by its bands only, or tiles would swap places at every point."""
    seen = bool(tile.alerts) and not (tile.alerts[0].alert.sounds or tile.trouble)
    total = tile.news2.total if tile.news2 else 0
    band = (total >= 5) + (total >= 7)
    return -RANK[tile.priority], seen, -band, natural(tile.bed or tile.patient), tile.patient


@lru_cache(2 * MOST_BEDS)
def natural(name: str) -> str:
    """Sorts bed 2 before bed 10, whatever the case and spacing."""
    return re.sub(r"[0-9]+", lambda digits: digits[0].zfill(12), "".join(name.casefold().split()))
