"""Random ward events: an emergency, mixed with faults, losses, backlogs, staff and restarts.

They run through the dataflow that `wardstream run` uses, and a seed also chooses the policy.
"""

import os
import random
from dataclasses import dataclass, field

import pytest

from flows.batch import Batch, Notice
from flows.dataflow import running
from flows.ward import Ward
from operators.alerts.settings import AlertSettings
from operators.bed import Bed
from operators.events import End, Idle
from operators.messages import Acknowledge, Message, Vitals
from operators.results import Alert
from operators.settings import Settings

SEEDS = int(os.environ.get("WARDSTREAM_SAFETY_SEEDS", "26"))
every_seed = pytest.mark.parametrize("seed", range(SEEDS))

ONSET, END = 200, 260
WELL = {"hr": 76, "pulse": 76, "resp": 15, "spo2": 97, "sbp": 122, "dbp": 72, "map": 89}
DEVICES = (("hr", "resp"), ("pulse", "spo2"), ("sbp", "dbp", "map"))
HELD = "held"


@dataclass(frozen=True)
class Emergency:
    """The first of `values` is the signal that the alert must name, `within` seconds."""

    values: dict
    within: int = 20
    milder: dict | None = None
    """A breach of the same signal, shallower or on the other side."""

    @property
    def signal(self):
        return next(iter(self.values))


EMERGENCIES = (
    Emergency({"hr": 0, "pulse": None, "spo2": None}, 10, {"hr": 175, "pulse": 175}),
    Emergency({"hr": 0, "pulse": 0}, 10, {"hr": 30, "pulse": 30}),
    Emergency({"hr": 0, "resp": 0, "pulse": HELD, "spo2": HELD}, 120),
    Emergency({"hr": 28, "pulse": 28}, milder={"hr": 170, "pulse": 170}),
    Emergency({"hr": 20, "pulse": 20}, milder={"hr": 33, "pulse": 33}),
    Emergency({"hr": 210, "pulse": 210}, milder={"hr": 160, "pulse": 160}),
    Emergency({"hr": 190}, milder={"hr": 32, "pulse": 32}),
    Emergency({"resp": 0}, milder={"resp": 40}),
    Emergency({"resp": 45}, milder={"resp": 4}),
    Emergency({"spo2": 72}, milder={"spo2": 82}),
    Emergency({"spo2": 40}, milder={"spo2": 62}),
    Emergency({"sbp": 52, "dbp": 30, "map": 37}, milder={"sbp": 250, "dbp": 130, "map": 172}),
    Emergency({"sbp": 290, "dbp": 150, "map": 197}, milder={"sbp": 75, "dbp": 45, "map": 55}),
)


@dataclass
class Trial:
    seed: int
    emergency: Emergency = field(init=False)
    rows: dict = field(default_factory=dict)
    """The values that the devices send in each second."""
    extra: dict = field(default_factory=dict)
    """What arrives after each second's message."""

    def __post_init__(self):
        self.policy = "immediate" if self.seed % 4 == 3 else "ward"
        self.random = random.Random(self.seed)
        self.emergency = EMERGENCIES[self.seed % len(EMERGENCIES)]
        self.end = max(END, ONSET + self.emergency.within + 20)
        self.rows = {t: self.wobble(WELL) for t in range(self.end)}

    def lasting(self, seconds):
        """Under the policy `ward`, and for so long after the onset."""
        self.policy, self.end = "ward", ONSET + seconds
        self.rows = {t: self.wobble(WELL) for t in range(self.end)}
        return self

    def wobble(self, values):
        shift = self.random.choice((-1, 0, 1))
        return {s: v + shift if v and v != HELD else v for s, v in values.items()}

    def change(self, values, start, end=None):
        before = dict(self.rows[start - 1])
        for t in range(start, end or self.end):
            now = self.wobble(values)
            self.rows[t] |= {s: before[s] if v == HELD else v for s, v in now.items()}
        return self

    def fall_ill(self):
        return self.change(self.emergency.values, ONSET)

    def add_faults(self):
        """A fault of a device that the emergency is not seen by, spikes, and lost messages."""
        others = [d for d in DEVICES if not set(d) & set(self.emergency.values)]
        if others:
            device, kind = self.random.choice(others), self.random.choice((None, HELD, "well"))
            if kind != "well":
                self.change(dict.fromkeys(device, kind), self.random.randrange(20, ONSET + 5))
        steady = {s for s, v in self.emergency.values.items() if v in (HELD, 0)}
        for t in range(self.random.randrange(5, 30), self.end, 23):
            signal = self.random.choice(list(WELL))
            if self.rows[t][signal] and signal not in steady:
                self.rows[t][signal] = round(self.rows[t][signal] * self.random.uniform(0.5, 1))
        share = self.random.choice((0, 0.05, 0.2))
        for t in range(1, self.end, 2):
            if self.random.random() < 2 * share:
                self.rows[t] = None
        return self

    def add_backlog(self, values=WELL, live=True):
        """The network was down. What was missed comes in a burst, or trickles among live data.

        `values` are those of its first 90 s. Only a `live` source tells of the silence meanwhile.
        """
        back = ONSET - self.random.randrange(0, 20)
        lost = list(range(back - 120, back))
        for t in lost:
            self.rows[t] = None
            if live and t > lost[1]:
                self.arrive(t, Idle(t - lost[0] + 1))
        each = self.random.choice((2, 4, 120))
        first = back + self.random.choice((0, 3, 35) if each > 2 else (0,))
        for index, t in enumerate(lost):
            old = Vitals("p", t, self.wobble(values if index < 90 else WELL))
            self.arrive(min(first + index // each, self.end - 5), old)
        return self

    def acknowledge(self, *times, seconds=None):
        for t in times:
            self.arrive(t, Acknowledge("p", t, by="Ada", seconds=seconds))
        return self

    def add_anything(self):
        """Any of the faults, a backlog, and staff who acknowledge whatever there is."""
        self.add_faults()
        if self.random.random() < 0.4:
            self.add_backlog(live=self.random.random() < 0.5)
        return self.acknowledge(*self.random.sample(range(ONSET), self.random.randrange(4)))

    def arrive(self, t, event):
        self.extra.setdefault(t, []).append(event)

    def run(self, breaking=None):
        """In random batches, with the bed moving through a checkpoint now and then.

        `breaking` is told the time before each batch, and may make a stage fail.
        """
        settings = Settings(alerts=AlertSettings(policy=self.policy))
        ward, inputs, self.events, self.failed = Ward(settings), [], [], set()
        with running(ward) as process:
            for t in (*self.rows, None):
                inputs += [] if self.rows.get(t) is None else [Vitals("p", t, self.rows[t])]
                inputs += [End()] if t is None else self.extra.get(t, [])
                if t is not None and self.random.random() >= 0.2:
                    continue
                if breaking and t is not None:
                    breaking(t)
                batch = Batch([e if isinstance(e, Message) else Notice("p", e) for e in inputs])
                process(batch)
                self.events += [e for envelope in batch.envelopes for e in envelope.results()]
                self.failed.update(batch.failed_stages)
                inputs, near = [], t is not None and abs(t - ONSET) < 20
                if "p" in ward.beds and self.random.random() < (0.3 if near else 0.02):
                    stored = ward.fetch(["p"], drop=True)["p"].snapshot()
                    ward.beds["p"] = Bed.restored("p", settings, stored)
        self.alerts = [event for event in self.events if type(event) is Alert]
        assert breaking or not self.failed
        return self

    def alarm(self):
        """The first high, physiological message after the onset that sounds for the emergency."""
        for alert in self.alerts:
            grave = (alert.kind, alert.priority) == ("physiological", "high")
            if (
                alert.sounds
                and grave
                and not alert.latched
                and alert.t > ONSET
                and self.emergency.signal in alert.signals
            ):
                return alert
        return None

    def assert_sounds(self, within=None):
        alarm = self.alarm()
        assert alarm is not None, self.emergency
        assert alarm.t - ONSET <= (within or self.emergency.within), self.emergency
        ends = [a for a in self.alerts if a.id == alarm.id and a.t >= alarm.t]
        assert all(a.state != "cleared" and a.priority == "high" for a in ends), self.emergency
        assert not any(a.latched or a.silent for a in ends), self.emergency
