"""Two-step identification of a Jacobi diffusion, for many records at once.

After Qiu et al., "Achieving an accurate random process model for PV power using cheap data",
equations 6 to 8. The exact conditional moments stand in for their expansions in the sampling
period h, so the estimates hold when `a h` is not small:

- Equation 6 fits squared residuals by the conditional variance. That is linear in the three
  coefficients of sigma^2, and `c <= min P`, `d >= max P` ask that these be not negative.
- The root of equation 7 is the weighted least squares of each value on the one before.
"""

from itertools import product

import numpy as np

from app.domain.arrays import Floats
from app.sde.jacobi import TINY, Jacobi, mean_decay

# With fewer pairs of neighbouring values, only the mean, the variance and the range are used.
FEWEST_PAIRS = 5
# A record that forgets faster than this in one step is white noise, whatever its `a`.
LEAST_SLOPE = 0.01
# Nearly normal values say little of their bounds, which are held within so many ranges of them.
FURTHEST_BOUND = 3.0
# No pair is weighted as if its variance were under this share of the mean one.
VARIANCE_FLOOR = 0.2
# Beyond this `beta h`, the conditional variance no longer tells one beta from another.
MOST_NOISE = 5.0

_BLOCK_VALUES = 2**16
_SUBSETS = np.array(list(product([0.0, 1.0], repeat=3))[1:])


def identify(values: Floats, step: float) -> Jacobi:
    """Parameters `[...]` from records `[..., samples]`, taken `step` seconds apart.

    NaN marks a gap. The parameters are valid for any record with a value, and NaN without one.
    """
    records = np.asarray(values, np.float64).reshape(-1, np.shape(values)[-1])
    rows = max(_BLOCK_VALUES // records.shape[1], 1)
    blocks = [_identify(records[first : first + rows]) for first in range(0, len(records), rows)]
    a, b, beta, c, d = np.hstack([np.empty((5, 0)), *blocks]).reshape(5, *np.shape(values)[:-1])
    return Jacobi(a / step, b, beta / step, c, d)


def _identify(records: Floats) -> Floats:
    """`[5, n]`, with the step as the unit of time. The work is done on values scaled to [0, 1]."""
    low, high = np.fmin.reduce(records, axis=1), np.fmax.reduce(records, axis=1)
    present = ~np.isnan(records)
    unit = np.where(present, records - low[:, None], 0)
    unit /= np.where(high > low, high - low, 1)[:, None]
    paired = (present[:, 1:] & present[:, :-1]).astype(np.float64)
    fitted = (paired.sum(axis=1) >= FEWEST_PAIRS) & (high > low)

    estimate = _from_moments(unit, present.sum(axis=1))
    estimate[:, fitted] = _two_steps(unit[fitted, :-1], unit[fitted, 1:], paired[fitted])
    a, b, beta, c, d = estimate
    span = high - low
    b = np.minimum(low + span * b, high)
    return np.array([a + 0 * low, b, beta + 0 * low, low + span * c, high + span * (d - 1)])


def _from_moments(unit: Floats, count: Floats) -> Floats:
    """A time constant of one step, and the stationary law with the values' two moments."""
    mean = unit.sum(axis=1) / np.maximum(count, 1)
    variance = np.maximum((unit**2).sum(axis=1) / np.maximum(count, 1) - mean**2, 0)
    beta = np.minimum(2 * variance / np.maximum(mean * (1 - mean) - variance, TINY), MOST_NOISE)
    return np.array([np.ones_like(mean), mean, beta, np.zeros_like(mean), np.ones_like(mean)])


def _two_steps(before: Floats, after: Floats, paired: Floats) -> Floats:
    pairs = paired.sum(axis=1)
    powers = np.stack([np.ones_like(before), before, before * before], axis=1)
    weights, beta = paired, np.zeros(len(pairs))
    for _ in range(2):
        a, b = _drift(before, after, weights, pairs)
        slope = np.exp(-a)[:, None]
        squares = (after - slope * before - (1 - slope) * b[:, None]) ** 2
        weighted = powers * (weights * weights)[:, None]
        gram, target = weighted @ powers.mT, weighted @ squares[..., None]
        # The basis depends on beta, though weakly.
        for _ in range(2):
            basis = _variance_basis(a, b, beta)
            sigma = _least_squares_not_negative(basis @ gram @ basis.mT, (basis @ target)[..., 0])
            beta = np.minimum(sigma[:, 2], MOST_NOISE)
        variance = (sigma[:, None] @ basis @ powers)[:, 0]
        typical = np.vecdot(variance, paired)[:, None] / pairs[:, None] + TINY
        weights = paired / np.maximum(variance / typical, VARIANCE_FLOOR)

    # With the bounds settled, beta is what explains the residuals' total. Two went into the drift.
    c, d = _bounds(sigma)
    shape = np.stack([-c * d, (1 - c) * (d - 1), np.ones_like(c)], axis=1)
    totals, observed = powers @ paired[..., None], np.vecdot(squares, paired) * pairs / (pairs - 2)
    for _ in range(3):
        explained = (shape[:, None] @ _variance_basis(a, b, beta) @ totals)[:, 0, 0]
        beta = np.minimum(observed / (explained + TINY), MOST_NOISE)
    return np.array([a, b, beta, c, d])


def _drift(before: Floats, after: Floats, weights: Floats, pairs: Floats) -> tuple[Floats, Floats]:
    """Equations 7 and 8. The time constant is at most the record's length."""
    total, weighted = weights.sum(axis=1), weights * before
    mean_before, mean_after = weighted.sum(axis=1) / total, np.vecdot(weights, after) / total
    variance = np.vecdot(weighted, before) / total - mean_before**2
    slope = (np.vecdot(weighted, after) / total - mean_before * mean_after) / (variance + 1e-12)
    # Kendall's correction: least squares falls short of the slope by (1 + 3 slope) / n.
    slope = np.clip((pairs * slope + 1) / (pairs - 3), LEAST_SLOPE, np.exp(-1 / pairs))
    return -np.log(slope), np.clip((mean_after - slope * mean_before) / (1 - slope), 0, 1)


def _variance_basis(a: Floats, b: Floats, beta: Floats) -> Floats:
    """The conditional variance if sigma^2 were 1 - u, u or u (1 - u), in powers of u: [n, 3, 3]."""
    # The integrals of exp(-k a s) exp(-(2a + beta)(1 - s)) over the step, for k = 0, 1, 2.
    e0, e1, e2 = (np.exp(-k * a) * mean_decay((2 - k) * a + beta) for k in range(3))
    zero = np.zeros_like(a)
    one, linear = np.array([e0, zero, zero]), np.array([b * (e0 - e1), e1, zero])
    square = np.array([b * b * (e0 - 2 * e1 + e2), 2 * b * (e1 - e2), e2])
    return np.array([one - linear, linear, linear - square]).transpose(2, 0, 1)


def _least_squares_not_negative(gram: Floats, target: Floats) -> Floats:
    """Tries every subset of the three coefficients, and keeps the best that has none below zero."""
    used = _SUBSETS[:, None]
    ridge = 1e-12 * np.trace(gram, axis1=1, axis2=2)[:, None] + TINY
    systems = gram * used[..., None] * used[..., None, :]
    systems += np.eye(3) * (1 - used + ridge)[..., None]
    solutions = np.linalg.solve(systems, (target * used)[..., None])[..., 0]
    gain = np.where((solutions >= 0).all(axis=2), np.vecdot(solutions, target), -np.inf)
    return np.asarray(solutions[gain.argmax(axis=0), np.arange(len(gram))]).clip(0)


def _bounds(sigma: Floats) -> tuple[Floats, Floats]:
    """The roots of sigma^2, given its values at 0 and 1 and its curvature."""
    at_low, at_high, curvature = sigma.T

    def beyond(near: Floats, far: Floats) -> Floats:
        slope = far - near + curvature
        root = np.sqrt(slope**2 + 4 * curvature * near)
        return np.asarray(np.minimum(2 * near / (slope + root + TINY), FURTHEST_BOUND))

    return -beyond(at_low, at_high), 1 + beyond(at_high, at_low)
