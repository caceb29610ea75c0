"""Each hour's Jacobi parameters from a meter, whose readings are means over their intervals.

Readings up to `COARSEST_IDENTIFIED` apart are identified hour by hour. Coarser ones cannot give
five parameters from one hour. Then `b` is the hour's mean, and the rest comes from the hour pooled
with its two neighbours and shrunk to a prior: the geometric mean of the four hours in Table I of
Qiu et al.
"""

import numpy as np

from app.domain.arrays import Floats, Ints
from app.domain.time import HOUR
from app.sde.identify import identify
from app.sde.jacobi import (
    TINY,
    Jacobi,
    averaging_factor,
    mean_decay,
    stationary_variance,
    with_stationary_variance,
)

# Readings are averaged to the first of these steps that is not shorter. The paper's is 30 s.
STEPS = np.array([30, 60, 120, 180, 300, 600, 900, 1200, 1800, 3600])
COARSEST_IDENTIFIED = 180
# A logger's clock may stretch a step by this much without making it the next one.
JITTER = 1.1

PRIOR_TIME_CONSTANT = 240.0
PRIOR_RELATIVE_DEVIATION = 0.22
# How many readings the prior counts as. A time constant is much harder to see than a variance.
PRIOR_READINGS_FOR_VARIANCE, PRIOR_READINGS_FOR_TIME = 2, 20
# The bounds of a pooled hour lie at least this many standard deviations from its mean.
BOUND_DEVIATIONS = 2.0

_TIME_CONSTANTS = np.geomspace(60, 1800, 16)


def identify_hours(start: Ints, seconds: Ints, values: Floats) -> tuple[Ints, Ints, Jacobi]:
    """The start, the step used and the parameters of each hour in which a reading starts."""
    hours, row = np.unique(start // HOUR * HOUR, return_inverse=True)
    typical = np.bincount(row, seconds) / np.bincount(row)
    steps = STEPS[np.searchsorted(STEPS[:-1] * JITTER, typical)]
    table = np.empty((5, len(hours)))
    for step in np.unique(steps).tolist():
        chosen, size = steps == step, HOUR // step
        cell = row * size + start % HOUR // step
        totals, covered = (
            np.bincount(cell, w, len(hours) * size) for w in (values * seconds, seconds)
        )
        means = (totals / np.where(covered > 0, covered, np.nan)).reshape(-1, size)[chosen]
        if step <= COARSEST_IDENTIFIED:
            table[:, chosen] = _identified(means, step).values()
        else:
            table[:, chosen] = _pooled(hours[chosen], means, step).values()
    return hours, steps, Jacobi(*table)


def _neighbour_correlation(decay: Floats) -> Floats:
    """Of the means over two adjoining intervals, each `decay` time constants long."""
    return mean_decay(decay) ** 2 / averaging_factor(decay)


def _identified(means: Floats, step: int) -> Jacobi:
    """Allows for means varying less than the state does, and resembling their neighbours more."""
    seen = identify(means, step)
    decays = np.geomspace(1e-3, 5, 200)
    decay = np.interp(seen.a * step, -np.log(_neighbour_correlation(decays)), decays)
    variance = stationary_variance(seen) / averaging_factor(decay)
    # `b` lies off the hour's mean by the hour's net change over `a`, so it moves with `a`.
    mean = np.nanmean(means, axis=1)
    b = np.clip(mean + (seen.b - mean) * seen.a * step / decay, seen.c, seen.d)
    return with_stationary_variance(decay / step, b, variance, seen.c, seen.d)


def _pooled(hours: Ints, means: Floats, step: int) -> Jacobi:
    adjoins = (np.diff(hours) == HOUR)[:, None]
    window = np.full((len(hours), 3, means.shape[1]), np.nan)
    window[:, 1] = means
    window[1:, 0] = np.where(adjoins, means[:-1], np.nan)
    window[:-1, 2] = np.where(adjoins, means[1:], np.nan)
    pooled = window.reshape(len(hours), -1)
    count, spread = (~np.isnan(pooled)).sum(axis=1), np.nanvar(pooled, axis=1)
    b = np.nanmean(means, axis=1)

    a = 1 / _time_constant(np.diff(pooled), spread, count, step)
    seen = spread / (_spread_factor(a * step, count) + TINY)
    prior = (PRIOR_RELATIVE_DEVIATION * b) ** 2
    variance = _shrink(seen, prior, count - 1, PRIOR_READINGS_FOR_VARIANCE)
    reach = BOUND_DEVIATIONS * np.sqrt(variance)
    c = np.minimum(np.nanmin(means, axis=1), np.maximum(b - reach, 0))
    d = np.maximum(np.nanmax(means, axis=1), b + reach)
    return with_stationary_variance(a, np.clip(b, c, d), variance, c, d)


def _time_constant(ramps: Floats, spread: Floats, count: Ints, step: int) -> Floats:
    """The one that best explains how large the ramps are beside the spread."""
    pairs = (~np.isnan(ramps)).sum(axis=1)
    seen = np.nansum(ramps**2, axis=1) / (pairs * spread + TINY)
    decay = step / _TIME_CONSTANTS[:, None]
    ramp_factor = 2 * averaging_factor(decay) * (1 - _neighbour_correlation(decay))
    best = np.abs(ramp_factor / (_spread_factor(decay, count) + TINY) - seen).argmin(axis=0)
    return _shrink(_TIME_CONSTANTS[best], PRIOR_TIME_CONSTANT, pairs, PRIOR_READINGS_FOR_TIME)


def _spread_factor(decay: Floats, count: Ints) -> Floats:
    """The expected variance among `count` adjoining means, over the stationary variance."""
    return averaging_factor(decay) - averaging_factor(decay * count)


def _shrink(seen: Floats, prior: Floats | float, readings: Ints, prior_readings: int) -> Floats:
    trust = readings / (readings + prior_readings)
    return np.asarray(seen**trust * prior ** (1 - trust))
