"""The National Early Warning Score 2 (Royal College of Physicians, 2017), chart 1."""

from bisect import bisect_right
from functools import lru_cache

PARAMETERS = ("resp", "spo2", "oxygen", "sbp", "pulse", "consciousness", "temp")

# The chart is in whole units (tenths of a degree), so its bands meet half-way between them.
_Bands = tuple[tuple[float, ...], tuple[int, ...]]
_BANDS: dict[str, _Bands] = {
    "resp": ((8.5, 11.5, 20.5, 24.5), (3, 1, 0, 2, 3)),
    "spo2": ((91.5, 93.5, 95.5), (3, 2, 1, 0)),
    "sbp": ((90.5, 100.5, 110.5, 219.5), (3, 2, 1, 0, 3)),
    "pulse": ((40.5, 50.5, 90.5, 110.5, 130.5), (3, 1, 0, 1, 2, 3)),
    "temp": ((35.05, 36.05, 38.05, 39.05), (3, 1, 0, 1, 2)),
}
_SCALE_2_ON_AIR: _Bands = ((83.5, 85.5, 87.5), (3, 2, 1, 0))
_SCALE_2_ON_OXYGEN: _Bands = ((83.5, 85.5, 87.5, 92.5, 94.5, 96.5), (3, 2, 1, 0, 1, 2, 3))

MEASURED = tuple(_BANDS)


@lru_cache(maxsize=8192)
def vital_points(parameter: str, value: float, spo2_scale: int = 1, oxygen: bool = False) -> int:
    edges, points = _BANDS[parameter]
    if parameter == "spo2" and spo2_scale == 2:
        edges, points = _SCALE_2_ON_OXYGEN if oxygen else _SCALE_2_ON_AIR
    return points[bisect_right(edges, value)]


def oxygen_points(oxygen: bool) -> int:
    return 2 if oxygen else 0


def consciousness_points(consciousness: str) -> int:
    return 0 if consciousness == "alert" else 3
