"""Summarises results minute by minute, and joins the summaries into trends."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

import numpy as np

from operators.alerts.conditions.news2_chart import MEASURED
from operators.signals import VITALS
from operators.updates import VitalsUpdate
from wardstream.station.history.records import (
    BLOCK_MINUTES,
    BLOCK_SECONDS,
    EMPTY_MINUTE,
    HIGH,
    LAST,
    LOW,
    SECOND,
    Minutes,
)


class OpenBlock:
    """A block that is still being filled. Lists are quicker to update than an array."""

    __slots__ = ("at", "cells", "first_at")

    def __init__(self, at: float) -> None:
        self.first_at = self.at = at
        self.cells: dict[str, list[list[float]]] = {}

    def add(self, signal: str, second: float, value: float) -> None:
        minutes = self.cells.get(signal)
        if minutes is None:
            minutes = self.cells[signal] = [list(EMPTY_MINUTE) for _ in range(BLOCK_MINUTES)]
        cell = minutes[int(second // 60)]
        if value < cell[LOW]:
            cell[LOW] = value
        if value > cell[HIGH]:
            cell[HIGH] = value
        if second > cell[SECOND] or (second == cell[SECOND] and value > cell[LAST]):
            cell[SECOND], cell[LAST] = second, value

    def record(self, patient: str, t: float) -> Minutes:
        signals = tuple(sorted(self.cells))
        cells = np.array([self.cells[name] for name in signals], "<f4")
        return Minutes(patient, self.at, t, signals, cells.tobytes())


def add_update(blocks: dict[float, OpenBlock], update: VitalsUpdate, at: float) -> None:
    start, block = -1.0, None
    for t, signal, value in _values(update):
        if block is None or not start <= t < start + BLOCK_SECONDS:
            start = float(t // BLOCK_SECONDS * BLOCK_SECONDS)
            block = blocks.get(start) or blocks.setdefault(start, OpenBlock(at))
            block.first_at, block.at = min(block.first_at, at), max(block.at, at)
        block.add(signal, t - start, value)


def _values(update: VitalsUpdate) -> Iterator[tuple[float, str, float]]:
    for sample in update.samples:
        # An estimate that bridges a gap was never measured.
        if sample.raw is not None and sample.value is not None and sample.signal in VITALS:
            yield sample.t, sample.signal, sample.value
    if status := update.status:
        score = status.news2
        if status.standby_left is not None:
            yield status.t, "standby", 1.0
        elif score and any(name in score.points and name not in score.stale for name in MEASURED):
            yield status.t, "news2", score.total
            yield status.t, "news2_lacking", len(score.missing) + len(score.stale)


def trends(blocks: Iterable[Minutes], since: float, until: float) -> dict[str, np.ndarray]:
    """For each signal, a row for each minute that began in the period, in order of time.

    The columns are those of a cell, with `SECOND` as Unix time.
    """
    alike: dict[tuple[str, ...], list[Minutes]] = defaultdict(list)
    for block in blocks:
        if since - BLOCK_SECONDS < block.t <= until:
            alike[block.signals].append(block)
    parts: dict[str, list[np.ndarray]] = defaultdict(list)
    for signals, group in alike.items():
        cells = np.frombuffer(b"".join(block.cells for block in group), "<f4").astype(float)
        cells = cells.reshape(len(group), len(signals), BLOCK_MINUTES, 4)
        starts = np.array([block.t for block in group])[:, None, None]
        minutes = starts + 60 * np.arange(BLOCK_MINUTES)
        wanted = (cells[..., SECOND] >= 0) & (minutes >= since) & (minutes <= until)
        cells[..., SECOND] += starts
        for index, signal in enumerate(signals):
            parts[signal].append(cells[:, index][wanted[:, index]])
    joined = {signal: np.concatenate(rows) for signal, rows in parts.items()}
    return {name: rows[np.argsort(rows[:, SECOND])] for name, rows in joined.items() if len(rows)}
