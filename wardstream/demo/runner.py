"""The demonstration's ends of the dataflow: a paced source, and the terminal and board as sink."""

import math
import queue
import sys
import threading
import time
from collections.abc import Iterator
from functools import partial
from itertools import count

from flows.batch import Batch, Notice
from operators.messages import Message, PatientSettings
from operators.results import Alert
from wardstream.demo.earlier import NURSE, OWN_LIMITS, earlier_hours
from wardstream.demo.kernels import Kernels
from wardstream.demo.patients import DemoPatients
from wardstream.station.board import Board
from wardstream.station.history.records import BLOCK_SECONDS
from wardstream.station.limits import limits_with

HEAD_START = 120
"""Seconds run at once before the ward goes live, so that it opens with trends and alerts."""
FIRST_ALERT_BY = 15
"""Seconds into the head start. The earlier hours are made after it, so as not to delay it."""
MOST_HEAD_START_BED_SECONDS = 12_000
MOST_INTERPRETED_BEDS = 24
LONGEST_CATCH_UP = 60.0
COLOURS = {"high": "1;31", "medium": "1;33", "low": "1;36"}


class DemoRunner:
    def __init__(self, board: Board, beds: int, scenario: str, seed: int) -> None:
        self.board = board
        self.stopping = False
        self._size, self._seed, self._mixed = beds, seed, scenario == "mixed"
        self._head_start = min(HEAD_START, MOST_HEAD_START_BED_SECONDS // beds)
        self._make_patients = partial(
            DemoPatients, beds, scenario, seed, max(10, self._head_start - 20)
        )
        self._beds: dict[str, str] = {}
        self._printed: dict[str, tuple[object, ...]] = {}
        self._actions: queue.SimpleQueue[Message] = queue.SimpleQueue()

    def stop(self) -> None:
        self.stopping = True

    def send(self, messages: list[Message]) -> None:
        for message in messages:
            self._actions.put(message)

    def batches(self, speed: float, duration: int | None, kernels: Kernels) -> Iterator[Batch]:
        while self._size > MOST_INTERPRETED_BEDS and not (self.stopping or kernels.vitals_ready):
            time.sleep(0.1)
            kernels.advance()
        patients = self._make_patients(start=math.floor(time.time()) - self._head_start)
        admissions = patients.ward.admissions()
        self._beds = {admit.patient: admit.bed for admit in admissions}
        start = patients.ward.start
        own = [(p, limits) for p, limits in OWN_LIMITS.items() if p in self._beds and self._mixed]
        # The board is not told: in the look-back these two happened hours ago.
        yield Batch([*admissions, *(PatientSettings(p, start, {**x}, by=NURSE) for p, x in own)])
        due = time.monotonic()
        for second in count(-self._head_start):
            if second > 0 and speed:
                due = max(due + 1 / speed, time.monotonic() - LONGEST_CATCH_UP)
            while not self.stopping and (wait := due - time.monotonic()) > 0:
                time.sleep(min(wait, 0.1))
            if self.stopping or second == duration:
                return
            kernels.advance()
            if second == min(0, FIRST_ALERT_BY - self._head_start):
                threading.Thread(target=self._add_earlier_hours, args=(start,), daemon=True).start()
            elif second % BLOCK_SECONDS == 0:
                self.board.history.close_blocks(time.time())
                self.board.history.prune(time.time())
            yield self._batch(patients, kernels.ecg_ready)

    def _add_earlier_hours(self, until: float) -> None:
        limits = limits_with(self.board.limits, 1)
        for update in earlier_hours(self._size, self._seed, until, limits):
            if self._mixed or not isinstance(update, PatientSettings):
                self.board.history.add(update, until, live=False)

    def _batch(self, patients: DemoPatients, with_ecg: bool) -> Batch:
        actions = [self._actions.get() for _ in range(self._actions.qsize())]
        for action in actions:
            patients.follow(action)
        inputs: list[Message | Notice] = [*actions, *patients.step(with_ecg)]
        for item in inputs:
            if isinstance(item, Message):
                self.board.add(item)
        return Batch([*inputs])

    def publish(self, batch: Batch) -> None:
        for updates in batch.updates:
            if status := updates.vitals.status:
                self._beds[updates.vitals.patient] = status.bed
            for alert in updates.alerts:
                self.board.add(alert)
                self._print(alert)
            if updates.beats:
                self.board.add(updates.beats)
            self.board.add(updates.vitals)

    def _print(self, alert: Alert) -> None:
        """Leaves out an update that only rewords an episode; the page keeps those."""
        gist = (
            alert.priority,
            alert.sounds,
            alert.latched,
            *(alert.conditions or [alert.condition]),
        )
        if alert.state != "updated" or gist != self._printed.get(alert.id):
            bed = self._beds.get(alert.patient) or alert.patient
            print(alert_line(alert, bed, sys.stdout.isatty()), flush=True)
        self._printed[alert.id] = gist
        if alert.state == "cleared":
            del self._printed[alert.id]


def alert_line(alert: Alert, bed: str, coloured: bool) -> str:
    clock = time.strftime("%H:%M:%S", time.localtime(alert.t))
    priority = f"{alert.priority.upper():6}"
    if coloured and alert.sounds:
        priority = f"\x1b[{COLOURS[alert.priority]}m{priority}\x1b[0m"
    by = f" (by {alert.by})" if alert.state == "acknowledged" and alert.by else ""
    what = f"{alert.condition}: {alert.message}{by}{' (silent)' * alert.silent}"
    return f"{clock}  {bed:7}  {priority}  alert {alert.state:12}  {what}"
