"""What the page is sent. A number that is no longer current is left out, not flagged."""

from typing import Literal

from msgspec import Struct

from operators.alerts.profiles import DEFAULT
from operators.messages import Limit
from operators.results import Alert, Forecast, News2, Priority, Trend

Freshness = Literal["live", "estimated", "periodic", "old", "missing"]
Grade = Literal["good", "fair", "poor", "none"]


class Reading(Struct, omit_defaults=True):
    state: Freshness
    value: float | None = None
    age: int | None = None
    """Seconds since it was last measured; left out while it is live."""
    trend: list[float | None] = []
    by_hand: bool = False
    forecast: float | None = None
    """For 30 minutes from now."""
    probability: float | None = None
    """Of a sustained breach by then."""


class Quality(Struct):
    grade: Grade
    text: str


class Interruption(Struct):
    """Why a bed, or the whole ward, has no current numbers."""

    kind: Literal["starting", "stopped", "delayed", "silent"]
    seconds: int
    detail: str = ""


class ActiveAlert(Struct):
    alert: Alert
    since: float


class StandbyView(Struct):
    seconds_left: int
    reason: str


class Trace(Struct):
    """The ECG up to `end`: a byte a point, from 1 at the bottom to 255, with 0 where lost."""

    end: float
    rate: float
    points: bytes


class Tile(Struct, omit_defaults=True):
    patient: str
    bed: str
    vitals: dict[str, Reading]
    alerts: list[ActiveAlert]
    quality: Quality
    priority: Priority | None = None
    news2: News2 | None = None
    trouble: Interruption | None = None
    standby: StandbyView | None = None
    ecg: Trace | None = None
    profile: str = DEFAULT
    own_limits: bool = False
    """Staff have changed a limit or the SpO2 scale."""
    limits: dict[str, tuple[float, float]] = {}
    """The low and high limits that are not the ward's."""


class Chart(Struct):
    t: list[float]
    raw: list[float]
    value: list[float]
    forecast: Forecast | None
    trends: list[Trend] = []
    """The forecasts for 5 and 30 minutes."""


class Span(Struct):
    start: float
    end: float
    state: str


class Strip(Struct):
    """Recent ECG of one lead; `samples` is empty once the lead has stopped."""

    lead: str
    t: float
    rate: float
    samples: list[float]
    spans: list[Span]


class Care(Struct):
    """What staff have set for one patient."""

    limits: dict[str, Limit]
    """All four in force, for every vital."""
    own_limits: dict[str, Limit]
    """Those of them that are not the ward's."""
    spo2_scale: int
    round_interval: float | None
    round_due: float | None
    """On the bed's clock."""
    profile: str = DEFAULT


class Detail(Struct):
    patient: str
    t: float
    charts: dict[str, Chart]
    strips: list[Strip]
    history: list[Alert]
    risk: float | None
    care: Care | None
    """Null until the bed's first `Status`."""


class WardView(Struct):
    trouble: Interruption | None
    tiles: list[Tile]
    """The most urgent first."""
    overflowing: bool
    """There are more beds than the board keeps."""
    note: str
    warnings: list[str] = []
    """What is wrong with the station, though results arrive."""
