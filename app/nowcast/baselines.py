"""The forecasts that Iversen et al. compare theirs with, but for plain persistence."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.spatial import KDTree

from app.domain.arrays import Floats, Ints
from app.nowcast.fit import Fit

AUTOREGRESSIVE_ORDER = 4


def ramp_persistence(totals: Floats, step: int, seconds: Ints) -> Floats:
    """The change of the sum if its last step's slope goes on."""
    return np.asarray(np.nan_to_num(totals[-1] - totals[-2]) * seconds / step)


class CloudSpeedPersistence:
    """Each unit gets what the unit nearest to its upwind point has now."""

    def __init__(self, positions: Floats, fit: Fit, seconds: Ints) -> None:
        self._modelled = fit.levels > 0
        self._levels, positions = fit.levels[self._modelled], positions[self._modelled]
        self._sources = np.tile(np.arange(len(positions)), (len(seconds), 1))
        if len(fit.motion):
            upwind = positions - seconds[:, None, None] * fit.motion
            self._sources = KDTree(positions).query(upwind)[1]

    def change(self, values: Floats) -> Floats:
        index = values[self._modelled] / self._levels
        return np.asarray(np.nan_to_num(index[self._sources] - index) @ self._levels)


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
