"""One Jacobi diffusion an hour that follows given means, variances and correlations."""

import numpy as np

from app.domain.arrays import Floats
from app.domain.time import HOUR
from app.sde.jacobi import TINY, Jacobi, conditional_mean, conditional_variance

# Rates are tried from the wanted one upwards, until the hour can reach its end's moments.
_SPEED_UPS = 2.0 ** (np.arange(24) / 2)
_FASTEST = 1 / 60
_BISECTIONS = 30


def match_moments(mean: Floats, variance: Floats, rate: Floats, top: float) -> Jacobi:
    """n hours on `[0, top]`, from the moments at their n + 1 edges and a wanted `a` for each."""
    mean = np.clip(mean, 1e-4 * top, (1 - 1e-4) * top)
    variance = np.minimum(variance, 0.95 * mean * (top - mean))
    rates = np.minimum(rate * _SPEED_UPS[:, None], _FASTEST)
    kept = np.exp(-rates * HOUR)
    targets = (mean[1:] - kept * mean[:-1]) / (1 - kept)
    within = (targets > 0.5 * mean[1:]) & (targets < (top + mean[1:]) / 2)
    reachable = within & (variance[:-1] * kept**2 <= variance[1:])
    reachable[-1] = True
    first = reachable.argmax(axis=0), np.arange(len(rate))
    a, b = rates[first], np.clip(targets[first], 0, top)

    def hours(beta: Floats) -> Jacobi:
        return Jacobi(a, b, beta, np.zeros(len(a)), np.full(len(a), top))

    low, high = np.full(len(a), np.log(1e-12)), np.log(50 * a)
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        short = _end_variance(hours(np.exp(middle)), mean[:-1], variance[:-1]) < variance[1:]
        low, high = np.where(short, middle, low), np.where(short, high, middle)
    return hours(np.exp(low))


def _end_variance(hours: Jacobi, mean: Floats, variance: Floats) -> Floats:
    """The second moment is quadratic in the start, so two points with its moments are exact."""
    dispersion = variance / (mean * (hours.d - mean) + TINY)
    # The points lie between the mean and each bound, so that both are states the path can have.
    starts = mean + np.sqrt(dispersion) * np.stack([-mean, hours.d - mean])
    chances = np.stack([1 - mean / hours.d, mean / hours.d])
    drift = conditional_mean(hours, starts, HOUR) - conditional_mean(hours, mean, HOUR)
    return np.asarray(
        (chances * (conditional_variance(hours, starts, HOUR) + drift**2)).sum(axis=0)
    )
