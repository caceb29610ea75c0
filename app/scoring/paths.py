"""Scores of one day's scenarios `[count, n]` against its measured path `[n]`, NaN in its gaps."""

from dataclasses import dataclass

import numpy as np

from app.domain.arrays import Floats
from app.domain.time import HOUR

# Qiu et al., section IV-C.
_CORRELATION_WINDOW = 3 * HOUR
# The paper names no bins. Twenty resolve a day's two modes, sun and shade.
_BINS = 20
# Below this a day says too little about its distribution or its correlation.
_MIN_HOURS = 4


@dataclass(frozen=True)
class PathScores:
    """A score is NaN where the day cannot give it."""

    kl_divergence: float
    autocorrelation_mismatch: float
    energy_score_kw: float
    variogram_score_kw: float


def score_paths(measured: Floats, scenarios: Floats, step: int) -> PathScores:
    """All four scores. The last two take hourly means, so they compare across steps."""
    present = ~np.isnan(measured)
    if present.sum() * step < _MIN_HOURS * HOUR:
        return PathScores(np.nan, np.nan, np.nan, np.nan)
    hour = np.flatnonzero(present) * step // HOUR
    to_hours = hour[:, None] == np.unique(hour)
    weights = to_hours / to_hours.sum(axis=0)
    measured_hours, scenario_hours = measured[present] @ weights, scenarios[:, present] @ weights
    return PathScores(
        kl_divergence(measured[present], scenarios[:, present]),
        autocorrelation_mismatch(measured, scenarios, _CORRELATION_WINDOW // step),
        energy_score(measured_hours, scenario_hours),
        variogram_score(measured_hours, scenario_hours),
    )


def kl_divergence(measured: Floats, scenarios: Floats) -> float:
    """KL(measured || forecast) in nats, between the histograms of the day's power.

    The bins span the measurements, so they are the same for every forecast; the outer ones are
    open. Half a count in each keeps a bin that no scenario reached finite.
    """
    if measured.min() == measured.max():
        return np.nan
    inner = np.linspace(measured.min(), measured.max(), _BINS + 1)[1:-1]
    seen = np.bincount(np.searchsorted(inner, measured), minlength=_BINS) / measured.size
    counts = np.bincount(np.searchsorted(inner, scenarios.ravel()), minlength=_BINS) + 0.5
    held = seen > 0
    return float(np.sum(seen[held] * np.log(seen[held] / (counts / counts.sum())[held])))


def autocorrelation(paths: Floats, lags: int) -> Floats:
    """`[count, lags]` sample autocorrelations at lags 1 to `lags`; zero for a constant path."""
    centred = np.nan_to_num(paths - np.nanmean(paths, axis=1, keepdims=True))
    centred[np.nanmin(paths, axis=1) == np.nanmax(paths, axis=1)] = 0
    size = paths.shape[1] + lags
    products = np.fft.irfft(np.abs(np.fft.rfft(centred, size)) ** 2, size)[:, : lags + 1]
    return np.asarray(products[:, 1:] / np.maximum(products[:, :1], np.finfo(float).tiny))


def autocorrelation_mismatch(measured: Floats, scenarios: Floats, lags: int) -> float:
    """The gap between the scenarios' mean autocorrelation and the measured one, relative to it.

    Gap and size are summed over the lags before dividing, as the measured one may cross zero.
    """
    real = autocorrelation(measured[None], lags)[0]
    if not real.any():
        return np.nan
    with_gaps = np.where(np.isnan(measured), np.nan, scenarios.astype(float))
    simulated = autocorrelation(with_gaps, lags).mean(axis=0)
    return float(np.abs(simulated - real).sum() / np.abs(real).sum())


def energy_score(measured: Floats, scenarios: Floats) -> float:
    """Gneiting and Raftery's energy score, by the estimator that is fair to small ensembles."""
    import scoringrules

    return float(scoringrules.es_ensemble(measured, scenarios, estimator="fair", backend="numpy"))


def variogram_score(measured: Floats, scenarios: Floats) -> float:
    """Scheuerer and Hamill's variogram score of order 0.5, as a mean over pairs of intervals."""
    import scoringrules

    total = scoringrules.vs_ensemble(measured, scenarios, p=0.5, backend="numpy")
    return float(total / (measured.size * (measured.size - 1)))
