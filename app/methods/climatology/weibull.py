"""The two-parameter Weibull law, for many samples at once. Each sample is a row."""

from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr

from app.domain.arrays import Bools, Floats

# The law has no mass at zero, and a pyranometer in fog reads just that.
_LEAST_VALUE = 1e-3
_SHAPES = (0.3, 200.0)
_NEWTON_STEPS = 8
# The Kolmogorov-Smirnov distance, times the root of the sample's size, that one true Weibull
# sample in twenty exceeds when both parameters are fitted to it. A test holds it to simulation.
_CRITICAL_DISTANCE = 0.874


@dataclass(frozen=True)
class Weibull:
    scale: Floats  # [n, 1]
    shape: Floats  # [n, 1]

    def cdf(self, values: Floats) -> Floats:
        return -np.expm1(-((values / self.scale) ** self.shape))

    def from_normal(self, scores: Floats) -> Floats:
        """The values that are as likely to be exceeded as these standard normal scores."""
        return np.asarray(self.scale * (-log_ndtr(-scores)) ** (1 / self.shape))

    def fits(self, samples: Floats) -> Bools:
        """Whether each sample that the law was fitted to passes the Kolmogorov-Smirnov test."""
        size = samples.shape[1]
        gaps = self.cdf(np.sort(samples, axis=1)) - (np.arange(size) + 0.5) / size
        return np.asarray((np.abs(gaps).max(axis=1) + 0.5 / size) * size**0.5 <= _CRITICAL_DISTANCE)


def fit_weibull(samples: Floats) -> Weibull:
    """Maximum likelihood: Newton's method for the shape, from its estimate by moments."""
    logs = np.log(np.maximum(samples, _LEAST_VALUE))
    top = logs.max(axis=1, keepdims=True)
    logs -= top

    def mean(values: Floats) -> Floats:
        return np.asarray(values.mean(axis=1, keepdims=True))

    shape = np.clip(np.pi / np.sqrt(6 * logs.var(axis=1, keepdims=True) + 1e-12), *_SHAPES)
    for _ in range(_NEWTON_STEPS):
        weights = np.exp(shape * logs)
        weights /= mean(weights)
        centre = mean(weights * logs)
        slope = mean(weights * (logs - centre) ** 2) + shape**-2
        step = (centre - mean(logs) - 1 / shape) / slope
        shape = np.clip(np.maximum(shape - step, shape / 2), *_SHAPES)
    return Weibull(np.exp(top) * mean(np.exp(shape * logs)) ** (1 / shape), shape)
