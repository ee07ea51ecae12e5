"""What one patient's stages tell each other.

After the timeline, time is the bed's own clock and never runs backwards. Each second is the data
that fall in it, then a `Tick`. Stages decide on ticks, which is why results do not depend on how
the input was cut into packets or batches.
"""

from typing import Literal

import numpy as np
from msgspec import Struct

from operators.messages import Measurement
from operators.results import Condition, Priority

Event = Struct
"""A message, a result or one of the classes below."""
SHORTEST_IDLE = 2.0
"""Seconds. A shorter silence is the wait for the next message."""


class Idle(Struct):
    """From a live source: nothing was measured for this many seconds of wall time, in total."""

    seconds: float


class End(Struct):
    """No more will come (end of file, or discharge): finish what is pending."""


class Tick(Struct, gc=False):
    """Waveform samples before `t`, and readings up to and at `t`, have been delivered.

    `t` is a whole second. Ticks come every second on a bed with fast signals, and otherwise with
    each reading and up to a minute apart (docs/time.md). What a stage decides on a tick goes in
    front of that tick.
    """

    t: float


class Refresh(Struct):
    """Between a live bed's sparse ticks: repeat the `Status` for screens, and decide nothing."""

    t: float


class Past(Struct):
    """A message from a sensor's backlog, with its own time. It says nothing about the present."""

    message: Measurement
    offset: float = 0.0
    """Add it to the message's time for the time on the bed's clock."""


class Chunk(Struct, gc=False):
    """One channel's samples since the previous tick; `t` is the time of the first.

    Samples are float64 with NaN for those lost; channel "radar" has one frame a row, real or
    complex. `continues` is false for the first chunk after a gap or a change of rate, so one
    second can hold several chunks of a channel, or none. Stages must not write to `samples`.
    """

    channel: str
    lead: str
    t: float
    rate: float
    samples: np.ndarray
    continues: bool


DEVICE_PREFERRED_FOR = 5.0
"""Seconds after a device's own continuous reading in which a derived value is not used."""


class Derived(Struct, gc=False):
    """A vital from waveforms, radar or beats, at most once a tick for a signal and source.

    `value` is None when the source is sending but gives no rate. `trust`, from 0 to 1, is the
    source's recent quality; it also lowers the trust in a device's own reading of that signal.
    """

    t: float
    signal: str
    value: float | None
    source: Literal["ecg", "ppg", "abp", "radar", "resp_wave", "co2", "beat"]
    trust: float = 1.0


class Finding(Struct):
    """A detector's verdict, which the alert stage turns into an episode.

    Sent when it changes. The detector has already applied its own delay. "unknown" means the
    evidence was lost: an active physiological alert then stays active and says so.
    """

    condition: Condition
    key: str
    """Tells apart findings of one condition, such as two leads."""
    status: Literal["present", "absent", "unknown"]
    priority: Priority = "low"
    signals: tuple[str, ...] = ()
    message: str = ""
    expires: float | None = None
    """Seconds after which it is absent unless sent again."""
    finding: str = ""
    """What was seen, such as "vt" or "apnoea": the alert's field of that name."""
    value: float | None = None
    """The number behind it, if there is one. The alert keeps the worst."""


class PastFinding(Struct):
    """An emergency found in a backlog's waveforms at `t`. It may be over, and clears nothing."""

    t: float
    finding: Finding


class Evidence(Struct):
    """One more independent sign of `deterioration`, sent when it changes."""

    source: str
    abnormal: bool
    message: str = ""


class StageFailed(Struct):
    """For the watchdog. `t` is the latest time in the input on which the stage raised."""

    stage: str
    t: float
    exceptions: int
    undecided: bool = False
    """A tick or a report went around it, so it may have missed an emergency."""


class Dropped(Struct):
    """The timeline discarded a message; counted, never silent."""

    reason: Literal["duplicate", "late", "too_many_channels", "flood"]
