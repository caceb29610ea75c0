"""The Jacobi diffusion, dP = a (b - P) dt + sqrt(beta (P - c)(d - P)) dW. Time is in seconds.

A state outside [c, d] has no noise: it follows the drift until it meets the nearer bound.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import betaincinv

from app.domain.arrays import Bools, Floats
from app.domain.errors import InvalidInputError

# Stands in for zero under a division. Its square is still a normal number in single precision.
TINY = 1e-18
# Below this `a * seconds` the closed forms for an interval's mean lose their digits.
LEAST_DECAY = 1e-5
# Above this one they keep enough digits in single precision.
SINGLE_PRECISION_DECAY = 0.5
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


def entry(params: Jacobi, state: Floats, seconds: Floats | float) -> tuple[Floats, Floats]:
    """Where the state first is within its bounds, and how much of `seconds` is then left."""
    point = np.minimum(np.maximum(state, params.c), params.d)
    beyond = np.abs(state - point)
    if not beyond.any():
        return point, np.asarray(seconds, point.dtype)
    delay = np.log1p(beyond / (np.abs(point - params.b) + TINY)) / params.a
    return point, np.maximum(seconds - delay, 0)


def conditional_mean(params: Jacobi, state: Floats, seconds: Floats | float) -> Floats:
    return np.asarray(params.b + (state - params.b) * np.exp(-params.a * seconds))


def conditional_variance(params: Jacobi, state: Floats, seconds: Floats | float) -> Floats:
    point, inside = entry(params, state, seconds)
    return _Variance(params, point, params.a * inside, params.beta * inside).at_end()


@dataclass(frozen=True)
class IntervalMoments:
    """Of the state's mean over an interval, and of the state at its end."""

    mean: Floats
    mean_variance: Floats
    end: Floats
    end_variance: Floats
    covariance: Floats
    # The mean cannot leave these. They are c and d unless the state starts outside them.
    lowest_mean: Floats
    highest_mean: Floats


def interval_moments(params: Jacobi, state: Floats, seconds: float) -> IntervalMoments:
    # Differences of nearly equal terms need double precision unless the interval is long.
    long = np.min(params.a) * seconds > SINGLE_PRECISION_DECAY
    precision = np.result_type(state, params.b, np.float32) if long else np.float64
    params = Jacobi(*(np.asarray(value, precision) for value in params.values()))
    a, b, beta, c, d = params.values()
    state = np.asarray(state, precision)
    point, inside = entry(params, state, seconds)
    share, offset, whole = inside / seconds, state - b, a * seconds

    variance = _Variance(params, point, a * inside, beta * inside)
    mean_variance, covariance = variance.of_mean()
    # Until it is within its bounds the path is known, and so is its part in the mean.
    known = (1 - share) * (b + offset * mean_decay(whole - a * inside))
    return IntervalMoments(
        mean=b + offset * mean_decay(whole),
        mean_variance=mean_variance * (share * share),
        end=b + offset * np.exp(-whole),
        end_variance=variance.at_end(),
        covariance=covariance * share,
        lowest_mean=known + share * c,
        highest_mean=known + share * d,
    )


class _Variance:
    """The solution of V' = beta (mean - c)(d - mean) - (2a + beta) V from V = 0, inside the bounds.

    It is steady (1 - e) + linear (exp(-at) - e) - square (exp(-2at) - e), where e is
    exp(-(2a + beta) t). `drift` is a t and `noise` is beta t, at the end.
    """

    def __init__(self, params: Jacobi, start: Floats, drift: Floats, noise: Floats) -> None:
        a, b, beta, c, d = params.values()
        offset = start - b
        self._steady = stationary_variance(params)
        self._linear = beta * ((c - b) + (d - b)) / (a + beta) * offset
        self._square = offset * offset
        self._drift, self._noise = drift, noise

    def at_end(self) -> Floats:
        drift, noise = -self._drift, -self._noise
        decay, both = np.exp(drift), drift + noise
        variance = decay * (self._square * decay * np.expm1(noise) - self._linear * np.expm1(both))
        return np.asarray(np.maximum(variance - self._steady * np.expm1(drift + both), 0))

    def of_mean(self) -> tuple[Floats, Floats]:
        """The variance of the interval's mean, and its covariance with the end.

        States at s and t > s have covariance V(s) exp(-a (t - s)), so both are sums of integrals
        of exponentials.
        """
        steady, linear, square = self._steady, self._linear, self._square
        drift = np.maximum(self._drift, LEAST_DECAY)
        decay, once, both = np.exp(-drift), mean_decay(drift), drift + self._noise
        fast_to_end, fast = decay * mean_decay(both), mean_decay(drift + both)
        covariance = (
            steady * (once - fast_to_end)
            + linear * (decay - fast_to_end)
            - square * (decay * once - fast_to_end)
        )
        average = (
            steady * (1 - fast) + linear * (once - fast) - square * (mean_decay(2 * drift) - fast)
        )
        return np.maximum(average - covariance, 0) * (2 / drift), np.maximum(covariance, 0)


def stationary_variance(params: Jacobi) -> Floats:
    a, b, beta, c, d = params.values()
    return np.asarray(beta * (b - c) * (d - b) / (2 * a + beta))


def averaging_factor(decay: Floats) -> Floats:
    """The share of the stationary variance left in a mean over `decay` time constants."""
    decay = np.maximum(decay, LEAST_DECAY, dtype=np.float64)
    return np.asarray(2 * (1 - mean_decay(decay)) / decay)


def stationary_quantile(params: Jacobi, probability: Floats) -> Floats:
    """The stationary law is Beta(2a m / beta, 2a (1 - m) / beta) on [c, d], with b at share m."""
    p, q, spread = _shapes(params, params.b, stationary_variance(params))
    share = betaincinv(p, q, probability)
    return np.where(spread, params.c + (params.d - params.c) * share, params.b)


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
