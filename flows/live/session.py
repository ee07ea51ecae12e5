"""One session in the consumer group, from joining it to leaving it."""

import logging
import time
from collections.abc import Iterator
from contextlib import ExitStack, suppress

from flows.batch import Batch
from flows.dataflow import run_flow
from flows.live.context import ReplicaContext
from flows.live.intake import take_in
from flows.live.outages import OutageAlerts, withdraw_provisional
from flows.live.outbox import Outbox
from flows.live.ownership import Ownership
from flows.live.partition import PartitionState
from flows.live.probe import Probe
from flows.live.publisher import Publisher
from flows.live.routing import Intake, LiveWard
from flows.live.store import StoreUnavailableError
from operators.results import Alert

log = logging.getLogger(__name__)

# All in seconds.
PATIENCE_WHEN_STOPPING = 5.0
REVIEW_INTERVAL = 0.5


class ConsumerSession:
    def __init__(self, replica: ReplicaContext) -> None:
        self._replica, self._options, self._metrics = replica, replica.options, replica.metrics
        self._offline: list[int] = []
        self._reviewed_at = 0.0
        with ExitStack() as opened:
            self._probe = probe = Probe(replica.cluster)
            opened.callback(probe.close)
            self._outbox = Outbox(replica.cluster, probe, replica.metrics)
            opened.callback(self._outbox.close)
            self._publisher = Publisher(self._outbox, replica.metrics)
            self._outages = OutageAlerts(self._outbox.alerts, replica.settings.alerts)
            self._ward = LiveWard(replica.settings, self._homes(), self._options.max_beds)
            self._assigned = self._ward.assigned
            self._owned = Ownership(replica, self._ward, probe, self._outbox, self._publisher)
            self._consumer = self._owned.consumer
            opened.callback(self._consumer.leave)
            self._opened = opened.pop_all()

    def run(self) -> None:
        """Return when told to stop. Raise `RejoinError` or `ClusterError` to be run again."""
        self._replica.health.unready = self._unready
        with self._opened:
            try:
                run_flow(self._ward, self._batches(), self._publish)
            finally:
                if not self._outbox.flush(None, PATIENCE_WHEN_STOPPING):
                    log.warning("Kafka has not taken the last outputs; they will be redone")
                for partition in list(self._assigned):
                    self._owned.release(partition, patience=0)
                self._outbox.flush(None, 1)
                self._update_gauges()

    def _homes(self) -> int:
        count = self._probe.partition_count
        with suppress(StoreUnavailableError):
            return self._replica.store.homes(self._probe.topic_id, count)
        return count

    def _unready(self) -> str | None:
        if not self._probe.broker_up:
            return "Kafka is unreachable"
        if not self._consumer.joined:
            return self._consumer.denial or "not in the consumer group"
        return self._input_problem() or self._outbox.problem or self._probe.watch.problem

    def _input_problem(self) -> str:
        cause = self._consumer.denial or "Kafka does not deliver its messages"
        place = f"{self._outbox.raw.topic} {self._offline}"
        return f"the beds of {place} are not monitored: {cause}" if self._offline else ""

    def _batches(self) -> Iterator[Batch]:
        while not self._replica.stop.is_set():
            self._outbox.poll()
            self._review()
            if self._outbox.is_full:
                self._wait_for_room()
                continue
            self._owned.checkpoint_next()
            read = self._consumer.read()
            batch = Batch([*self._ward.notices], Intake())
            self._ward.notices.clear()
            self._owned.between_batches = False
            self._add_overdue(batch)
            if repeats := take_in(read, self._assigned, batch, self._consumer.fetched_start):
                self._metrics.dropped.labels("duplicate").inc(repeats)
            if batch.context.expired:
                self._metrics.expired.inc(batch.context.expired)
            if batch.inputs:
                yield batch
            self._owned.between_batches = True
            self._judge_reading()
            self._publisher.send_heartbeat(self._ward.beds)

    def _add_overdue(self, batch: Batch) -> None:
        for state in self._assigned.values():
            if state.silences_to_replay:
                batch.inputs += state.replayed_silences(state.next_offset)
            if (
                state.catch_up(self._consumer.fetched_end(state.partition))
                or state.reorder_buffer.overfull
            ):
                batch.inputs += state.overdue()

    def _judge_reading(self) -> None:
        newest, now = {}, time.monotonic()
        while self._probe.marks:
            mark = self._probe.marks.popleft()
            if state := self._assigned.get(mark.partition):
                state.note(mark, self._options.outage_grace)
                newest[mark.partition] = mark
        for partition, mark in newest.items():
            self._assigned[partition].judge_reading(mark, now, self._consumer.drained)

    def _publish(self, batch: Batch) -> None:
        homes = self._ward.account_for(batch)
        journalled = {}
        for updates, home in zip(batch.updates, homes, strict=True):
            if updates.alerts:
                home.note_alerts(updates.alerts)
                if home.journal_silence(updates.vitals.patient):
                    journalled[home.partition] = home
        for state in journalled.values():
            self._owned.checkpoints.save_journal(state)
        for state in self._assigned.values():
            if state.journal.outage_alerts:
                answers = self._outages.acknowledge(state, batch.inputs, time.monotonic())
                self._send_outage_alerts(state, answers)
        self._ward.notices += self._publisher.send(batch, homes)
        self._outbox.poll()
        self._metrics.count(batch)
        self._metrics.time_outputs(batch.context.sent_at.values())

    def _send_outage_alerts(self, state: PartitionState, alerts: list[Alert]) -> None:
        if any(alert.state != "cleared" for alert in alerts):
            self._owned.checkpoints.save_journal(state)
        self._publisher.send_alerts(alerts, state.partition)

    def _wait_for_room(self) -> None:
        self._outbox.flush(None, 0.1)
        time.sleep(0.01)

    def _review(self) -> None:
        """Look for faults, and bring the probes and gauges up to date."""
        now, assigned, probe = time.monotonic(), self._assigned.values(), self._probe
        if now - self._reviewed_at < REVIEW_INTERVAL:
            return
        self._reviewed_at = now
        probe.check_input_topic()
        if probe.broker_up:
            self._outages.look_at_alerts_topic(now)
            for state in assigned:
                self._send_outage_alerts(state, self._outages.review(state, now))
                self._publisher.send_alerts(withdraw_provisional(state), state.partition)
        else:
            self._replica.distrust_until = now + self._options.outage_grace
        if (offline := sorted(s.partition for s in assigned if s.offline)) != self._offline:
            self._offline = offline
            level = logging.ERROR if offline else logging.WARNING
            log.log(level, "%s", self._input_problem() or "every partition can be read again")
        # A consumer that is given nothing of a growing partition is stuck. But restarting this
        # replica would bring back neither a broker nor a leader nor a right.
        for state in assigned:
            excused = not probe.broker_up or self._consumer.denial or not state.has_leader
            if excused or not state.lag:
                state.advanced_at = now
        self._replica.health.progress_at = min((s.advanced_at for s in assigned), default=now)
        self._update_gauges()

    def _update_gauges(self) -> None:
        metrics, watch, topics = self._metrics, self._probe.watch, self._replica.cluster.topics
        metrics.update_gauges(self._assigned.values())
        metrics.broker_up.set(self._probe.broker_up)
        metrics.fragile_topics.set(len(watch.fragile))
        for label in ("alerts", "vitals", "beats"):
            offline = watch.offline.get(getattr(topics, label), ())
            metrics.offline_partitions.labels(label).set(len(offline))
