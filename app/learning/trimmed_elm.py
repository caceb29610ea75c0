"""Bagged extreme learning machines with a trimmed mean, as in Qiu et al., sections III-D and E.

The paper trains one machine for each output and member. Here a member's outputs share its hidden
layer and its bootstrap sample, so one factorisation serves them all.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import cho_factor, cho_solve

from app.domain.arrays import Floats

# The paper's choices (section IV-B).
MEMBERS = 200
UNITS = 100
TRIMMED_SHARE = 0.2
# In place of the pseudoinverse's cut-off. With about as many days as units, the bare one explodes.
RIDGE = 1e-2
# The input weights are standard normals, rounded to this so that each fits a byte.
WEIGHT_STEP = 1 / 32


@dataclass(frozen=True)
class TrimmedElm:
    input_mean: Floats  # [inputs]
    input_scale: Floats  # [inputs]
    input_weights: NDArray[np.int8]  # [members, inputs + 1, units]; the last row is the bias
    output_weights: Floats  # [members, units, outputs]
    output_mean: Floats  # [outputs]
    output_range: Floats  # [2, outputs]: predictions stay within what was trained on

    @classmethod
    def fit(cls, inputs: Floats, outputs: Floats, rng: np.random.Generator) -> Self:
        """From `inputs[n, inputs]`, with NaN for a missing one, and `outputs[n, outputs]`."""
        count, width = inputs.shape
        present = np.maximum((~np.isnan(inputs)).sum(axis=0), 1)
        mean = np.nansum(inputs, axis=0) / present
        deviation = np.sqrt(np.nansum((inputs - mean) ** 2, axis=0) / present)
        # A unit's sum then has a variance near 1, where the sigmoid is neither flat nor straight.
        varies = deviation > 1e-9 * np.abs(mean)
        scale = varies / np.where(varies, deviation * np.sqrt(varies.sum()), 1)
        normals = rng.standard_normal((MEMBERS, width + 1, UNITS), dtype=np.float32)
        weights = np.rint(normals / WEIGHT_STEP).clip(-127, 127).astype(np.int8)

        scaled, centre = _scaled(inputs, mean, scale), outputs.mean(axis=0)
        targets = outputs - centre
        solved = np.empty((MEMBERS, UNITS, outputs.shape[1]), np.float16)
        for member, draws in enumerate(rng.multinomial(count, np.full(count, 1 / count), MEMBERS)):
            drawn = np.flatnonzero(draws)
            hidden = _hidden(scaled[drawn], weights[member]).astype(np.float64)
            weighted = hidden.T * draws[drawn]
            gram = weighted @ hidden + RIDGE * np.eye(UNITS)
            solved[member] = cho_solve(cho_factor(gram), weighted @ targets[drawn])
        span = np.array([outputs.min(axis=0), outputs.max(axis=0)])
        return cls(mean, scale, weights, solved, centre, span)

    def predict(self, inputs: Floats) -> Floats:
        hidden = _hidden(_scaled(inputs, self.input_mean, self.input_scale), self.input_weights)
        answers = np.sort(hidden @ self.output_weights.astype(np.float32), axis=0)
        trimmed = int(TRIMMED_SHARE * len(answers))
        middle = answers[trimmed : len(answers) - trimmed].mean(axis=0)
        return np.asarray(np.clip(self.output_mean + middle, *self.output_range))


def _scaled(inputs: Floats, mean: Floats, scale: Floats) -> Floats:
    """With a column of ones for the bias. A missing input counts as its mean."""
    scaled = np.nan_to_num((inputs - mean) * scale).clip(-1e6, 1e6)
    return np.column_stack([scaled, np.ones(len(inputs))]).astype(np.float32)


def _hidden(scaled: Floats, weights: NDArray[np.int8]) -> Floats:
    """The sigmoid, by way of tanh, which is faster and cannot overflow."""
    return np.asarray(0.5 + 0.5 * np.tanh(scaled @ (weights * np.float32(WEIGHT_STEP / 2))))
