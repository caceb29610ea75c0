"""Quantiles from bagged ELMs.

Least squares on the indicators "the value is below this cut" minimises the ranked probability
score, which is the pinball loss summed over all levels. It needs no iteration, and it can follow a
law with two humps, as that of cloud and clear sky has. One set of cuts lies on the value, where
the top and the bottom stay put; another lies on its distance from the predicted mean, which moves
with the weather. A third set of quantiles minimises the pinball loss directly. The three err
differently, so they are averaged.
"""

from dataclasses import dataclass

import numpy as np

from app.domain.arrays import Floats, Ints
from app.learning.elm import Bagging, HiddenLayers
from app.learning.quantiles import FITTED_LEVELS

_MEMBERS = 8
_UNITS = 96
_RIDGE = 25.0
_CUT_LEVELS = np.r_[0.001, 0.01, np.linspace(0.03, 0.97, 26), 0.99, 0.999]


@dataclass(frozen=True)
class QuantileElm:
    hidden: HiddenLayers
    # The mean, the pinball quantiles, then the chance to be below each value cut and error cut.
    outputs: Floats
    value_cuts: Floats
    error_cuts: Floats

    def predict(self, inputs: Floats) -> Floats:
        """`[n, levels]` at `FITTED_LEVELS`."""
        return self.quantiles(self.hidden(inputs) @ self.outputs)

    def quantiles(self, outputs: Floats) -> Floats:
        widths = np.cumsum([1, len(FITTED_LEVELS), len(self.value_cuts)])
        mean, direct, of_value, of_error = np.split(outputs, widths, axis=1)
        fixed, moving = _invert(of_value, self.value_cuts), _invert(of_error, self.error_cuts)
        return np.asarray((np.sort(direct, axis=1) + fixed + mean + moving) / 3)


def fit_quantile_elm(
    inputs: Floats,
    values: Floats,
    weights: Floats,
    groups: Ints,
    importance: Floats,
    rng: np.random.Generator,
) -> tuple[QuantileElm, Floats]:
    """The model, and its quantiles for each training row from members that did not see it."""
    bagging = Bagging(
        inputs, weights, groups, importance, rng, members=_MEMBERS, units=_UNITS, ridge=_RIDGE
    )
    direct = bagging.fit_pinball(values, FITTED_LEVELS)
    values = values[:, None]
    mean = bagging.fit(values)
    errors = values - mean.out_of_bag
    value_cuts, error_cuts = np.quantile(np.hstack([values, errors]), _CUT_LEVELS, axis=0).T
    fits = mean, direct, bagging.fit(np.hstack([values <= value_cuts, errors <= error_cuts]))
    outputs = np.hstack([fit.outputs for fit in fits])
    model = QuantileElm(bagging.hidden, outputs, value_cuts, error_cuts)
    return model, model.quantiles(np.hstack([fit.out_of_bag for fit in fits]))


def _invert(chances: Floats, cuts: Floats) -> Floats:
    """Where each row's distribution function reaches the levels, once sorting has made it rise."""
    chances = np.sort(np.clip(chances, 0, 1), axis=1)
    passed = (chances[:, None, :] < FITTED_LEVELS[:, None].astype(np.float32)).sum(axis=-1)
    below = np.clip(passed - 1, 0, len(cuts) - 2)
    low, high = np.take_along_axis(chances, below, 1), np.take_along_axis(chances, below + 1, 1)
    share = np.clip((FITTED_LEVELS - low) / np.maximum(high - low, 1e-9), 0, 1)
    return np.asarray(cuts[below] + share * np.diff(cuts)[below])
