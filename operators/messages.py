"""What sensors and staff send: the messages of `ward.raw` and of `.jsonl` files."""

import math
from typing import Annotated, Literal, get_args

import numpy as np
from msgspec import Meta, Struct

# The year 3000: de-identified recordings carry dates in the 2800s, and milliseconds mistaken for
# seconds land far beyond.
LATEST_TIME = 32_503_680_000.0
# Seconds: a shift. A patient who is away for longer is discharged.
LONGEST_STANDBY = 12 * 3600

PatientId = Annotated[str, Meta(min_length=1, max_length=128)]
Time = Annotated[float, Meta(ge=0, le=LATEST_TIME, description="Unix seconds")]
Text = Annotated[str, Meta(max_length=256)]
ProfileName = Annotated[str, Meta(min_length=1, max_length=64)]
Consciousness = Literal["alert", "confused", "voice", "pain", "unresponsive"]
# The scale of consciousness, from best to worst.
ACVPU: tuple[Consciousness, ...] = get_args(Consciousness)


class Message(Struct, tag_field="type", omit_defaults=True):
    patient: PatientId
    t: Time


class Vitals(Message, tag="vitals"):
    """Vital signs taken at one time; null is "no reading"."""

    values: dict[str, float | None]
    heartbeat: Annotated[float, Meta(gt=0, le=300)] | None = None
    """Set by a sensor that sends only what breaks its rules: its longest silence, in seconds."""
    by: Text = ""
    """Who measured them by hand. Such a reading is a spot check, never a sensor that stops."""


class Waveform(Message, tag="waveform"):
    """Consecutive samples of one channel, as a float array with NaN for those lost."""

    channel: str
    rate: Annotated[float, Meta(ge=0.01, le=50_000)]
    samples: np.ndarray
    lead: Annotated[str, Meta(max_length=64)] = ""


class Radar(Message, tag="radar"):
    """Consecutive radar frames, one a row: real for RF, complex for baseband, NaN where lost."""

    rate: Annotated[float, Meta(ge=10, le=100)]
    frames: np.ndarray


class BeatValues(Message, tag="beat"):
    """Features of one beat, measured by the device."""

    values: dict[str, float | None]


class Admit(Message, tag="admit"):
    """From now on this patient's silence is an alert."""

    bed: Text = ""
    by: Text = ""


class Discharge(Message, tag="discharge"):
    """Clears the patient's alerts and frees their state."""

    by: Text = ""


class Limit(Struct, omit_defaults=True, frozen=True, forbid_unknown_fields=True):
    """A side left out keeps the ward's default."""

    low: float | None = None
    high: float | None = None
    very_low: float | None = None
    very_high: float | None = None

    @property
    def sides(self) -> list[float]:
        """Those that are given, from very low to very high."""
        ordered = self.very_low, self.low, self.high, self.very_high
        return [side for side in ordered if side is not None]

    def problem(self, signal: str) -> str:
        """Why it cannot be used; empty if it can."""
        if not all(map(math.isfinite, self.sides)):
            return f"a limit of {signal} is NaN or infinite"
        if self.low is not None and self.high is not None and self.low >= self.high:
            return f"the low limit of {signal} is not below the high one"
        in_order = self.sides == sorted(self.sides)
        return "" if in_order else f"an extreme limit of {signal} is inside another limit"


class PatientSettings(Message, tag="settings"):
    """Changes what it names and leaves the rest; a null limit returns to the ward's default."""

    limits: dict[str, Limit | None] = {}
    spo2_scale: Literal[1, 2] | None = None
    round_interval: Annotated[float, Meta(ge=0, le=7 * 86_400)] | None = None
    """Seconds between rounds of observations; 0 returns to the ward's default."""
    by: Text = ""
    profile: ProfileName | None = None
    """A named set of limits and policy. The patient's own limits outrank its limits."""


class Observation(Message, tag="observation"):
    """What NEWS2 needs and only a nurse can see."""

    oxygen: bool | None = None
    consciousness: Consciousness | None = None
    by: Text = ""


class Standby(Message, tag="standby"):
    """No technical alerts for so many seconds, or until data return. 0 ends it."""

    seconds: Annotated[float, Meta(ge=0, le=LONGEST_STANDBY)]
    reason: Text = ""
    by: Text = ""


class Acknowledge(Message, tag="acknowledge"):
    """Acknowledges one episode, or with no `id` every active one."""

    id: Text | None = None
    by: Text = ""
    seconds: Annotated[float, Meta(ge=0)] | None = None
    """Keep it quiet for this long, up to the policy's limit. Anything worse still sounds."""


Measurement = Vitals | Waveform | Radar | BeatValues
Control = Admit | Discharge | PatientSettings | Observation | Acknowledge | Standby
