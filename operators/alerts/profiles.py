"""Named sets of limits and policy, which staff choose for a patient."""

from typing import Annotated, Literal

from msgspec import Meta

from operators.alerts.calls.table import CallingTier
from operators.messages import Limit
from operators.options import Options
from operators.signals import VITALS

DEFAULT = "adult"
_Seconds = Annotated[float, Meta(ge=0, le=7 * 86_400)]


class Profile(Options, frozen=True):
    label: str = ""
    limits: dict[str, Limit] = {}
    spo2_scale: Literal[1, 2] = 1
    silent: bool = False
    """Nothing physiological sounds."""
    expected: tuple[str, ...] = ()
    """Findings that never call while mild, and whose answer is remembered even if lethal."""
    call_after: dict[CallingTier, _Seconds] = {}
    remind_after: dict[CallingTier, _Seconds] = {}
    """These two replace cells of the ward's table of calls."""

    def __post_init__(self) -> None:
        for name, limit in self.limits.items():
            if name not in VITALS:
                raise ValueError(f"no vital is called {name!r}")
            if problem := limit.problem(name):
                raise ValueError(problem)


SHIPPED = {
    DEFAULT: Profile("Adult"),
    # The target is 88 to 92%. NEWS2's scale 2 gives two points from 85% down.
    "copd": Profile("COPD", {"spo2": Limit(low=86)}, spo2_scale=2),
    # Dips into the low 80s are usual. One that stays under the serious limit still calls.
    "sleep_apnoea": Profile(
        "Sleep apnoea",
        {"spo2": Limit(very_low=80)},
        expected=("desaturation", "bradypnoea", "apnoea"),
    ),
    "comfort": Profile("Comfort care", silent=True),
}
