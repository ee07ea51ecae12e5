"""The two-class Gaussian mixture of the fault-or-emergency paper, with diagonal covariances."""

import math

import numpy as np
from numba import njit

_MOST_ITERATIONS = 50
_TOLERANCE = 1e-4


@njit(cache=True)
def normal_posterior(records: np.ndarray, start: np.ndarray, floor: np.ndarray) -> np.ndarray:
    """Each record's probability of being normal, by expectation-maximisation from `start`.

    `floor` is added to each attribute's variance, which is 0 for a steady, rounded signal.
    """
    count, width = records.shape
    posterior, odds = start.copy(), np.empty(count)
    for _ in range(_MOST_ITERATIONS):
        normal = 1e-9
        for row in range(count):
            normal += posterior[row]
        abnormal = count - normal + 2e-9
        for row in range(count):
            odds[row] = math.log(normal / abnormal)
        for column in range(width):
            _add_log_density(records, column, posterior, normal, floor[column], 1.0, odds)
            _add_log_density(records, column, posterior, abnormal, floor[column], -1.0, odds)
        moved = 0.0
        for row in range(count):
            updated = 1 / (1 + math.exp(min(-odds[row], 700.0)))
            moved = max(moved, abs(updated - posterior[row]))
            posterior[row] = updated
        if moved < _TOLERANCE:
            break
    return posterior


@njit(cache=True)
def _add_log_density(
    records: np.ndarray,
    column: int,
    posterior: np.ndarray,
    mass: float,
    floor: float,
    sign: float,
    odds: np.ndarray,
) -> None:
    """Fit one attribute of the normal (`sign` 1) or abnormal (-1) class and add it to `odds`."""
    mean = square = 0.0
    for row in range(len(records)):
        weight = (posterior[row] if sign > 0 else 1 - posterior[row]) / mass
        mean += weight * records[row, column]
        square += weight * records[row, column] * records[row, column]
    variance = max(square - mean * mean, 0.0) + floor
    spread = math.log(variance)
    for row in range(len(records)):
        error = records[row, column] - mean
        odds[row] -= sign * 0.5 * (spread + error * error / variance)
