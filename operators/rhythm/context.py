"""What each detector is given in one second, and what it answers."""

from functools import cache
from pathlib import Path

import numpy as np
from msgspec import Struct

from operators import trees
from operators.events import Finding
from operators.results import Priority
from operators.rhythm.channel import Channel
from operators.rhythm.settings import RhythmSettings

KEY = "rhythm"
NAMES = {"ecg": "ECG", "ppg": "PPG", "abp": "arterial pressure"}
MISSING = -9.0  # A feature that cannot be measured, such as a pulse's without a pulse sensor.
LARGEST = 1e9  # The ratios of a flat line would overflow single precision.
GRAVITY = {"vt": 1, "vf": 2}  # Findings of the condition tachycardia, which is 0.
PRIORITIES: dict[str, Priority] = {"pause": "medium", "lead_off": "medium", "af": "low"}
WEIGHTS = Path(__file__).with_name("weights.npz")


class Models(dict[str, np.ndarray]):
    """Boosted trees by name. Each is shifted so that a score above 0 means its rhythm."""

    def score(self, name: str, features: list[float], start: float, stop: float) -> float:
        """`start` and `stop` are the time described, by which training finds the label."""
        return trees.score(
            self[name], np.array(features).clip(-LARGEST, LARGEST).astype(np.float32)
        )


@cache
def shipped_models() -> Models:
    return Models(np.load(WEIGHTS))


class Context(Struct, gc=False):
    t: float
    leads: list[Channel]
    pulses: list[Channel]  # The PPG and arterial pressure.
    settings: RhythmSettings
    models: Models
    final: bool  # No more samples will come.


def found(
    finding: str, channels: list[Channel], message: str, rate: float | None = None
) -> Finding:
    """The channels' names fill the message's braces."""
    signals = tuple(name for name in NAMES if any(channel.name == name for channel in channels))
    text = message.format(" and ".join(NAMES[name] for name in signals))
    condition = "tachycardia" if finding in GRAVITY else finding
    priority = PRIORITIES.get(finding, "high")
    return Finding(
        condition,
        KEY,
        "present",
        priority,
        signals,
        text,
        finding=finding,
        value=rate and float(rate),
    )
