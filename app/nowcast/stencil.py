"""Which units each unit takes its clouds from: the stencil of Iversen et al., for any layout."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from app.domain.arrays import Floats

# Enough to reach across the rows where units stand ten times closer along them.
_CANDIDATES = 24
# Units closer than this, in metres, are taken to share a place, and are not coupled.
SAME_PLACE_M = 1.0
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Stencil:
    inflow: Floats  # [units, units], per second: the rate at which a unit follows another
    exposure: Floats  # [units], per second: the part of the wind that comes from outside

    def drift(self, theta: float, mu: float) -> Floats:
        """The matrix A of dU = A U dt + sigma dW: the paper's equation 11."""
        outflow = self.inflow.sum(axis=1) + mu * self.exposure
        return np.asarray(theta * (self.inflow - np.diag(outflow)))


def upwind_stencil(positions: Floats, motion: Floats) -> Stencil:
    """Splits the upwind vector between the two close neighbours on either side of it.

    On a rectangular grid those are the neighbours along the axes, as in the paper. A unit on the
    windward edge has no such pair. It follows its most upwind neighbour, and the rest is exposure.
    """
    count = len(positions)
    distances = cdist(positions, positions)
    distances[distances < SAME_PLACE_M] = np.inf
    inflow, exposure = np.zeros((count, count)), np.zeros(count)
    for unit, row in enumerate(distances):
        near = np.argsort(row, kind="stable")[: min(_CANDIDATES, np.isfinite(row).sum())]
        if len(near):
            offsets = positions[near] - positions[unit]
            rates = _pair_rates(offsets, -motion)
            inflow[unit, near] = _edge_rates(offsets, -motion) if rates is None else rates
            exposure[unit] = np.abs(motion + inflow[unit, near] @ offsets).sum() / row[near[0]]
    return Stencil(inflow, exposure)


def _pair_rates(offsets: Floats, upwind: Floats) -> Floats | None:
    """Two rates with `rates @ offsets == upwind`, of all such pairs the one that smears least."""
    x, y = offsets.T
    area = np.outer(x, y) - np.outer(y, x)
    spanning = np.abs(area) > _ROUNDING
    first = (upwind[0] * y - upwind[1] * x) / np.where(spanning, area, 1)
    valid = spanning & (first >= -_ROUNDING) & (first.T >= -_ROUNDING)
    if not valid.any():
        return None
    # With squared lengths, a grid's diagonal would tie with its two sides.
    smear = first * np.hypot(x, y)[:, None] ** 3
    one, other = divmod(int(np.where(valid, smear + smear.T, np.inf).argmin()), len(offsets))
    rates = np.zeros(len(offsets))
    rates[[one, other]] = np.maximum([first[one, other], first[other, one]], 0)
    return rates


def _edge_rates(offsets: Floats, upwind: Floats) -> Floats:
    lengths = np.hypot(*offsets.T)
    along = offsets @ upwind / lengths
    best = np.argmax(along >= along.max() - _ROUNDING)  # the nearest of those in line
    rates = np.zeros(len(offsets))
    rates[best] = max(along[best], 0) / lengths[best]
    return rates
