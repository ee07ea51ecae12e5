"""One assigned partition: its offset, its patients, and how long each has been silent."""

import math
from collections import deque
from dataclasses import dataclass, field

from confluent_kafka import OFFSET_BEGINNING

from flows.batch import Notice
from flows.live.journal import MAX_SILENCES, Journal, Silence
from flows.live.probe import Mark
from flows.live.reorder import ReorderBuffer
from flows.live.store import Lease
from operators.alerts.alarms import Alarms
from operators.events import SHORTEST_IDLE, Finding, Idle
from operators.messages import Message
from operators.results import Alert

# Seconds until staff are told. Kafka takes up to 9 s to replace a dead broker as a leader.
OUTAGE_AFTER = 10.0
# Marks come a second apart, or five if a broker hangs; a longer gap is this process's own.
_LONGEST_MARK_STEP = 5.0


@dataclass(slots=True)
class LastHeard:
    """When a bed last brought new data, and how far its own clock then stood."""

    at: float
    until: float = -math.inf


@dataclass
class PartitionState:
    """Times are `time.monotonic()`."""

    partition: int
    next_offset: int = OFFSET_BEGINNING
    heard: dict[str, LastHeard] = field(default_factory=dict)
    forwarded: dict[int, int] = field(default_factory=dict)
    """For each other partition, the last of its offsets that was forwarded to this one."""
    reorder_buffer: ReorderBuffer = field(default_factory=ReorderBuffer)
    released_at: dict[str, float] = field(default_factory=dict)

    lease: Lease | None = None
    """None until Redis has taken our claim."""
    has_history: bool = False
    """The beds came from a checkpoint."""
    provisional_alerts: dict[str, Alert] = field(default_factory=dict)
    """By id: raised while the beds ran without a checkpoint that may yet turn up."""
    provisional_until: int | None = None
    """After going back to it: the offset by which the replay has raised again those that hold."""
    changed: set[str] = field(default_factory=set)
    rewrite: bool = True
    saved_at: float = 0.0
    save_due: float = 0.0
    warning: Finding | None = None
    warn_until: float = -math.inf
    """State or input was lost, so every bed that turns up before this time gets `warning`."""

    journal: Journal = field(default_factory=Journal)
    outage_alarms: dict[str, Alarms] = field(default_factory=dict)
    """For each patient with an outage alert."""
    inherited_alerts: set[str] = field(default_factory=set)
    """The ids of the outage alerts that an earlier owner raised."""
    latest_silences: dict[str, tuple[int, float]] = field(default_factory=dict)
    """The offset and length of each bed's last `Idle`, unless it is checkpointed or journalled."""
    silences_to_replay: deque[Silence] = field(default_factory=deque)

    marks: deque[Mark] = field(default_factory=lambda: deque(maxlen=600))
    reached: tuple[float, int] | None = None
    end: int = 0
    advanced_at: float = 0.0
    complete_until: float = -math.inf
    """Everything that reached the broker before this time has been through the dataflow."""
    distrust_until: float = -math.inf
    gained_at: float = 0.0
    unreadable_for: float = 0.0
    """Seconds in which Kafka answered, but gave neither this partition's end nor its messages."""
    readable: bool = False
    has_leader: bool = True
    _last_mark: tuple[float, int] | None = None

    @property
    def offline(self) -> bool:
        return self.unreadable_for >= OUTAGE_AFTER

    @property
    def lag(self) -> int:
        return max(self.end - max(self.next_offset, 0), 0)

    def note(self, mark: Mark, grace: float) -> None:
        if mark.end is None:
            # Gateways were probably cut off too, and need time to send what they have held back.
            self.distrust_until = mark.at + grace
        else:
            self.end = mark.end
            if mark.at >= self.distrust_until:
                self.marks.append(mark)

    def judge_reading(self, mark: Mark, now: float, drained: bool) -> None:
        """Call with the newest mark. `drained`: no other partition's backlog stands in the way."""
        last_at, last_offset = self._last_mark or (now, self.next_offset)
        self._last_mark, self.has_leader = (now, self.next_offset), mark.end is not None
        if self.next_offset != last_offset or (self.has_leader and not self.lag):
            self.unreadable_for, self.readable = 0.0, True
        elif mark.broker_up and (drained or not self.has_leader):
            self.unreadable_for += min(now - last_at, _LONGEST_MARK_STEP)
            self.readable = False

    def catch_up(self, fetched_end: int) -> bool:
        """Whether `complete_until` has moved on. `fetched_end` is the end at the last fetch.

        Tansu gives the start of its last batch for the end, so on reaching a mark this also waits
        for all that had been fetched by then.
        """
        position = max(self.next_offset, 0)
        self.end = max(self.end, fetched_end)
        if self.reached is None:
            while self.marks and (self.marks[0].end or 0) <= position:
                self.reached = self.marks.popleft().at, fetched_end
        if self.reached is None or position < self.reached[1]:
            return False
        self.complete_until, self.reached = self.reached[0], None
        return True

    def overdue(self) -> list[Notice | Message]:
        """Notices of silent beds, and the messages that have waited in the reorder buffer.

        Silence is measured to `complete_until`, not to now, so that no backlog passes for it.
        """
        inputs: list[Notice | Message] = []
        for patient, heard in self.heard.items():
            until = self.complete_until
            if patient in self.reorder_buffer.held:
                until = self.released_at.get(patient, -math.inf)
            if until - heard.at >= SHORTEST_IDLE:
                inputs.append(Notice(patient, Idle(until - heard.at)))
                self.latest_silences[patient] = self.next_offset, until - heard.at
        released = self.reorder_buffer.release(self.complete_until)
        self.released_at = {message.patient: self.complete_until for message in released}
        return inputs + released

    def note_alerts(self, alerts: list[Alert]) -> None:
        provisional = self.lease is None and not self.has_history
        for alert in alerts:
            if provisional and alert.state != "cleared":
                self.provisional_alerts[alert.id] = alert
            else:
                self.provisional_alerts.pop(alert.id, None)

    def journal_silence(self, patient: str) -> bool:
        """For a bed that has an alert to publish. Returns whether the journal has changed."""
        if (latest := self.latest_silences.pop(patient, None)) is None:
            return False
        self.journal.silences.append(Silence(latest[0], patient, latest[1]))
        del self.journal.silences[:-MAX_SILENCES]
        return True

    def replayed_silences(self, offset: int) -> list[Notice]:
        """Those that the last owner saw before the message at this offset."""
        due = []
        while self.silences_to_replay and self.silences_to_replay[0].offset <= offset:
            _, patient, seconds = self.silences_to_replay.popleft()
            due.append(Notice(patient, Idle(seconds)))
        return due
