"""Which numbers are readings, and which are a device's way of saying "no signal"."""

from operators.signals import VITALS
from operators.vitals.advance import is_reading

_RANGES = {name: (*vital.sensor, vital.width) for name, vital in VITALS.items()}
_is_reading = getattr(is_reading, "py_func", is_reading)  # Calling compiled code costs more.


def in_range(signal: str, value: float) -> bool:
    return _is_reading(value, *_RANGES[signal])
