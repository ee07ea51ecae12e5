"""What each limit alone would raise and miss, were it moved or its delay changed."""

from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np

from operators.alerts.bounds import bounds_for
from operators.alerts.sensors.cadence import SPOT_STEP
from operators.alerts.settings import LimitSettings
from operators.signals import VITALS
from wardstream.auditing.counts import per_day
from wardstream.auditing.ledger import Ledger
from wardstream.auditing.table import Cell, Table

_MOVES = (-1, 0, 1, 2, 3)  # In hysteresis margins, outwards.
_DELAYS = (15.0, 60.0, 120.0, 300.0)  # Seconds, beside the present one.
_SUSTAINED = 300.0
_MISSED_READINGS = 3  # A longer gap ends a breach.


class Readings:
    """One patient's readings of one vital, negated for a low limit so that more is worse."""

    def __init__(self, rows: np.ndarray, sign: int) -> None:
        self.t, values = rows[np.argsort(rows[:, 0], kind="stable")].T
        self.values, gaps = sign * values, np.diff(self.t, prepend=-np.inf, append=np.inf)
        self.step = np.minimum(gaps[:-1], gaps[1:])
        reach = np.maximum(_MISSED_READINGS * np.minimum(self.step[:-1], self.step[1:]), 15)
        self.joined = gaps[1:-1] <= reach

    def breaches(self, edge: float) -> tuple[np.ndarray, np.ndarray]:
        """The index of the first and of the last reading of each run beyond `edge`."""
        beyond = self.values > edge
        goes_on = beyond[:-1] & beyond[1:] & self.joined
        firsts, lasts = beyond & ~np.append(False, goes_on), beyond & ~np.append(goes_on, False)
        return np.flatnonzero(firsts), np.flatnonzero(lasts)

    def lasting(self, runs: tuple[np.ndarray, np.ndarray], seconds: float) -> np.ndarray:
        """Rows of the start and end of the runs that last so long. A spot check needs no second."""
        first, last = runs
        long = (self.t[last] - self.t[first] >= seconds) | (self.step[first] >= SPOT_STEP)
        return np.column_stack([self.t[first], self.t[last]])[long]


def _missed(events: np.ndarray, alarms: np.ndarray) -> int:
    """How many events overlap no alarm."""
    following = np.searchsorted(alarms[:, 1], events[:, 0])
    return int(np.sum(np.append(alarms[:, 0], np.inf)[following] > events[:, 1]))


def _count(
    readings: Readings, edges: list[float], extreme: float, delays: list[float], now: LimitSettings
) -> np.ndarray:
    """By edge and delay: alarms, and the sustained and the extreme breaches with none."""
    sustained = readings.lasting(readings.breaches(edges[_MOVES.index(0)]), _SUSTAINED)
    grave = readings.lasting(readings.breaches(extreme), now.extreme_delay)
    counts = np.zeros((len(edges), len(delays), 3), int)
    for i, runs in enumerate(map(readings.breaches, edges)):
        for j, delay in enumerate(delays):
            alarms = readings.lasting(runs, delay)
            separate = alarms[1:, 0] - alarms[:-1, 1] > now.recovery
            count = separate.sum() + (len(alarms) > 0)
            counts[i, j] = count, _missed(sustained, alarms), _missed(grave, alarms)
    return counts


def _rows(ledger: Ledger, signal: str, side: str, now: LimitSettings) -> Iterator[Sequence[Cell]]:
    bounds, sign = bounds_for(now, frozenset(), 1)[signal], 1 if side == "high" else -1
    edge, extreme = getattr(bounds, side), getattr(bounds, f"very_{side}")
    if not VITALS[signal].sensor[0] < edge < VITALS[signal].sensor[1]:
        return
    edges = [sign * edge + move * bounds.margin for move in _MOVES]
    delays = sorted({*_DELAYS, float(now.delay)})
    total = np.zeros((len(edges), len(delays), 3), int)
    for patient in ledger.signals[signal]:
        readings = Readings(np.concatenate([*ledger.readings.rows(patient, signal)]), sign)
        total += _count(readings, edges, sign * extreme, delays, now)
    if not total.any():
        return
    for (i, move), (j, delay) in product(enumerate(_MOVES), enumerate(delays)):
        limit = bounds.limits[side == "high"] + sign * move * bounds.margin
        alarms, *missed = total[i, j].tolist()
        present = "yes" if move == 0 and delay == now.delay else ""
        rate = per_day(alarms, ledger.days)
        yield signal, side, round(limit, 3), delay, present, alarms, rate, *missed


def other_limits(ledger: Ledger, now: LimitSettings) -> tuple[Table, Table]:
    """In full for a file, and with a column for each delay for the terminal."""
    sides = product((signal for signal in VITALS if signal in ledger.signals), ("low", "high"))
    rows = [row for signal, side in sides for row in _rows(ledger, signal, side, now)]
    columns = ("signal", "side", "limit", "delay s", "present", "alarms", "a bed-day")
    whole = Table("limits", "", (*columns, "sustained missed", "extreme missed"), rows)
    lines: dict[str, list[Cell]] = {}
    for signal, side, limit, _, present, alarms, rate, sustained, extreme in rows:
        name = f"{signal} {'below' if side == 'low' else 'above'} {limit:g}"
        amount = f"{alarms}" if rate is None else f"{rate:.1f}"
        cell = f"{amount} ({sustained}/{extreme}){'*' if present else ''}"
        lines.setdefault(name, [name]).append(cell)
    note = (
        "Alarms a bed-day from that limit alone, without patients' own limits or the merging of "
        "alarms into episodes; * is the present setting. In brackets is what it would miss: "
        "breaches of the present limit that last 5 min / breaches of the extreme limit, which has "
        "an alarm of its own. --try runs a change through every stage."
    )
    header = ("limit", *(f"after {delay:g} s" for delay in sorted({*_DELAYS, float(now.delay)})))
    return whole, Table("", "With other limits and delays", header, [*lines.values()], note)
