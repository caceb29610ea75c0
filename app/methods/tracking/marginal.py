"""An hour's Beta law: its mean and its spread, each linear in the signals.

Both are fitted together by the pinball loss of the law's quantiles. Unlike a likelihood, that
loss is not led by a few curtailed hours, or by readings that lie on a bound.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.special import expit, logit, ndtri

from app.domain.arrays import Floats
from app.learning.quantiles import pinball
from app.sde.beta_table import draw_unit_beta

_LEVELS = np.array([0.04, 0.12, 0.3, 0.5, 0.7, 0.88, 0.96])
_SCORES = ndtri(_LEVELS)
# Each level counts about alike, though the loss at an outer one is smaller.
_LEVEL_WEIGHTS = np.exp(_SCORES**2 / 2) / np.exp(_SCORES**2 / 2).sum()
# The mean keeps this share of the range clear of each bound.
MARGIN = 0.003
_DISPERSIONS = (-11.0, 1.5)  # logits
# What one standard deviation of a signal is expected to do: to the mean, as a share of the mean
# absolute error, and to the logit of the dispersion.
_EFFECT = 0.33
# A short history cannot tell a signal from a spell of weather. At this many hours, half the effect
# is allowed.
_PROVING_HOURS = 2000.0
# Errors last for hours, so this many of them are one piece of evidence.
_HOURS_PER_CASE = 6.0
_ITERATIONS = 12
_MEAN_STEP, _SPREAD_STEP = 0.002, 0.1


@dataclass(frozen=True)
class Signals:
    """What is known of n hours. A column is NaN where it is unknown."""

    forecast: Floats  # [n]; the mean is this plus the signals' effects
    of_mean: Floats  # [n, columns]
    of_spread: Floats  # [n, columns]

    @classmethod
    def around(cls, forecast: Floats, of_mean: list[Floats], of_spread: list[Floats]) -> Self:
        return cls(forecast, np.transpose(of_mean), np.transpose(of_spread))


@dataclass(frozen=True)
class Columns:
    """Holds signals to the range that was trained on, and standardises them."""

    low: Floats
    high: Floats
    centre: Floats
    deviation: Floats

    @classmethod
    def fit(cls, columns: Floats) -> Self:
        columns = np.where(np.isnan(columns).all(axis=0), 0, columns)
        low, high = np.nanmin(columns, axis=0), np.nanmax(columns, axis=0)
        return cls(low, high, np.nanmean(columns, axis=0), np.nanstd(columns, axis=0) + 1e-6)

    def design(self, columns: Floats) -> Floats:
        """With a first column of ones. An unknown signal takes its usual value."""
        scaled = (np.clip(columns, self.low, self.high) - self.centre) / self.deviation
        return np.asarray(np.c_[np.ones(len(columns)), np.nan_to_num(scaled)])


@dataclass(frozen=True)
class Marginal:
    mean_columns: Columns
    spread_columns: Columns
    mean_effects: Floats
    spread_effects: Floats

    def moments(self, signals: Signals, top: Floats) -> tuple[Floats, Floats]:
        """Mean and variance of the state's hourly means."""
        mean = signals.forecast + self.mean_columns.design(signals.of_mean) @ self.mean_effects
        spread = self.spread_columns.design(signals.of_spread) @ self.spread_effects
        share, variance = _unit_moments(mean / top, spread)
        return share * top, variance * top**2

    def widened(self, factor: float) -> Self:
        """With about this many times the variance."""
        effects = np.r_[self.spread_effects[0] + np.log(factor), self.spread_effects[1:]]
        return replace(self, spread_effects=effects)


def _unit_moments(share: Floats, spread: Floats) -> tuple[Floats, Floats]:
    share = np.clip(share, MARGIN, 1 - MARGIN)
    return share, share * (1 - share) * expit(np.clip(spread, *_DISPERSIONS))


def _quantiles(mean: Floats, spread: Floats, top: Floats) -> Floats:
    share, variance = _unit_moments(mean / top, spread)
    return top[:, None] * draw_unit_beta(share[:, None], variance[:, None], _SCORES)


def fit_marginal(signals: Signals, top: Floats, level: Floats, weight: Floats) -> Marginal:
    """Gauss-Newton steps on the parabolas that touch the pinball loss from above.

    `weight` is each row's worth in hours.
    """
    columns = Columns.fit(signals.of_mean), Columns.fit(signals.of_spread)
    designs = columns[0].design(signals.of_mean), columns[1].design(signals.of_spread)
    sizes, error = [design.shape[1] for design in designs], level - signals.forecast
    bias = np.average(error, weights=weight)
    usual = np.average(np.abs(error - bias), weights=weight) + 1e-4
    weights = np.outer(weight, _LEVEL_WEIGHTS) / (0.25 * usual * _HOURS_PER_CASE)
    effect = _EFFECT * weight.sum() / (weight.sum() + _PROVING_HOURS)
    ridge = (effect * np.repeat([usual, 1], sizes)) ** -2.0
    ridge[[0, sizes[0]]] = 1e-3
    effects = np.zeros(sum(sizes))
    effects[[0, sizes[0]]] = bias, logit(min(8 * (usual / top.mean()) ** 2, 0.5))

    def law(effects: Floats) -> tuple[Floats, Floats]:
        mean = signals.forecast + designs[0] @ effects[: sizes[0]]
        return mean, designs[1] @ effects[sizes[0] :]

    def loss(effects: Floats) -> float:
        missed = level[:, None] - _quantiles(*law(effects), top)
        return float(np.vdot(weights, pinball(missed, _LEVELS)) + ridge @ effects**2 / 2)

    best = loss(effects)
    for _ in range(_ITERATIONS):
        mean, spread = law(effects)
        quantiles = _quantiles(mean, spread, top)
        slopes = (
            (_quantiles(mean + _MEAN_STEP, spread, top) - quantiles) / _MEAN_STEP,
            (_quantiles(mean, spread + _SPREAD_STEP, top) - quantiles) / _SPREAD_STEP,
        )
        missed = level[:, None] - quantiles
        curvature = weights / (2 * np.maximum(np.abs(missed), 0.05 * usual))
        pull = curvature * missed + weights * (_LEVELS - 0.5)
        parts = list(zip(designs, slopes, strict=True))
        gradient = np.concatenate([x.T @ np.vecdot(pull, slope) for x, slope in parts])
        hessian = np.block(
            [[x.T * np.vecdot(curvature * s, t) @ y for y, t in parts] for x, s in parts]
        )
        step = np.linalg.solve(hessian + np.diag(ridge), gradient - ridge * effects)
        # The parabolas are steeper than the loss, so a longer step is usually the better one.
        for length in (2.5, 1.0, 0.3):
            if (tried := loss(effects + length * step)) < best:
                best, effects = tried, effects + length * step
                break
        else:
            break
    return Marginal(*columns, effects[: sizes[0]], effects[sizes[0] :])
