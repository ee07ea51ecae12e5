"""The training phase of the fault-or-emergency paper: from records to normal intervals."""

import math

import numpy as np
from numpy.random import Generator

from operators.alerts.conditions.ant_miner import mine_intervals
from operators.alerts.conditions.mixture import normal_posterior
from operators.alerts.settings import BaselineSettings
from operators.alerts.traits import TRAITS
from operators.signals import VITALS


def learn_intervals(
    signals: list[str], records: np.ndarray, settings: BaselineSettings
) -> dict[str, tuple[float, float]]:
    """`records` has a column for each signal, and no NaN."""
    rng = np.random.default_rng(settings.seed)
    count = len(records)
    injected = _out_of_range(signals, math.ceil(settings.injected_share * count), rng)
    everything = np.ascontiguousarray(np.concatenate((records, injected)))
    real = np.arange(len(everything)) < count
    floor = np.array([VITALS[signal].resolution ** 2 for signal in signals], float)
    normal = real & (normal_posterior(everything, real.astype(float), floor) > 0.5)
    if 2 * normal.sum() < count:
        normal = real  # The mixture split the patient in two, and found no outliers.
    mined = mine_intervals(everything, normal, settings, rng).tolist()
    centres = np.sort(everything[normal], axis=0)[normal.sum() // 2].tolist()
    return {
        signal: _made_safe(signal, low, high, centre, settings.least_width)
        for signal, (low, high), centre in zip(signals, mined, centres, strict=True)
    }


def _out_of_range(signals: list[str], count: int, rng: Generator) -> np.ndarray:
    """Records from a half to two widths outside the healthy range, on either side."""
    low, high = np.array([VITALS[signal].normal for signal in signals], float).T
    beyond = rng.uniform(0.5, 2, (count, len(signals))) * (high - low)
    return np.where(rng.random(beyond.shape) < 0.5, low - beyond, high + beyond)


def _made_safe(
    signal: str, low: float, high: float, centre: float, least_width: float
) -> tuple[float, float]:
    vital, swing = VITALS[signal], TRAITS[signal].swing * least_width
    # Getting better is no deviation, so the middle of the healthy range is always inside.
    healthy = sum(vital.normal) / 2
    low = min(low, centre - swing, healthy - swing / 2)
    high = max(high, centre + swing, healthy + swing / 2)
    steps = round(1 / vital.resolution)
    return round(low * steps) / steps, round(high * steps) / steps
