"""What the delays between units tell: how the clouds move, and which units are misplaced."""

import numpy as np
from scipy.spatial.distance import cdist

from app.domain.arrays import Bools, Floats, Ints

FASTEST_MPS = 60.0
_MOST_UNITS = 128  # their 8,000 pairs are plenty
_LONGEST_DELAY_SECONDS = 120
_CHANGE_SECONDS = 5  # changes over a shorter time are mostly the meter's noise
_EVEN_SKY_SPREAD = 0.005  # of the normalised power
_CHANCE_DEVIATIONS = 3.0
_LEAST_EXPLAINED = 0.3  # of the delays
_NEAREST_SHARES = (1, 1 / 4, 1 / 16)
_REWEIGHTINGS = 20

_NEIGHBOURS = 8
_MISPLACED_RATIO = 3.0


def is_patchy(values: Floats) -> bool:
    """Whether the units differ by more than noise, which does not last from frame to frame."""
    departures = values - values.mean(axis=1, keepdims=True)
    departures -= departures.mean(axis=0)
    return bool(np.mean(departures[1:] * departures[:-1]) > _EVEN_SKY_SPREAD**2)


def estimate_motion(positions: Floats, values: Floats, step: int) -> Floats | None:
    """Metres a second towards east and north; None if no motion stands out.

    A pattern that moves at v reaches a unit d further on after d.v / |v|^2. So the pairs' delays
    are regressed on their offsets.
    """
    chosen = np.linspace(0, len(positions) - 1, min(len(positions), _MOST_UNITS)).astype(int)
    one, other = np.triu_indices(len(chosen), 1)
    delays, weights = _delays(values[:, chosen], step, one, other)
    offsets = positions[chosen[other]] - positions[chosen[one]]
    by_distance = np.argsort(np.hypot(*offsets.T), kind="stable")
    # Slow clouds change before they reach a distant unit, and then only near pairs tell.
    for share in _NEAREST_SHARES:
        pairs = by_distance[: int(share * len(one))]
        pairs = pairs[weights[pairs] > 0]
        if 2 * len(pairs) < len(chosen):
            break
        slowness = _slowness(offsets[pairs], delays[pairs], weights[pairs], step)
        if slowness is not None and np.hypot(*slowness) > 1 / FASTEST_MPS:
            return np.asarray(slowness / (slowness @ slowness))
    return None


def _slowness(offsets: Floats, delays: Floats, weights: Floats, step: int) -> Floats | None:
    """Seconds a metre, by least absolute deviations, as many pairs match by chance."""
    misses = np.ones(len(delays))
    for _ in range(_REWEIGHTINGS):
        root = np.sqrt(weights / np.maximum(misses, step / 10))
        slowness = np.linalg.lstsq(offsets * root[:, None], delays * root, rcond=1e-3)[0]
        misses = np.abs(delays - offsets @ slowness)
    explains = weights @ misses < (1 - _LEAST_EXPLAINED) * (weights @ np.abs(delays))
    return slowness if explains else None


def _delays(values: Floats, step: int, one: Ints, other: Ints) -> tuple[Floats, Floats]:
    """The seconds by which `other` follows `one`, and how far each match is beyond chance."""
    span = -(-_CHANGE_SECONDS // step)
    changes = values[span:] - values[:-span]
    changes = changes - changes.mean(axis=0)
    changes /= np.maximum(np.linalg.norm(changes, axis=0), np.finfo(float).tiny)
    longest = max(min(_LONGEST_DELAY_SECONDS // step, len(changes) // 3), 2)
    ahead = np.array([changes[: len(changes) - k].T @ changes[k:] for k in range(longest + 1)])
    match = np.vstack([ahead[:0:-1, other, one], ahead[:, one, other]])
    peak = match.argmax(axis=0)
    inner = np.clip(peak, 1, 2 * longest - 1)
    before, best, after = (match[inner + k, np.arange(len(peak))] for k in (-1, 0, 1))
    between = 0.5 * (before - after) / np.minimum(before - 2 * best + after, -1e-9)
    chance = min(_CHANCE_DEVIATIONS * np.sqrt(span / len(changes)), 0.7)
    weights = np.maximum(best - chance, 0) ** 2 * (peak == inner)
    return step * (inner - longest + np.clip(between, -1, 1)), weights


def misplaced(positions: Floats, values: Floats) -> Bools:
    """Which units are far more like some distant units than like any two of their neighbours."""
    if len(positions) <= 2 * _NEIGHBOURS:
        return np.zeros(len(positions), bool)
    products = np.cov(values.T)
    unlike = np.add.outer(np.diag(products), np.diag(products)) - 2 * products
    np.fill_diagonal(unlike, np.inf)
    near = np.argsort(cdist(positions, positions), axis=1, kind="stable")[:, : _NEIGHBOURS + 1]
    nearby = np.sort(np.take_along_axis(unlike, near, axis=1), axis=1)[:, 1]
    anywhere = np.sort(unlike, axis=1)[:, 1]
    return np.asarray(nearby > _MISPLACED_RATIO * np.maximum(anywhere, np.median(nearby)))
