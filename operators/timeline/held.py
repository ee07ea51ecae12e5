"""How much may be held back while it is unclear which of two clocks tells the present."""

from operators.messages import Measurement, Radar, Vitals, Waveform
from operators.signals import VITALS
from operators.timeline.packets import MAX_WAITING_VALUES

# Live, a few seconds of wall time settle the question. These bounds are for files, in which
# waiting delays nothing, and for callers that send no `Idle`.
MOST_MESSAGES = 3600
MOST_WITH_A_BREACH = 30
LONGEST_WAVEFORM = 30.0
_LIMITS = {name: (vital.limits.low, vital.limits.high) for name, vital in VITALS.items()}


def is_overfull(held: list[Measurement]) -> bool:
    last = held[-1]
    if isinstance(last, Waveform | Radar):
        return last.t - held[0].t >= LONGEST_WAVEFORM or is_too_large(held)
    return is_too_large(held) or (len(held) >= MOST_WITH_A_BREACH and is_abnormal(last))


def is_too_large(held: list[Measurement]) -> bool:
    sampled = isinstance(held[-1], Waveform | Radar)
    return len(held) >= MOST_MESSAGES or (sampled and sum(map(_size, held)) >= MAX_WAITING_VALUES)


def _size(message: Measurement) -> int:
    if isinstance(message, Waveform):
        return message.samples.size
    return message.frames.size if isinstance(message, Radar) else 0


def is_abnormal(message: Measurement) -> bool:
    """By the default limits. A beat's features are not judged, and so may be."""
    if not isinstance(message, Vitals):
        return True
    for name, value in message.values.items():
        if (
            value is not None
            and name in _LIMITS
            and not _LIMITS[name][0] <= value <= _LIMITS[name][1]
        ):
            return True
    return False
