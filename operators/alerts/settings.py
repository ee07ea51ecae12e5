"""Settings of the alert stage."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Any, Literal

from msgspec import Meta, defstruct, field

from operators.alerts.calls.table import CallTable
from operators.alerts.profiles import SHIPPED, Profile
from operators.options import Options
from operators.signals import VITALS
from operators.vital import DefaultLimits

_CLASS_NAMES = {
    "hr": "Heart", "resp": "Breathing", "spo2": "Saturation", "sbp": "Systolic",
    "dbp": "Diastolic", "map": "MeanPressure", "temp": "Temperature",
}  # fmt: skip
# NEWS2's scale 2, for a patient whose target saturation is 88 to 92%.
_HYPERCAPNIC = {"low": 84, "serious_low": 83.5, "very_low": 80}

Low = Annotated[float, Meta(description="A lasting value below this is a medium-priority alert")]
High = Annotated[float, Meta(description="A lasting value above this is a medium-priority alert")]
VeryLow = Annotated[float, Meta(description="Below this the alert is quicker and of high priority")]
VeryHigh = Annotated[
    float, Meta(description="Above this the alert is quicker and of high priority")
]
Serious = Annotated[float | None, Meta(description="A breach beyond this is called within minutes")]


class SignalLimits(Options, frozen=True):
    low: float
    high: float
    very_low: float
    very_high: float
    serious_low: float | None = None
    serious_high: float | None = None

    def __post_init__(self) -> None:
        if not self.low < self.high:
            raise ValueError("low must be below high")


def _limits_type(name: str, defaults: DefaultLimits) -> Any:
    """A class each, so that setting one limit leaves the signal's others at their defaults."""
    kinds = Low, High, VeryLow, VeryHigh, Serious, Serious
    fields = zip(defaults._fields, kinds, defaults, strict=True)
    kind = defstruct(name, fields, bases=(SignalLimits,), module=__name__, frozen=True)
    globals()[name] = kind  # Pickle finds a class by its name.
    return kind


def _limit_groups() -> Iterator[tuple[str, type]]:
    for name, vital in VITALS.items():
        if name != "pulse":  # It shares the heart rate's limits.
            yield name, _limits_type(_CLASS_NAMES.get(name, name.title()) + "Limits", vital.limits)
        if name == "spo2":
            scale2 = vital.limits._replace(**_HYPERCAPNIC)
            yield "spo2_scale2", _limits_type("HypercapnicLimits", scale2)


class _LimitDelays(Options, frozen=True):
    delay: Annotated[float, Meta(gt=0, description="Seconds beyond a limit before it alerts")] = 30
    extreme_delay: Annotated[
        float, Meta(gt=0, description="The same for a very low or very high value")
    ] = 10
    recovery: Annotated[
        float, Meta(gt=0, description="Seconds clear of the limit before the alert clears")
    ] = 30


if TYPE_CHECKING:

    class LimitSettings(_LimitDelays, frozen=True):
        def __init__(self, *delays: float, **limits: Any) -> None: ...
        def __getattr__(self, vital: str) -> SignalLimits: ...

    def __getattr__(name: str) -> type[SignalLimits]: ...

else:
    LimitSettings = defstruct(
        "LimitSettings",
        [(name, kind, field(default_factory=kind)) for name, kind in _limit_groups()],
        bases=(_LimitDelays,),
        module=__name__,
        frozen=True,
    )


class BaselineSettings(Options, frozen=True):
    training: Annotated[
        float, Meta(ge=30, description="Seconds of vitals from which normal intervals are learnt")
    ] = 180
    relearn_after: Annotated[
        float, Meta(ge=60, description="Seconds from learning a baseline to starting on the next")
    ] = 7200
    injected_share: Annotated[
        float, Meta(gt=0, le=1, description="Out-of-range records injected for each real one")
    ] = 0.25
    least_width: Annotated[
        float, Meta(ge=0, description="Scales the narrowest interval that each signal may get")
    ] = 1.0
    ants: Annotated[int, Meta(ge=1, le=200, description="Ants in each round of rule mining")] = 12
    rounds: Annotated[int, Meta(ge=1, le=200, description="Most rounds spent on one rule")] = 20
    evaporation: Annotated[
        float, Meta(gt=0, lt=1, description="Share of the pheromone lost each round")
    ] = 0.15
    uncovered_share: Annotated[
        float, Meta(ge=0, lt=1, description="Mining stops when this share of normal is uncovered")
    ] = 0.02
    seed: Annotated[int, Meta(ge=0, description="Seeds the injected records and the ants")] = 0


class DeteriorationSettings(Options, frozen=True):
    sensors: Annotated[
        int, Meta(ge=1, le=8, description="k: independent sensors that must deviate together")
    ] = 2
    window: Annotated[float, Meta(ge=5, le=1800, description="Seconds of decision window")] = 60
    share: Annotated[
        float, Meta(gt=0, le=1, description="R: share of the window's slots that must deviate")
    ] = 0.75


class News2Settings(Options, frozen=True):
    delay: Annotated[
        float, Meta(gt=0, description="Seconds a score from monitors must last, to alert or clear")
    ] = 75
    stale_after: Annotated[
        float, Meta(gt=0, description="Seconds after which an observation or reading is stale")
    ] = 14_400


Each = Annotated[
    float, Meta(ge=0, description="Seconds an ended episode stays open for each recent bout")
]
Longest = Annotated[float, Meta(ge=0, description="The most seconds that it stays open")]
Memory = Annotated[float, Meta(gt=0, description="Seconds after which a bout counts half")]


class RecurrenceSettings(Options, frozen=True):
    each: Each = 300
    longest: Longest = 1500
    memory: Memory = 7200


class TechnicalRecurrenceSettings(RecurrenceSettings, frozen=True):
    each: Each = 2700
    longest: Longest = 14_400
    memory: Memory = 43_200


class AlertSettings(Options, frozen=True):
    escalate_after: Annotated[
        float, Meta(gt=0, description="Unacknowledged seconds after which priority goes up one")
    ] = 300
    acknowledged_for: Annotated[
        float, Meta(gt=0, description="Seconds that an acknowledgement lasts under `immediate`")
    ] = 600
    silence: Annotated[
        float,
        Meta(ge=15, description="Seconds before a silent waveform or new bed raises no_data"),
    ] = 30
    retire_after: Annotated[
        float,
        Meta(gt=0, description="Seconds after which an acknowledged missing sensor is given up"),
    ] = 3600
    warning_horizon: Annotated[
        float, Meta(ge=0, description="Seconds that a steady slide is extended, to warn of it")
    ] = 60
    limits: LimitSettings = field(default_factory=LimitSettings)
    baseline: BaselineSettings = field(default_factory=BaselineSettings)
    deterioration: DeteriorationSettings = field(default_factory=DeteriorationSettings)
    news2: News2Settings = field(default_factory=News2Settings)
    round_interval: Annotated[
        float,
        Meta(ge=60, description="Seconds between rounds on a bed that has only spot checks"),
    ] = 43_200
    warning_probability: Annotated[
        float, Meta(gt=0, description="Chance of a breach in 30 min that warns; above 1, none")
    ] = 0.65
    recurrence: RecurrenceSettings = field(default_factory=RecurrenceSettings)
    technical_recurrence: TechnicalRecurrenceSettings = field(
        default_factory=TechnicalRecurrenceSettings
    )
    policy: Annotated[
        Literal["ward", "immediate"],
        Meta(description="Call by depth and duration, or sound every alert at once"),
    ] = "ward"
    calls: CallTable = field(default_factory=CallTable)
    profiles: Annotated[
        dict[str, Profile], Meta(description="The ward's own [profiles](calls.md#profiles)")
    ] = {}

    def __hash__(self) -> int:
        return hash((self.limits, self.policy, self.calls, *sorted(self.profiles)))

    @property
    def all_profiles(self) -> dict[str, Profile]:
        """The ward's own replace shipped ones of the same name."""
        return SHIPPED | self.profiles
