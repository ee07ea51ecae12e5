"""Tells staff which beds an unavailable partition affects.

These alerts do not come from the beds' stages: a bed's clock must stand still while its input is
held up, so that its messages are not late when they come. They have the same lifecycle.
"""

import math
import time
from collections.abc import Iterable

from flows.live.partition import OUTAGE_AFTER, PartitionState
from flows.live.writer import TopicWriter
from operators.alerts.alarms import Alarms
from operators.alerts.calls.notices import cleared
from operators.alerts.calls.policy import policy_for
from operators.alerts.conditions.cause import Cause
from operators.alerts.conditions.detectors import MONITOR
from operators.alerts.episodes.tracker import Episodes
from operators.alerts.settings import AlertSettings
from operators.messages import Acknowledge
from operators.results import Alert, Condition, Priority

_OUTAGES: dict[str, tuple[Condition, Priority, str]] = {
    "input_offline": (
        "no_data",
        "medium",
        "Use the bedside monitor. This bed is not monitored: its data cannot be read from Kafka",
    ),
    "alerts_offline": (
        "sensor_fault",
        "medium",
        "This bed's alerts cannot be sent to pagers: Kafka does not take them. Check the patient",
    ),
    "alerts_rerouted": (
        "sensor_fault",
        "low",
        "Part of Kafka is down: this bed's alerts may come late or twice. Check the patient",
    ),
}


class OutageAlerts:
    def __init__(self, alerts: TopicWriter, settings: AlertSettings | None = None) -> None:
        self._writer, self._policy = alerts, policy_for(settings or AlertSettings())
        self._down_since: dict[int, float] = {}
        self._findings: dict[int, str | None] = {}
        """For each partition of the alerts topic that is down; None until that has lasted."""

    def look_at_alerts_topic(self, now: float) -> None:
        writer, before = self._writer, self._down_since
        down = writer.stalled.keys() | writer.leaderless()
        self._down_since = {i: before.get(i, now) for i in down if i < len(writer.queues)}
        self._findings = dict.fromkeys(self._down_since)
        for partition, since in self._down_since.items():
            if now - since >= OUTAGE_AFTER:
                rerouted = writer.detour(writer.queues[partition]) is not None
                self._findings[partition] = "alerts_rerouted" if rerouted else "alerts_offline"

    def review(self, state: PartitionState, now: float) -> list[Alert]:
        """Raise, escalate and clear the alerts of this partition's beds."""
        active, changes = state.journal.outage_alerts, []
        for patient in active.keys() - state.heard.keys():
            changes += _withdraw(state, patient, now, "the patient was discharged")
        if not (active or self._findings or state.offline):
            return changes
        for patient in state.heard:
            alert = active.get(patient)
            finding = self._finding(state, patient, alert, now)
            # Its last owner may never have published an inherited one, or may have cleared it.
            stale = alert and (alert.finding != finding or alert.id in state.inherited_alerts)
            if stale and finding is not None:
                reason = "replaced by another alert" if finding else "Kafka works again"
                changes += _withdraw(state, patient, now, reason)
            if finding:
                new = [(MONITOR, _cause(finding))] if patient not in active else []
                alarms = _alarms(state, patient)
                alarms.step(patient, _bed_time(state, patient, now), new, self._policy)
                changes += _sent(state, patient)
        return changes

    def acknowledge(
        self, state: PartitionState, messages: Iterable[object], now: float
    ) -> list[Alert]:
        changes = []
        for message in messages:
            if type(message) is Acknowledge and message.patient in state.journal.outage_alerts:
                t = _bed_time(state, message.patient, now)
                _alarms(state, message.patient).acknowledge(t, message, self._policy)
                changes += _sent(state, message.patient)
        return changes

    def _finding(
        self, state: PartitionState, patient: str, alert: Alert | None, now: float
    ) -> str | None:
        """Empty if there is no outage, and None while it is too early to tell."""
        if state.offline:
            return "input_offline"
        finding = self._findings.get(self._writer.queue_of(patient.encode()).partition, "")
        if alert and alert.finding == "input_offline":
            return (finding or "") if state.readable else None
        return None if finding == "" and now - state.gained_at < OUTAGE_AFTER else finding


def withdraw_provisional(state: PartitionState) -> list[Alert]:
    """No bed knows these any longer, so nothing else would clear them."""
    if state.provisional_until is None or state.next_offset < state.provisional_until:
        return []
    alerts, state.provisional_alerts, state.provisional_until = state.provisional_alerts, {}, None
    reason = "This bed's history is back, and its alerts follow from that"
    now = time.monotonic()
    return [
        cleared(alert, max(_bed_time(state, alert.patient, now), alert.t), reason)
        for alert in alerts.values()
    ]


def hand_over(state: PartitionState) -> list[Alert]:
    """For when the next owner cannot inherit them. It raises its own if the outage goes on."""
    reason, now = "another replica takes over this bed", time.monotonic()
    patients = list(state.journal.outage_alerts)
    return [alert for patient in patients for alert in _withdraw(state, patient, now, reason)]


def _cause(finding: str) -> Cause:
    condition, priority, message = _OUTAGES[finding]
    return Cause(condition, priority, "system", (), message, finding)


def _alarms(state: PartitionState, patient: str) -> Alarms:
    if patient not in state.outage_alarms:
        # The wall time keeps an id apart from that of the last owner's alert.
        alarms = state.outage_alarms[patient] = Alarms(Episodes(f" outage {time.time()}"))
        if inherited := state.journal.outage_alerts.get(patient):
            alarms.adopt(MONITOR, _cause(inherited.finding), inherited)
    return state.outage_alarms[patient]


def _sent(state: PartitionState, patient: str) -> list[Alert]:
    """The journal keeps each bed's latest, for the partition's next owner."""
    alerts = state.outage_alarms[patient].take()
    if alerts:
        state.journal.outage_alerts[patient] = alerts[-1]
    return alerts


def _withdraw(state: PartitionState, patient: str, now: float, why: str) -> list[Alert]:
    alarms = _alarms(state, patient)
    alarms.clear_all(_bed_time(state, patient, now), why)
    del state.outage_alarms[patient], state.journal.outage_alerts[patient]
    return alarms.take()


def _bed_time(state: PartitionState, patient: str, now: float) -> float:
    """It runs on by the wall clock, and never falls behind the bed's latest outage alert."""
    heard, last = state.heard.get(patient), state.journal.outage_alerts.get(patient)
    if heard is None and last is not None:
        return last.t
    known = heard is not None and math.isfinite(heard.until)
    t = round(heard.until + now - heard.at, 3) if heard and known else time.time()
    return max(t, last.t) if last else t
