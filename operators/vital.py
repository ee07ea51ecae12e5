"""What must be said about a vital sign, so that every part of the system can handle it."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple


class DefaultLimits(NamedTuple):
    low: float
    high: float
    very_low: float
    very_high: float
    serious_low: float | None = None
    serious_high: float | None = None
    """These two lie between the others. Without one, only an extreme value is serious."""


class Traits(NamedTuple):
    """How a vital behaves in an adult, as far as alerts need to know."""

    margin: float
    """Hysteresis: how far inside a limit counts as recovered."""
    swing: float
    """How far it moves in ordinary ward life: no learnt interval reaches less to either side."""
    jump: float
    """A change this large within seconds is abrupt."""
    believable: tuple[float, float]
    """Beyond these, an abrupt change that no other sensor bears out is a fault."""


class Codes(NamedTuple):
    """Of the HL7 codes, the source to believe first comes first."""

    mdc: dict[str, str] = {}
    """ISO/IEEE 11073-10101 codes that the gateway takes, with their names."""
    loinc: tuple[str, ...] = ()
    """LOINC codes that the gateway takes."""
    fhir: dict[str, str] = {}
    """LOINC codes that FHIR output carries, with their display names."""
    fhir_profile: str = ""
    ucum: str = ""
    """Its unit in UCUM, where that is spelt differently."""


class Display(NamedTuple):
    short: str = ""
    span: float = 30
    """The least range that a plot covers, so that a steady signal looks steady."""
    colour: str = "#e6ebf1"


@dataclass(frozen=True, slots=True)
class Vital:
    """One vital sign of an adult.

    `normal` is the healthy range, `critical` the values at which risk reaches 1, and `sensor`
    what a device can report at all: anything outside it means "no signal".
    """

    name: str
    label: str
    unit: str
    normal: tuple[float, float]
    critical: tuple[float, float]
    sensor: tuple[float, float]
    resolution: float
    device: str
    """Vitals of one device fail together, so they count as one sensor."""
    spot_check: bool = False
    """Often taken by hand, hours apart."""
    limits: DefaultLimits = field(default=DefaultLimits(0, 0, 0, 0), kw_only=True)
    traits: Traits = field(default=Traits(0, 0, math.inf, (0, math.inf)), kw_only=True)
    spellings: str = field(default="", kw_only=True)
    """What files call it: words in lower case, without punctuation."""
    codes: Codes = field(default=Codes(), kw_only=True, compare=False)
    display: Display = field(default=Display(), kw_only=True)

    def __post_init__(self) -> None:
        # Values are clamped to these, and must come out as floats.
        object.__setattr__(self, "sensor", tuple(map(float, self.sensor)))

    @property
    def width(self) -> float:
        return self.normal[1] - self.normal[0]


class DeclarationError(ValueError):
    """A stage, a vital or a condition is declared wrongly."""


def catalogue(*vitals: Vital) -> dict[str, Vital]:
    """The vitals by name. Raises `DeclarationError` for one that is incomplete or ambiguous."""
    owners: dict[str, Vital] = {}
    for vital in vitals:
        if problem := _problem(vital):
            raise DeclarationError(f"the vital {vital.name!r}: {problem}")
        for word in (vital.name, *vital.spellings.split(), *vital.codes.mdc, *vital.codes.loinc):
            if (owner := owners.setdefault(word, vital)) is not vital:
                raise DeclarationError(f"{word!r} names both {owner.name} and {vital.name}")
    return {vital.name: vital for vital in vitals}


def _problem(vital: Vital) -> str:
    limits = vital.limits
    ranges = [*(r[0] for r in (vital.sensor, vital.critical)), *vital.normal]
    ranges += [r[1] for r in (vital.critical, vital.sensor)]
    if not (vital.name.isidentifier() and vital.name.islower()):
        return "its name must be a lower-case identifier"
    if ranges != sorted(ranges) or vital.width <= 0:
        return "`normal` must lie within `critical`, and that within `sensor`"
    if not limits.very_low <= limits.low < limits.high <= limits.very_high:
        return "it needs `limits`, with very_low <= low < high <= very_high"
    if min(vital.resolution, vital.traits.margin, vital.traits.swing) <= 0:
        return "it needs a resolution, and `traits` with a margin and a swing, all above 0"
    if not (vital.unit and vital.codes.fhir):
        return "it needs a unit, and a LOINC code for FHIR output"
    return ""
