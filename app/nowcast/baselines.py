"""The forecasts that Iversen et al. compare theirs with, but for plain persistence."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from app.domain.arrays import Floats, Ints
from app.nowcast.fit import Fit
from app.nowcast.shift import Shift

AUTOREGRESSIVE_ORDER = 4


def ramp_persistence(totals: Floats, step: int, seconds: Ints) -> Floats:
    """The change of the sum if its last step's slope goes on."""
    return np.asarray(np.nan_to_num(totals[-1] - totals[-2]) * seconds / step)


def cloud_speed_persistence(positions: Floats, fit: Fit, values: Floats, seconds: Ints) -> Floats:
    """The change of the sum if the frame `values` moves on with the clouds."""
    if not len(fit.motion):
        return np.zeros(len(seconds))
    modelled = fit.levels > 0
    index = values[None, modelled] / fit.levels[modelled]
    shifted = Shift(positions[modelled], fit.motion, 1).forecast(index, np.array([0]), seconds)
    return np.asarray(np.nan_to_num(np.vstack(list(shifted)) - index) @ fit.levels[modelled])


class Autoregression:
    """The paper's equation 31 for the sum, fitted by least squares."""

    def __init__(self, totals: Floats, step: int, seconds: Ints) -> None:
        order = AUTOREGRESSIVE_ORDER
        runs = sliding_window_view(np.r_[np.full(order, np.nan), totals], order + 1)
        runs = runs[~np.isnan(runs).any(axis=1)]
        inputs = np.column_stack([runs[:, :-1], np.ones(len(runs))])
        psi, deviation = np.eye(order + 1)[order - 1], 0.0  # persistence, if frames are too few
        if len(runs) > 2 * len(psi):
            psi = np.linalg.lstsq(inputs, runs[:, -1])[0]
            deviation = float(np.std(runs[:, -1] - inputs @ psi))
        # Each later value, as weights on the last few and on the constant.
        basis = np.eye(order + 1)
        later = list(basis[:order])
        for _ in range(-(-seconds.max() // step)):
            later.append(psi[:order] @ later[-order:] + psi[order] * basis[order])
        weights = np.array(later[order - 1 :])
        variances = np.r_[0, np.cumsum(weights[:-1, order - 1] ** 2)]
        leads = step * np.arange(len(weights))
        self._weights = np.array([np.interp(seconds, leads, column) for column in weights.T])
        self.spread = deviation * np.sqrt(np.interp(seconds, leads, variances))

    def change(self, totals: Floats) -> Floats:
        recent = np.nan_to_num(totals[-AUTOREGRESSIVE_ORDER:], nan=totals[-1])
        return np.asarray(np.r_[recent, 1] @ self._weights - totals[-1])
