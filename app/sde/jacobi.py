"""The Jacobi diffusion, dP = a (b - P) dt + sqrt(beta (P - c)(d - P)) dW. Time is in seconds.

A state outside [c, d] has no noise: it follows the drift until it meets the nearer bound.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import betainc, betaincinv

from app.domain.arrays import Bools, Floats
from app.domain.errors import InvalidInputError

# Stands in for zero under a division. Its square is still a normal number in single precision.
TINY = 1e-18
# Below this `a * seconds` the closed forms for an interval's mean lose their digits.
LEAST_DECAY = 1e-5
# A Beta law whose shapes sum to more than this is a point for every purpose of ours.
MOST_CONCENTRATED = 1e12
# The most variance, as a share of what a jump from bound to bound would have.
MOST_DISPERSION = 0.99


@dataclass(frozen=True)
class Jacobi:
    """The five parameters, as arrays that broadcast together."""

    a: Floats
    b: Floats
    beta: Floats
    c: Floats
    d: Floats

    def values(self) -> tuple[Floats, Floats, Floats, Floats, Floats]:
        return self.a, self.b, self.beta, self.c, self.d

    def map(self, change: Callable[[Floats], Floats]) -> "Jacobi":
        """The same change to each parameter, after they are broadcast to one shape."""
        return Jacobi(*(change(value) for value in np.broadcast_arrays(*self.values())))

    def __getitem__(self, index: Any) -> "Jacobi":
        return self.map(lambda value: value[index])


def check_valid(params: Jacobi) -> None:
    """Raises `InvalidInputError`, naming the first hour whose parameters are no diffusion."""
    a, b, beta, c, d = params.map(np.ravel).values()
    rules = {
        "`a`, `b`, `beta`, `c` and `d` must be finite": np.isfinite([a, b, beta, c, d]).all(axis=0),
        "`a` must be above 0": a > 0,
        "`beta` must not be negative": beta >= 0,
        "`b` must lie from `c` to `d`": (c <= b) & (b <= d),
    }
    for rule, holds in rules.items():
        if not holds.all():
            at = int(np.argmin(holds))
            given = f"a={a[at]:g}, b={b[at]:g}, beta={beta[at]:g}, c={c[at]:g}, d={d[at]:g}"
            raise InvalidInputError(f"In hours[{at}], {rule}; it has {given}.")


def mean_decay(exponent: Floats) -> Floats:
    """The mean of exp(-x) for x from 0 to `exponent`."""
    negative = -np.maximum(exponent, TINY)
    return np.asarray(np.expm1(negative) / negative)


def seconds_inside(params: Jacobi, state: Floats, seconds: Floats | float) -> Floats:
    """How much of the next `seconds` the state spends within its bounds."""
    entry = np.minimum(np.maximum(state, params.c), params.d)
    if (entry == state).all():
        return np.asarray(seconds)
    ratio = np.abs(state - entry) / (np.abs(entry - params.b) + TINY)
    return np.asarray(np.maximum(seconds - np.log1p(ratio) / params.a, 0))


def conditional_mean(params: Jacobi, state: Floats, seconds: Floats | float) -> Floats:
    return np.asarray(params.b + (state - params.b) * np.exp(-params.a * seconds))


def conditional_variance(params: Jacobi, state: Floats, seconds: Floats | float) -> Floats:
    """Solves V' = beta (mean - c)(d - mean) - (2a + beta) V from V = 0."""
    a, beta = params.a, params.beta
    inside = -seconds_inside(params, state, seconds)
    steady, linear, square = _variance_terms(params, state)
    decay = np.exp(a * inside)
    variance = (
        square * decay**2 * np.expm1(beta * inside)
        - linear * decay * np.expm1((a + beta) * inside)
        - steady * np.expm1((2 * a + beta) * inside)
    )
    return np.asarray(np.maximum(variance, 0))


def interval_moments(
    params: Jacobi, state: Floats, seconds: Floats | float
) -> tuple[Floats, Floats, Floats]:
    """The mean over the next `seconds`: its expectation, variance and covariance with the end.

    The covariance of the states at s and t > s is V(s) exp(-a (t - s)), and V is a sum of four
    exponentials, so each integral has a closed form.
    """
    inside = seconds_inside(params, state, seconds)
    drift = np.maximum(params.a * inside, LEAST_DECAY, dtype=np.float64)
    noise = params.beta * inside
    decay, once, fast = np.exp(-drift), mean_decay(drift), 2 * drift + noise
    fast_to_end, fast_mean = decay * mean_decay(drift + noise), mean_decay(fast)
    steady, linear, square = _variance_terms(params, state)
    covariance = (
        steady * (once - fast_to_end)
        + linear * (decay - fast_to_end)
        - square * (decay * once - fast_to_end)
    )
    mean_variance = (
        steady * (1 - fast_mean)
        + linear * (once - fast_mean)
        - square * (mean_decay(2 * drift) - fast_mean)
    )
    share = inside / np.maximum(seconds, TINY) * (noise > 0)
    return (
        params.b + (state - params.b) * mean_decay(params.a * seconds),
        np.maximum(mean_variance - covariance, 0) * (2 * share**2 / drift),
        np.maximum(covariance, 0) * share,
    )


def _variance_terms(params: Jacobi, state: Floats) -> tuple[Floats, Floats, Floats]:
    """V(t) = steady (1 - e) + linear (exp(-at) - e) - square (exp(-2at) - e).

    Here e is exp(-(2a + beta) t), and t counts from when the state is within its bounds.
    """
    a, b, beta, c, d = params.values()
    offset = np.minimum(np.maximum(state, c), d) - b
    return stationary_variance(params), beta * (c + d - 2 * b) / (a + beta) * offset, offset**2


def stationary_variance(params: Jacobi) -> Floats:
    a, b, beta, c, d = params.values()
    return np.asarray(beta * (b - c) * (d - b) / (2 * a + beta))


def averaging_factor(decay: Floats) -> Floats:
    """The share of the stationary variance left in a mean over `decay` time constants."""
    decay = np.maximum(decay, LEAST_DECAY, dtype=np.float64)
    return np.asarray(2 * (1 - mean_decay(decay)) / decay)


def interval_mean_variance(params: Jacobi, seconds: Floats | float) -> Floats:
    """Variance of the mean over `seconds`, in the stationary law."""
    return stationary_variance(params) * averaging_factor(params.a * seconds)


def stationary_cdf(params: Jacobi, level: Floats) -> Floats:
    """The stationary law is Beta(2a m / beta, 2a (1 - m) / beta) on [c, d], with b at share m."""
    return bounded_cdf(params, params.b, stationary_variance(params), level)


def stationary_quantile(params: Jacobi, probability: Floats) -> Floats:
    return bounded_quantile(params, params.b, stationary_variance(params), probability)


def bounded_cdf(params: Jacobi, mean: Floats, variance: Floats, level: Floats) -> Floats:
    """P(X <= level) for the Beta law on [c, d] with these moments; a point without variance."""
    p, q, spread = _shapes(params, mean, variance)
    share = np.clip((level - params.c) / np.maximum(params.d - params.c, TINY), 0, 1)
    return np.where(spread, betainc(p, q, share), level >= mean)


def bounded_quantile(params: Jacobi, mean: Floats, variance: Floats, probability: Floats) -> Floats:
    p, q, spread = _shapes(params, mean, variance)
    return np.where(spread, params.c + (params.d - params.c) * betaincinv(p, q, probability), mean)


def _shapes(params: Jacobi, mean: Floats, variance: Floats) -> tuple[Floats, Floats, Bools]:
    """The Beta law's two shapes, and where it is more than a point."""
    room = (mean - params.c) * (params.d - mean)
    spread = (room > 0) & (variance * MOST_CONCENTRATED > room)
    total = np.maximum(room / np.where(spread, variance, 1) - 1, 1 / MOST_CONCENTRATED)
    share = np.where(spread, (mean - params.c) / np.maximum(params.d - params.c, TINY), 0.5)
    return share * total, (1 - share) * total, spread


def with_stationary_variance(
    a: Floats, b: Floats, variance: Floats, c: Floats, d: Floats
) -> Jacobi:
    """The diffusion with this stationary variance, or with as much of it as the bounds allow."""
    room = (b - c) * (d - b)
    variance = np.minimum(variance, MOST_DISPERSION * room)
    return Jacobi(a, b, 2 * a * variance / (room - variance + TINY), c, d)
