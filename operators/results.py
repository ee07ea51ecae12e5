"""What the stages conclude. These reach files, topics and the ward page."""

from typing import Annotated, Literal, get_args

from msgspec import Meta, Struct

from operators.conditions import CONDITIONS, Kind

Priority = Literal["low", "medium", "high"]
PRIORITIES: tuple[Priority, ...] = ("low", "medium", "high")
"""The least urgent first."""
Condition = Annotated[str, Meta(examples=list(CONDITIONS))]
"""The name of an `AlertCondition`. A stage from another package may bring its own."""
Reason = Literal["new", "worse", "persisting", "signal_lost", "unanswered", "reminder", "recheck"]
"""Why an alert sounds. Later releases may add to these."""


class Sample(Struct, gc=False, omit_defaults=True):
    """The final value of one vital sample. `raw` is null where none arrived."""

    t: float
    signal: str
    raw: float | None
    value: float | None
    state: Literal["clean", "restored", "missing"]
    history: bool = False
    """It came late, in a sensor's backlog, and says nothing about the present."""
    manual: bool = False
    """It was measured by hand, and says nothing about the signal's sensor."""


class Forecast(Struct, gc=False, omit_defaults=True):
    """Made at `t` for `target_t` (for a per-beat feature, the next beat), with a 95% interval."""

    t: float
    signal: str
    target_t: float
    forecast: float
    low: float
    high: float
    risk: float
    surprise: float | None = None
    """Per-beat features: the last forecast's error in standard deviations."""


class Trend(Struct, gc=False):
    """A vital 5 or 30 minutes after the sample at `t`, with a 95% interval."""

    t: float
    signal: str
    target_t: float
    forecast: float
    low: float
    high: float
    probability: float
    """Of a sustained breach of the patient's limits by `target_t`."""


class Risk(Struct, gc=False):
    """The patient's risk over all vitals, from 0 to 1."""

    t: float
    risk: float


class Beat(Struct, gc=False, omit_defaults=True):
    """One beat (or segment, for EMG, EEG and PCG). A flag is null where it is not measurable."""

    t: float
    channel: str
    lead: str
    score: float
    usable: bool
    motion: bool | None = None
    contact: bool | None = None
    interval: bool | None = None
    morphology: bool | None = None
    snr: bool | None = None
    baseline: bool | None = None
    reason: str = ""
    """Why it is unusable, in plain words."""
    features: dict[str, float] | None = None


class ChannelQuality(Struct, gc=False):
    """How a waveform channel looked in the second before `t`; sent on every tick it has data."""

    t: float
    channel: str
    lead: str
    state: Literal["good", "noisy", "flat", "lead_off", "lost"]
    usable_share: float
    """Of its recent beats."""
    contact: bool | None = None
    motion: bool | None = None
    """Like a beat's flag: true passes, so false means the patient moved."""


class FindingSpan(Struct, frozen=True, omit_defaults=True, gc=False):
    """One finding of an episode, from its start to its end."""

    condition: Condition
    finding: str
    signals: tuple[str, ...]
    priority: Priority
    """The highest that it reached."""
    start: float
    message: str
    """What was said of it at its worst."""
    worst_at: float
    worst: float | None = None
    """The worst value of its first signal, or the highest NEWS2. Null if it has no number."""
    end: float | None = None
    """Null while it holds."""


class Alert(Struct, omit_defaults=True):
    """One state of an episode. (`id`, `state`, `t`) identifies a duplicate."""

    id: str
    patient: str
    t: float
    state: Literal["raised", "updated", "acknowledged", "cleared"]
    kind: Kind
    condition: Condition
    priority: Priority
    signals: tuple[str, ...]
    message: str
    by: str | None = None
    """Who acknowledged it."""
    conditions: tuple[Condition, ...] = ()
    """All that hold, gravest first, when the episode has more than `condition`."""
    acknowledged: bool = False
    """An acknowledgement is in force: show the alert, but do not sound it."""
    escalated: bool = False
    """Nobody acknowledged it in time."""
    signal_lost: bool = False
    """It stays active because a signal that would show recovery is gone."""
    finding: str = ""
    """What was seen, such as "vt" or "apnoea"."""
    findings: tuple[str, ...] = ()
    """All that the episode holds."""
    past: bool = False
    """It was found in a sensor's backlog, and may be over."""
    silent: bool = False
    """It is shown, but neither sounded nor paged."""
    reason: Annotated[str, Meta(examples=list(get_args(Reason)))] = ""
    """Why it sounds; empty if it does not."""
    latched: bool = False
    """It is high, and its cause passed before anybody answered."""
    paused_until: float | None = None
    """When the pause that staff asked for ends."""
    spans: tuple[FindingSpan, ...] = ()
    """The findings that hold, after those that have ended since the episode's last message."""

    @property
    def sounds(self) -> bool:
        return not (self.state == "cleared" or self.acknowledged or self.silent)


class News2(Struct, gc=False):
    """A National Early Warning Score 2, and the parameters it had to do without."""

    total: int
    points: dict[str, int]
    missing: tuple[str, ...]
    stale: tuple[str, ...]
    spo2_scale: int = 1


class Status(Struct, gc=False):
    """The bed as a whole, every few seconds, so that a screen can start at any moment."""

    t: float
    bed: str
    alerts: list[Alert]
    """The latest state of each active episode."""
    news2: News2 | None = None
    limits: dict[str, tuple[float, float]] = {}
    """The low and high limit of each signal for which this patient's differ from the ward's."""
    extreme_limits: dict[str, tuple[float, float]] = {}
    """The same for the very low and very high limits."""
    spo2_scale: int = 1
    round_interval: float | None = None
    """Seconds between rounds of observations, where set for this patient."""
    round_due: float | None = None
    """Seconds from `t` until the next round, negative when overdue; null without spot checks."""
    standby_left: float | None = None
    """Seconds from `t` until standby ends; null when not in standby."""
    standby_reason: str = ""
    profile: str = "adult"
    """The named set of limits and policy that is in force."""


class Rules(Struct):
    """The patient's learnt normal interval for each signal: a `ward.rules` message."""

    patient: str
    t: float
    intervals: dict[str, tuple[float, float]]
