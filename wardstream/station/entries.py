"""Checks of the numbers that staff type. The impossible is refused, the implausible questioned."""

from itertools import pairwise

from msgspec.structs import asdict

from operators.alerts.profiles import DEFAULT
from operators.alerts.settings import LimitSettings
from operators.messages import Limit
from operators.signals import VITALS
from operators.vital import Vital
from wardstream.station.limits import limits_with
from wardstream.station.views import Care, Reading

SWINGS_FROM_MONITOR = 2
"""A reading by hand this many ordinary swings from the monitor's may be another patient's."""
_RISING = ("very_low", "low", "high", "very_high")


def check_readings(values: dict[str, float], shown: dict[str, Reading]) -> list[str]:
    """The reasons to doubt them. Raises `ValueError`."""
    doubts = []
    for name, value in values.items():
        vital, reading = _vital(name), shown.get(name)
        live = reading.value if reading and reading.state == "live" else None
        entry = f"{vital.label} {value:g} {vital.unit}"
        if not vital.sensor[0] <= value <= vital.sensor[1]:
            raise ValueError(f"{entry} cannot be right: {_range(vital)}.")
        if not vital.critical[0] <= value <= vital.critical[1]:
            doubts.append(f"{entry} is critically {'low' if value < vital.normal[0] else 'high'}.")
        elif live is not None and abs(value - live) > SWINGS_FROM_MONITOR * vital.traits.swing:
            doubts.append(f"{entry} is far from the monitor's {live:g}.")
    pressures = [name for name in ("dbp", "map", "sbp") if name in values]
    for lower, higher in pairwise(pressures):
        if values[lower] >= values[higher]:
            first, second = (f"{VITALS[each].label} {values[each]:g}" for each in (lower, higher))
            doubts.append(f"{first} is not below {second.lower()}.")
    return doubts


def check_limits(limits: dict[str, Limit | None], ward: LimitSettings, scale: int) -> list[str]:
    """The reasons to doubt them. Raises `ValueError`."""
    doubts = []
    for name, limit in limits.items():
        vital, sides = _vital(name), _sides(limit or Limit())
        if not all(0 <= value <= vital.sensor[1] for value in sides.values()):
            raise ValueError(f"A limit for {vital.label} cannot be right: {_range(vital)}.")
        usual = limits_with(ward, scale)[name]
        result = _sides(limits_with(ward, scale, frozenset({(name, limit or Limit())}))[name])
        if list(sides.values()) != sorted(sides.values()) or result["low"] >= result["high"]:
            raise ValueError(f"{vital.label} limits must rise: very low, low, high, very high.")
        lowest = min(vital.critical[0], _sides(usual)["very_low"])
        highest = max(vital.critical[1], _sides(usual)["very_high"])
        if result["low"] < lowest:
            doubts.append(f"{vital.label} would not alarm until below {result['low']:g}.")
        if result["high"] > highest:
            doubts.append(f"{vital.label} would not alarm until above {result['high']:g}.")
    return doubts


def describe_limits(care: Care) -> str:
    parts = [
        f"{VITALS[name].label} {side.replace('_', ' ')} {value:g}"
        for name, limit in care.own_limits.items()
        for side, value in _sides(limit).items()
    ]
    parts += ["SpO2 scale 2"] if care.spo2_scale == 2 else []
    limits = f"its own limits ({', '.join(parts)})" if parts else "the ward's limits"
    return limits if care.profile == DEFAULT else f"the profile {care.profile} and {limits}"


def _sides(limit: Limit) -> dict[str, float]:
    given = asdict(limit)
    return {side: given[side] for side in _RISING if given[side] is not None}


def _vital(name: str) -> Vital:
    if name not in VITALS:
        raise ValueError(f"No vital is called {name[:40]!r}.")
    return VITALS[name]


def _range(vital: Vital) -> str:
    return f"it is measured from {vital.sensor[0]:g} to {vital.sensor[1]:g} {vital.unit}"
