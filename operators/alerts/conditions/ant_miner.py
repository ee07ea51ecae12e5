"""The ant-colony rule miner of the fault-or-emergency paper (its algorithm 1, after AntMiner+).

A rule is a path through two groups of vertices for each attribute, its lower and its upper bound.
Vertices are values of the normal class, outermost first: lower ones up to the median and upper ones
down to it, so no path contradicts itself.
"""

import numpy as np
from numba import njit
from numpy.random import Generator

from operators.alerts.settings import BaselineSettings

_QUANTILES = np.array([0, 0.02, 0.05, 0.1, 0.25, 0.5])
_MOST_RULES = 4
_LEAST_PHEROMONE = 0.02
_ROUNDS_WITHOUT_GAIN = 5


def mine_intervals(
    records: np.ndarray, normal: np.ndarray, settings: BaselineSettings, rng: Generator
) -> np.ndarray:
    """The low and high bound of each attribute, a row each: the hull of the rules for `normal`."""
    ordered = np.sort(records[normal], axis=0)
    ranks = (_QUANTILES * (len(ordered) - 1)).astype(int)
    # With upper bounds negated, every term reads "at least this vertex".
    vertices = np.concatenate((ordered[ranks].T, -ordered[-1 - ranks].T))
    terms = np.concatenate((records, -records), axis=1)
    # Always one memory layout, because each would be compiled anew while patients wait.
    passes = np.ascontiguousarray(terms[:, :, None] >= vertices)
    uncovered, groups = normal.copy(), np.arange(len(vertices))
    hull = np.full(len(vertices), len(ranks) - 1)
    for _ in range(_MOST_RULES):
        heuristic = np.ascontiguousarray(passes[uncovered].mean(axis=0) ** 2 + 1e-3)
        draws = rng.random((settings.rounds, settings.ants, len(vertices)))
        path = _best_path(passes, uncovered, normal, heuristic, draws, settings.evaporation)
        hull = np.minimum(hull, path)
        uncovered &= ~passes[:, groups, path].all(axis=1)
        if uncovered.sum() <= settings.uncovered_share * len(ordered):
            break
    return vertices[groups, hull].reshape(2, -1).T * (1, -1)


@njit(cache=True)
def _best_path(
    passes: np.ndarray,
    wanted: np.ndarray,
    normal: np.ndarray,
    heuristic: np.ndarray,
    draws: np.ndarray,
    evaporation: float,
) -> np.ndarray:
    """A MAX-MIN ant system: trails start at their maximum and only a round's best ant marks."""
    groups, choices = heuristic.shape
    pheromone = np.ones((groups, choices))
    paths = np.zeros((draws.shape[1], groups), np.int64)
    best, best_quality, stalled = paths[0].copy(), -1.0, 0
    for round_draws in draws:
        leader, leading = 0, -1.0
        for ant in range(len(paths)):
            _walk(pheromone, heuristic, round_draws[ant], paths[ant])
            quality = _quality(passes, wanted, normal, paths[ant])
            if quality > leading:
                leader, leading = ant, quality
        leading = _prune(passes, wanted, normal, paths[leader], leading)
        for group in range(groups):
            for choice in range(choices):
                trail = pheromone[group, choice] * (1 - evaporation)
                if choice == paths[leader, group]:
                    trail += evaporation * leading / 2
                pheromone[group, choice] = max(trail, _LEAST_PHEROMONE)
        stalled += 1
        if leading > best_quality:
            best, best_quality, stalled = paths[leader].copy(), leading, 0
        if stalled == _ROUNDS_WITHOUT_GAIN:
            break
    return best


@njit(cache=True)
def _walk(
    pheromone: np.ndarray, heuristic: np.ndarray, draws: np.ndarray, path: np.ndarray
) -> None:
    groups, choices = heuristic.shape
    for group in range(groups):
        total = 0.0
        for choice in range(choices):
            total += pheromone[group, choice] * heuristic[group, choice]
        left = draws[group] * total
        for choice in range(choices):
            path[group] = choice
            left -= pheromone[group, choice] * heuristic[group, choice]
            if left <= 0:
                break


@njit(cache=True)
def _quality(passes: np.ndarray, wanted: np.ndarray, normal: np.ndarray, path: np.ndarray) -> float:
    """Confidence plus coverage, over the abnormal records and the normal ones still uncovered."""
    right = wrong = total = 0
    for row in range(len(passes)):
        total += wanted[row]
        covered = True
        for group in range(len(path)):
            if not passes[row, group, path[group]]:
                covered = False
                break
        if covered:
            right += wanted[row]
            wrong += not normal[row]
    return right / (right + wrong) + right / total if right else 0.0


@njit(cache=True)
def _prune(
    passes: np.ndarray, wanted: np.ndarray, normal: np.ndarray, path: np.ndarray, quality: float
) -> float:
    """Relax each term that does not help. None is dropped: every sensor needs its interval."""
    for group in range(len(path)):
        choice = path[group]
        if choice:
            path[group] = 0
            relaxed = _quality(passes, wanted, normal, path)
            if relaxed >= quality:
                quality = relaxed
            else:
                path[group] = choice
    return quality
