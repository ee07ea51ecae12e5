"""One stay's records as the page shows them: trends, episodes, actions and ECG strips."""

import math
import time
from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from operators.alerts.findings import gravity
from operators.conditions import rank
from operators.messages import Control, Discharge, Vitals
from operators.results import Alert, Sample
from operators.signals import VITALS
from wardstream.station.clock import IN_STEP
from wardstream.station.ecg import lead_rank
from wardstream.station.episodes import RANK
from wardstream.station.history.minutes import trends
from wardstream.station.history.records import (
    BLOCK_SECONDS,
    HIGH,
    LAST,
    LOOK_BACK_SECONDS,
    LOW,
    SECOND,
    Action,
    AlertRecord,
    EcgRecord,
    Minutes,
    Record,
    Stay,
)
from wardstream.station.history.strips import BEFORE, LEADS, rhythm_of, wants_strip
from wardstream.station.views import ActiveAlert

_STATES = ("raised", "updated", "acknowledged", "cleared")


class MinuteTrend(Struct):
    """For each minute with a sample: its last sample, and its range."""

    t: list[float]
    value: list[float]
    low: list[float]
    high: list[float]


class Episode(Struct):
    start: float
    end: float | None
    gravest: Alert
    states: list[Alert]
    """Each message that changed more than the wording."""
    strips: list[Alert]
    """Those of them around which the ECG is kept."""


class AlarmStrip(Struct):
    lead: str
    t: float
    rate: float
    samples: list[float]


class StayRecords:
    """The latest stay under an id. An earlier one may have been another patient's."""

    def __init__(self, records: list[Record], now: float, seconds: float = LOOK_BACK_SECONDS):
        """`now` is on the bed's clock."""
        self._records = records
        self._blocks = [each for each in records if type(each) is Minutes]
        self.stay = next((each for each in records if type(each) is Stay), None)
        done = [each for each in records if type(each) is Action]
        done.sort(key=lambda each: (each.at, each.message.t, type(each.message) is not Discharge))
        actions = [_on_bed_clock(action, self._blocks, now - time.time()) for action in done]
        ends = [index for index, action in enumerate(actions) if type(action) is Discharge]
        self.until, self.discharged = now, self.stay is not None and not self.stay.open
        if self.discharged and ends:
            last = ends.pop()
            self.until, actions = actions[last].t, actions[: last + 1]
        self.began = actions[ends[-1]].t if ends else -math.inf
        self.since = self.until - seconds
        self.all_actions = sorted(actions[ends[-1] + 1 if ends else 0 :], key=lambda each: each.t)
        self.actions = [action for action in self.all_actions if action.t >= self.since]

    def minutes(self) -> dict[str, np.ndarray]:
        return trends(self._blocks, max(self.since, self.began), self.until + IN_STEP)

    def trends(self) -> dict[str, MinuteTrend]:
        return {
            name: MinuteTrend(*rows[:, [SECOND, LAST, LOW, HIGH]].round(2).T.tolist())
            for name, rows in self.minutes().items()
        }

    def episodes(self, active: Sequence[ActiveAlert] = (), complete: bool = False) -> list[Episode]:
        """`active` are those on the tile, which may have begun before the history does.

        If that list is `complete`, any other has ended: a replica can lose one unannounced.
        """
        by_id: dict[str, list[Alert]] = defaultdict(list)
        for record in self._records:
            if type(record) is AlertRecord:
                by_id[record.alert.id].append(record.alert)
        going_on = {each.alert.id: [each.alert] for each in active}
        kept = {each.t for each in self._records if type(each) is EcgRecord}
        episodes = [_episode(alerts, kept) for alerts in (going_on | by_id).values()]
        for episode in episodes:
            if complete and episode.end is None and episode.gravest.id not in going_on:
                episode.end = episode.states[-1].t
        return sorted(
            (e for e in episodes if e.start > self.began and (e.end or math.inf) >= self.since),
            key=lambda episode: (episode.start, episode.gravest.id),
        )

    def strips(self, t: float) -> list[AlarmStrip]:
        found = [each for each in self._records if type(each) is EcgRecord and each.t == t]
        found.sort(key=lambda each: (lead_rank(each.lead), each.rate))
        return [
            AlarmStrip(each.lead, t - BEFORE, each.rate, _samples(each))
            for each in found[:LEADS]
            if t > self.began
        ]

    def spot_checks(self) -> list[Sample]:
        """The latest reading of each vital that is taken hours apart, or was taken by hand."""
        latest = {
            name: Sample(rows[-1, SECOND], name, rows[-1, LAST], rows[-1, LAST], "clean")
            for name, rows in self.minutes().items()
            if name in VITALS and VITALS[name].spot_check
        }
        for action in self.actions:
            for name, value in action.values.items() if type(action) is Vitals else ():
                if value is not None and (name not in latest or action.t > latest[name].t - 1):
                    latest[name] = Sample(action.t, name, value, value, "clean", manual=True)
        return list(latest.values())


def _on_bed_clock(action: Action, blocks: list[Minutes], bed_ahead_by: float) -> Control | Vitals:
    """A command stamps its message with the wall clock, which the bed's may be far from."""
    message = action.message
    if abs(bed_ahead_by) <= IN_STEP or abs(message.t - action.at) > IN_STEP / 2:
        return message
    then = min(blocks, key=lambda block: abs(block.at - action.at), default=None)
    if then and -IN_STEP <= then.at - then.t <= BLOCK_SECONDS + IN_STEP:
        return message  # The clocks still agreed at that time.
    return replace(message, t=round(message.t + bed_ahead_by))


def _episode(alerts: list[Alert], strip_times: set[float]) -> Episode:
    alerts.sort(key=lambda alert: (alert.t, _STATES.index(alert.state)))
    states, rhythms, before = [], dict[tuple[str, ...], Alert](), None
    for alert in alerts:
        held = {alert.condition, alert.finding, *alert.conditions, *alert.findings} - {""}
        gist = (
            alert.priority,
            held,
            alert.acknowledged,
            alert.signal_lost,
            alert.sounds,
            alert.latched,
        )
        new_rhythm = wants_strip(alert) and rhythms.setdefault(rhythm_of(alert), alert) is alert
        if alert.state != "updated" or gist != before or new_rhythm:
            states.append(alert)
        before = gist
    sounded = [alert for alert in alerts if alert.state != "cleared"] or alerts
    gravest = min(sounded, key=lambda a: (-RANK[a.priority], gravity(a.finding), rank(a.condition)))
    end = alerts[-1].t if alerts[-1].state == "cleared" else None
    strips = [alert for alert in rhythms.values() if alert.t in strip_times]
    return Episode(alerts[0].t, end, gravest, states, strips)


def _samples(record: EcgRecord) -> list[float]:
    return np.frombuffer(record.samples, "<f2").astype(float).round(3).tolist()
