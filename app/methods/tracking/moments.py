"""The moment equations of a diffusion with one regime, for weighted sums of its means."""

import numpy as np

from app.domain.arrays import Floats, Ints
from app.sde.jacobi import TINY, Jacobi, interval_moments, mean_decay, stationary_variance
from app.sde.switching import SwitchingJacobi


def sum_moments(law: SwitchingJacobi, cuts: Ints, weight: Floats, group: Ints) -> Floats:
    """Each piece's part in the mean, the variance and the upper bound of its group's sum, `[3, n]`.

    The n pieces between `cuts` begin where the law does, and none crosses a slot's edge. A group is
    a run of pieces, and its sum is that of their mean states times `weight`.
    """
    seconds = np.diff(cuts)
    a, b, beta, c, d = law.regimes[law.slot_of(cuts[:-1]), 0].values()
    pieces = Jacobi(a * seconds, b, beta * seconds, c, d)
    kept, passed = np.exp(-pieces.a), weight * mean_decay(pieces.a)
    state, variance = law.initial, 0.0
    if state is None:
        state, variance = float(b[0]), float(stationary_variance(pieces[0]))
    states = [state]
    for level, share in zip(b[:-1].tolist(), kept[:-1].tolist(), strict=True):
        states.append(level + share * (states[-1] - level))
    at_mean, per_variance = _added_noise(pieces, np.array(states), weight)

    goes_on = np.r_[False, np.diff(group) == 0]
    parts, with_sum = [], 0.0  # the latter is the covariance of the state with the sum so far
    for n, (added, more) in enumerate(zip(at_mean, per_variance, strict=True)):
        of_mean, shared, of_end = np.maximum(added + more * variance, 0)
        with_sum *= goes_on[n]
        parts.append(passed[n] * (passed[n] * variance + 2 * with_sum) + of_mean)
        with_sum = kept[n] * (with_sum + passed[n] * variance) + shared
        variance = kept[n] ** 2 * variance + of_end
    return np.array([weight * b + passed * (states - b), parts, weight * np.maximum(d, states)])


def _added_noise(pieces: Jacobi, states: Floats, weight: Floats) -> tuple[Floats, Floats]:
    """The variance of each piece's weighted mean, its covariance with the end, and the end's.

    They are parabolas in the starting state. So their expectations, `[n, 3]`, are their values at
    its mean, plus their curvatures times its variance.
    """
    c, d = pieces.c, pieces.d
    law = interval_moments(pieces, np.array([states, c, (c + d) / 2, d]), 1.0)
    noise = [law.mean_variance * weight**2, law.covariance * weight, law.end_variance]
    at_mean, low, middle, high = np.stack(noise, axis=-1)
    return at_mean, 2 * (low + high - 2 * middle) / ((d - c)[:, None] ** 2 + TINY)
