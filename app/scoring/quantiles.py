"""Scores of quantile and point forecasts. The measurement comes first, as in `scoringrules`."""

import numpy as np

from app.domain.arrays import Bools, Floats
from app.learning import quantiles as learning

# A reading at an inverter's limit equals the quantile there, but for single-precision rounding.
_ROUNDING = 1e-6


def pinball(measured: Floats, quantiles: Floats, levels: Floats) -> Floats:
    """The loss `[n, levels]` of each quantile, in the unit of the measurements."""
    return learning.pinball(measured[:, None] - quantiles, levels)


def crps(measured: Floats, quantiles: Floats, levels: Floats) -> Floats:
    """Twice the pinball loss, integrated over the levels. The loss vanishes at 0 and at 1."""
    loss = np.pad(pinball(measured, quantiles, levels), ((0, 0), (1, 1)))
    return np.asarray(2 * np.trapezoid(loss, np.r_[0, levels, 1]))


def inside(measured: Floats, lower: Floats, upper: Floats) -> Bools:
    """Whether each measurement lies in its band, ends included."""
    slack = _ROUNDING * np.abs(measured)
    return np.asarray((lower - slack <= measured) & (measured <= upper + slack))


def share_below(measured: Floats, quantiles: Floats, levels: Floats) -> Floats:
    """How often measurements fell below each quantile; a calibrated forecast gives `levels`.

    A measurement that equals several quantiles (zero, or the inverter's limit) could have any rank
    among them, so it is spread evenly over their levels.
    """
    value = measured[:, None]
    slack = _ROUNDING * np.abs(value)
    bounds = np.r_[0, levels, 1]
    lowest = bounds[(quantiles < value - slack).sum(axis=1), None]
    highest = bounds[(quantiles <= value + slack).sum(axis=1) + 1, None]
    return np.asarray(np.clip((levels - lowest) / (highest - lowest), 0, 1).mean(axis=0))


def quantile_risk(measured: Floats, quantile: Floats, level: float) -> float:
    """The rho-risk of Salinas et al., "DeepAR", for spans of one interval."""
    loss = pinball(measured, quantile[:, None], np.array([level]))
    return float(2 * loss.sum() / np.abs(measured).sum())


def normalised_deviation(measured: Floats, point: Floats) -> float:
    """ND: the absolute error as a share of what was measured."""
    return float(np.abs(measured - point).sum() / np.abs(measured).sum())


def normalised_rmse(measured: Floats, point: Floats) -> float:
    """NRMSE: the root mean square error over the mean measurement."""
    return float(np.sqrt(np.mean((measured - point) ** 2)) / np.abs(measured).mean())
