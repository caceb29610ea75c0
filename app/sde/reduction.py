"""Scenario reduction by Kantorovich distance.

The algorithms are those of Heitsch and Römisch, "Scenario reduction algorithms in stochastic
programming": simultaneous backward reduction and fast forward selection. Scenarios start equally
likely, and two of them lie their Euclidean distance apart.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from app.domain.arrays import Floats, Ints

Algorithm = Literal["backward", "fast-forward"]

# Rows of distances handled at once: about what a core's cache holds.
_BLOCK_VALUES = 2**17


@dataclass(frozen=True)
class Reduction:
    indices: Ints  # [keep], into the scenarios given; the likeliest first
    probability: Floats  # [keep]: each takes over that of the scenarios nearest to it
    distance: float  # the mean distance from a scenario to the nearest one kept


def reduce_scenarios(paths: Floats, keep: int, algorithm: Algorithm = "fast-forward") -> Reduction:
    """The `keep` rows of `paths[count, n]` that stand best for them all."""
    count = len(paths)
    if keep >= count:
        return Reduction(np.arange(count), np.full(count, 1 / count), 0.0)
    distances = _distances(paths)
    kept = {"backward": _backward, "fast-forward": _fast_forward}[algorithm](distances, keep)
    nearest = distances[kept].argmin(axis=0)
    # Of identical scenarios that are both kept, each stands for itself.
    nearest[kept] = np.arange(keep)
    probability = np.bincount(nearest, minlength=keep) / count
    gaps = paths - paths[kept[nearest]]
    distance = np.sqrt(np.einsum("ij,ij->i", gaps, gaps), dtype=np.float64).mean()
    order = np.argsort(-probability, kind="stable")
    return Reduction(kept[order], probability[order], float(distance))


def _distances(paths: Floats) -> Floats:
    """All distances up to a common factor, from one matrix product in single precision."""
    centred = paths - paths.mean(axis=0)
    largest = np.abs(centred).max(axis=0, initial=0)
    points = (centred[:, largest > 0] / largest.max(initial=0)).astype(np.float32)
    squares = np.einsum("ij,ij->i", points, points)[:, None]
    ones = np.ones_like(squares)
    distances: Floats = (
        np.hstack([points, squares, ones]) @ np.hstack([-2 * points, ones, squares]).T
    )
    np.sqrt(np.abs(distances, out=distances), out=distances)
    np.fill_diagonal(distances, 0)
    return distances


def _fast_forward(distances: Floats, keep: int) -> Ints:
    """Adds the scenario that lowers the distance most, `keep` times.

    A pick changes only the terms of the scenarios that it serves, so only those are summed anew.
    """
    count = len(distances)
    nearest = np.full(count, np.inf, np.float32)
    cost = (np.ones(count, np.float32) @ distances).astype(np.float64)
    block = max(_BLOCK_VALUES // count, 1)
    kept = [int(cost.argmin())]
    while len(kept) < keep:
        offered = distances[kept[-1]]
        served = np.flatnonzero(offered < nearest)
        for first in range(0, len(served), block):
            rows = served[first : first + block]
            # min(x, old) - min(x, new) is x held between the two, less the new.
            part = distances[rows]
            np.minimum(part, nearest[rows, None], out=part)
            np.maximum(part, offered[rows, None], out=part)
            cost -= np.ones(len(rows), np.float32) @ part - offered[rows].sum()
        nearest[served] = offered[served]
        cost[kept[-1]] = np.inf
        kept.append(int(cost.argmin()))
    return np.array(kept)


def _backward(distances: Floats, keep: int) -> Ints:
    """Drops the scenario whose loss raises the distance least, until `keep` are left.

    Dropping one moves those that it served on to their second nearest.
    """
    count = len(distances)
    everyone, dropped = np.arange(count), np.zeros(count, np.float32)
    first, second = np.empty((2, count), np.intp)
    detour = np.empty(count)
    stale = everyone
    for _ in range(count - keep):
        rows, own = distances[stale] + dropped, everyone[: len(stale)]
        first[stale] = best = rows.argmin(axis=1)
        shortest = rows[own, best]
        rows[own, best] = np.inf
        second[stale] = best = rows.argmin(axis=1)
        detour[stale] = rows[own, best] - shortest
        drop = (np.bincount(first, detour, count) + dropped).argmin()
        dropped[drop] = np.inf
        stale = np.flatnonzero((first == drop) | (second == drop))
    return np.flatnonzero(dropped == 0)
