"""An ARMA process for the days' mean normal scores, with its order chosen from the data."""

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.signal import lfilter

from app.domain.arrays import Floats

# The paper settles on AR(4).
_MOST_AR, _MOST_MA = 4, 2
# Enough for the longest window and the days that condition it.
_LAGS = 40
_FEWEST_DAYS = 100


@dataclass(frozen=True)
class Arma:
    """y[t] = sum(ar[i] y[t - 1 - i]) + e[t] + sum(ma[j] e[t - 1 - j])."""

    ar: Floats
    ma: Floats
    autocorrelation: Floats  # from a lag of 0 days
    variance: float  # of y


def choose_arma(series: Floats) -> tuple[Arma, dict[tuple[int, int], float]]:
    """The process with the lowest BIC, and the BIC of each order that gave a valid one."""
    from statsmodels.tsa.arima.estimators.hannan_rissanen import hannan_rissanen
    from statsmodels.tsa.arima_process import arma_acf

    series = series - series.mean()
    polynomials = {(0, 0): (np.ones(1), np.ones(1))}
    if len(series) >= _FEWEST_DAYS and series.std() > 0:
        for p, q in product(range(_MOST_AR + 1), range(_MOST_MA + 1)):
            found, _ = hannan_rissanen(series, p, q, demean=False)
            if found.is_stationary and found.is_invertible:
                polynomials[p, q] = np.r_[1, -found.ar_params], np.r_[1, found.ma_params]

    def bic(ar: Floats, ma: Floats) -> float:
        variance, days = np.mean(lfilter(ar, ma, series) ** 2) + 1e-12, len(series)
        return float(days * np.log(variance) + (len(ar) + len(ma) - 2) * np.log(days))

    table = {order: bic(*pair) for order, pair in polynomials.items()}
    ar, ma = polynomials[min(table, key=table.__getitem__)]
    return Arma(-ar[1:], ma[1:], arma_acf(ar, ma, _LAGS), float(series.var())), table
