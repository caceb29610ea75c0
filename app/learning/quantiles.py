"""Distributions held as rows of quantiles.

A row gives the values at fixed normal scores and is linear between them. That makes it a monotone
map from a standard normal, which is what a Gaussian copula needs.
"""

import numpy as np
from scipy.special import ndtr, ndtri

from app.domain.arrays import Floats, Ints

SCORE_STEP = 0.4
SCORES = SCORE_STEP * np.arange(-10, 11)
# Data pin down the levels from 0.8% to 99.2%. The rest of a row is extrapolated.
FITTED = slice(4, -4)
FITTED_SCORES = SCORES[FITTED]
FITTED_LEVELS = ndtr(FITTED_SCORES)


def with_tails(fitted: Floats, top: Floats | float = np.inf) -> Floats:
    """Whole rows from values at `FITTED_SCORES`: uncrossed, and between zero and `top`."""
    fitted = np.sort(fitted, axis=-1)
    reach = np.arange(1, FITTED.start + 1) / 2
    low = fitted[..., :1] - (fitted[..., 2:3] - fitted[..., :1]) * reach[::-1]
    high = fitted[..., -1:] + (fitted[..., -1:] - fitted[..., -3:-2]) * reach
    return np.asarray(np.clip(np.concatenate([low, fitted, high], axis=-1), 0, top))


def value_at(rows: Floats, scores: Floats) -> Floats:
    """The values `[n, m]` of n rows at normal scores `[n, m]` or `[m]`."""
    position = np.clip((scores - scores.dtype.type(SCORES[0])) / SCORE_STEP, 0, len(SCORES) - 1.001)
    below = position.astype(np.intp)
    flat = below + len(SCORES) * np.arange(len(rows))[:, None]
    values = rows.astype(position.dtype).ravel()
    low = values[flat]
    return np.asarray(low + (values[flat + 1] - low) * (position - below.astype(position.dtype)))


def score_of(rows: Floats, values: Floats) -> Floats:
    """The normal scores `[n, m]` of values `[n, m]`. A tie takes the middle of its probability."""
    lowest = _crossing(rows, values, (rows[:, None, :] < values[..., None]).sum(axis=-1))
    highest = _crossing(rows, values, (rows[:, None, :] <= values[..., None]).sum(axis=-1))
    return np.asarray(ndtri((ndtr(lowest) + ndtr(highest)) / 2))


def _crossing(rows: Floats, values: Floats, passed: Ints) -> Floats:
    below = np.clip(passed - 1, 0, len(SCORES) - 2)
    low, high = np.take_along_axis(rows, below, 1), np.take_along_axis(rows, below + 1, 1)
    share = np.clip((values - low) / np.maximum(high - low, 1e-12), 0, 1)
    return np.where(passed == len(SCORES), SCORES[-1], SCORES[below] + SCORE_STEP * share)


def pool(first: Floats, second: Floats, weight: Floats) -> Floats:
    """Rows of the mixture that draws from `second` with probability `weight`, else from `first`."""
    pooled = np.where(weight[:, None] >= 1, second, first)
    mixed = np.flatnonzero((weight > 0) & (weight < 1))
    if not len(mixed):
        return pooled
    # The slight tilt separates ties, so that a point mass keeps both of its ends.
    first, second = first[mixed] + 1e-9 * SCORES, second[mixed] + 1e-9 * SCORES
    values, share = np.sort(np.hstack([first, second]), axis=1), weight[mixed, None]
    level = (1 - share) * ndtr(score_of(first, values)) + share * ndtr(score_of(second, values))
    for row, scores, knots in zip(mixed, ndtri(level), values, strict=True):
        pooled[row] = np.maximum(np.interp(SCORES, scores, knots), 0)
    return pooled


def even_scores(count: int) -> Floats:
    """Normal scores of equal probability, for quadrature."""
    return np.asarray(ndtri((np.arange(count) + 0.5) / count))


def weighted_quantiles(values: Floats, weights: Floats, levels: Floats | float) -> Floats:
    return np.asarray(np.quantile(values, levels, weights=weights, method="inverted_cdf"))


def pinball(error: Floats, level: Floats | float) -> Floats:
    """The loss of a quantile at `level` that the outcome exceeds by `error`."""
    return np.maximum(level * error, (level - 1) * error)
