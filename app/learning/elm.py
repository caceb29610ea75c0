"""Bagged extreme learning machines: random hidden layers under ridge regression.

Huang, Zhu and Siew, "Extreme learning machine: theory and applications". A member's Gram matrix is
inverted once and serves every target that is fitted on it.
"""

from dataclasses import dataclass

import numpy as np

from app.domain.arrays import Floats, Ints

# Members take turns to leave out one of this many folds, so each row has out-of-bag predictions.
FOLDS = 4
_FAN_IN = 4
_BIAS_SPREAD = 0.8
# Inputs are held within these quantiles of the trained ones: an ELM extrapolates badly.
_TRAINED_RANGE = (0.005, 0.995)


@dataclass(frozen=True)
class HiddenLayers:
    """Standardises p inputs and feeds the rectified units of all members."""

    low: Floats  # [p]
    high: Floats
    centre: Floats
    spread: Floats
    weights: Floats  # [p, members * units]
    bias: Floats

    def __call__(self, inputs: Floats) -> Floats:
        """`[n, members * units + p + 1]`: the units, the inputs themselves, and a constant."""
        scaled = (np.clip(inputs, self.low, self.high) - self.centre) / self.spread
        scaled = np.nan_to_num(scaled.astype(np.float32), copy=False)
        units = np.maximum(scaled @ self.weights + self.bias, 0)
        return np.hstack([units, scaled, np.ones((len(scaled), 1), np.float32)])


@dataclass(frozen=True)
class Fit:
    outputs: Floats  # [features, targets]; the members' mean is `hidden(inputs) @ outputs`
    out_of_bag: Floats  # [n, targets]


class Bagging:
    """Members that each see three quarters of the groups (days), ready to fit any targets.

    `importance`, one for each input, sets how often it feeds a unit and how free its bypass is.
    """

    def __init__(
        self,
        inputs: Floats,
        weights: Floats,
        groups: Ints,
        importance: Floats,
        rng: np.random.Generator,
        *,
        members: int,
        units: int,
        ridge: float,
    ) -> None:
        self.hidden = _draw_layers(inputs, importance, members * units, rng)
        self._features = self.hidden(inputs)
        self._weights = weights.astype(np.float32)[:, None]
        shared = np.arange(members * units, self._features.shape[1])
        penalty = np.diag(ridge * np.r_[np.ones(units), 1 / importance, 1e-6])
        names, group = np.unique(groups, return_inverse=True)
        self._members = []
        for member in range(members):
            if member % FOLDS == 0:
                fold = rng.permutation(len(names))[group] % FOLDS
            columns = np.r_[member * units : (member + 1) * units, shared]
            design, in_bag = self._features[:, columns], fold != member % FOLDS
            rooted = design[in_bag] * np.sqrt(self._weights[in_bag])
            inverse = np.linalg.inv(rooted.T @ rooted + penalty)
            self._members.append((columns, design, in_bag[:, None], inverse))

    def fit(self, targets: Floats) -> Fit:
        weighted = targets.astype(np.float32) * self._weights
        outputs = np.zeros((self._features.shape[1], targets.shape[1]), np.float32)
        out_of_bag = np.zeros(targets.shape, np.float32)
        for columns, design, in_bag, inverse in self._members:
            own = (inverse @ (design.T @ (weighted * in_bag))).astype(np.float32)
            outputs[columns] += own
            left_out = ~in_bag[:, 0]
            out_of_bag[left_out] += design[left_out] @ own
        return Fit(outputs / len(self._members), out_of_bag * (FOLDS / len(self._members)))


def _draw_layers(
    inputs: Floats, importance: Floats, units: int, rng: np.random.Generator
) -> HiddenLayers:
    low, high = np.nanquantile(inputs, _TRAINED_RANGE, axis=0)
    held = np.clip(inputs, low, high)
    fan_in = min(_FAN_IN, len(importance))
    # Gumbel's trick draws each unit's inputs without replacement, in proportion to importance.
    keys = np.log(importance)[:, None] + rng.gumbel(size=(len(importance), units))
    weights = np.zeros((len(importance), units), np.float32)
    chosen = np.argsort(-keys, axis=0)[:fan_in]
    np.put_along_axis(weights, chosen, rng.standard_normal(chosen.shape) / np.sqrt(fan_in), axis=0)
    bias = (_BIAS_SPREAD * rng.standard_normal(units)).astype(np.float32)
    spread = np.nanstd(held, axis=0)
    spread[spread < 1e-9] = 1
    return HiddenLayers(low, high, np.nanmean(held, axis=0), spread, weights, bias)
