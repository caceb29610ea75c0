"""Turns a standard normal into a Beta variate of given mean and variance, by table.

The exact inverse costs a microsecond a value. The table holds, for a grid of Beta laws, the mean
of the variate in each of `BINS` ranges of the normal. A draw blends the four nearest laws, with
weights that keep the mean exactly and the variance to about 1%. Being a blend of quantile
functions, it rises with the normal and never leaves [0, 1].
"""

from functools import cache

import numpy as np
from scipy.special import expit, ndtr

from app.domain.arrays import Floats, Ints
from app.sde.jacobi import TINY

BINS = 512
# Bins are even in tanh(normal / BIN_SCALE): none holds over 0.25%, and the last begins at 5 sigma.
BIN_SCALE = 1.6
BIN_EDGES = ndtr(BIN_SCALE * np.arctanh(np.linspace(-1, 1, BINS + 1)[1:-1]))
BIN_EDGES = np.r_[0.0, BIN_EDGES, 1.0]

# A law is named by its mean and its dispersion, which is its variance over mean (1 - mean). Both
# run from 0 to 1, on grids that are even in the logit and closed by the two ends.
_SPACING = 0.4
_MEAN_LOGITS = _SPACING * np.arange(-25, 26)
_DISPERSION_LOGITS = _SPACING * np.arange(-30, 13)
_MEANS = np.r_[0, expit(_MEAN_LOGITS), 1].astype(np.float32)
_ROOMS = np.sqrt(_MEANS * (1 - _MEANS))
_SPREADS = np.sqrt(np.r_[0, expit(_DISPERSION_LOGITS), 1]).astype(np.float32)
_MEAN_GAPS, _ROOM_GAPS, _SPREAD_GAPS = np.diff(_MEANS), np.diff(_ROOMS), np.diff(_SPREADS)
_QUADRATURE_POINTS = 1024


def draw_unit_beta(mean: Floats, variance: Floats, normals: Floats) -> Floats:
    """Variates on [0, 1] in single precision. The three arguments broadcast together."""
    law, up, wide = _neighbours(mean, variance)
    return _blend(_table().ravel(), law * BINS + bin_of(normals), BINS, up, wide)


def bin_of(normals: Floats) -> Ints:
    position = np.tanh(normals * np.float32(1 / BIN_SCALE), dtype=np.float32)
    # Just under half, so that a position of 1 falls in the last bin.
    return np.asarray((position + 1) * np.float32(BINS / 2 - 1e-4), np.intp)


def unit_beta_bins(mean: Floats, variance: Floats) -> Floats:
    """What `draw_unit_beta` gives in each bin, `[n, BINS]` for n laws."""
    law, up, wide = _neighbours(mean, variance)
    return _blend(_table().reshape(-1, BINS), law, 1, up[:, None], wide[:, None])


def _neighbours(mean: Floats, variance: Floats) -> tuple[Ints, Floats, Floats]:
    """The grid's law just below in mean and in spread, and the weights of the next ones up."""
    mean = np.minimum(np.maximum(mean, 0, dtype=np.float32), 1)
    row = _node_below(mean, _MEAN_LOGITS)
    up = (mean - _MEANS.take(row)) / _MEAN_GAPS.take(row)
    room = _ROOMS.take(row) + up * _ROOM_GAPS.take(row)
    spread = np.minimum(np.sqrt(variance, dtype=np.float32) / (room + TINY), 1)
    column = _node_below(spread * spread, _DISPERSION_LOGITS)
    wide = (spread - _SPREADS.take(column)) / _SPREAD_GAPS.take(column)
    return row * len(_SPREADS) + column, up, wide


def _node_below(share: Floats, logits: Floats) -> Ints:
    logit = np.log((share + TINY) / (1 - share + TINY))
    position = logit * (1 / _SPACING) + float(1 - logits[0] / _SPACING)
    return np.asarray(np.minimum(np.maximum(position, 0), len(logits))).astype(np.intp)


def _blend(table: Floats, at: Ints, stride: int, up: Floats, wide: Floats) -> Floats:
    def along_spread(rows: Floats) -> Floats:
        narrow = rows.take(at, axis=0)
        return np.asarray(narrow + wide * (rows[stride:].take(at, axis=0) - narrow))

    lower = along_spread(table)
    return np.asarray(lower + up * (along_spread(table[stride * len(_SPREADS) :]) - lower))


@cache
def _table() -> Floats:
    """`[means, spreads, BINS]`. Means above a half mirror those below."""
    table = np.zeros((len(_MEANS), len(_SPREADS), BINS), np.float32)
    concentration = np.exp(-_DISPERSION_LOGITS)[:, None]
    half = len(_MEANS) // 2
    for row, mean in enumerate(expit(_MEAN_LOGITS[:half]), start=1):
        table[row, 0] = mean
        table[row, 1:-1] = _bin_means(mean * concentration, (1 - mean) * concentration)
        table[row, -1] = np.clip((BIN_EDGES[1:] - (1 - mean)) / np.diff(BIN_EDGES), 0, 1)
    table[half + 1 :] = 1 - table[half - 1 :: -1, :, ::-1]
    return table


def _bin_means(p: Floats, q: Floats) -> Floats:
    """Integrates in the logit, where the density is smooth, on a grid that widens to its tails."""
    centre, scale = np.log((p + 1) / (q + 1)), np.sqrt(1 / (p + 1) + 1 / (q + 1))
    reach = np.arcsinh(8 + 25 / (np.minimum(p, q) * scale + 3 * np.minimum(p, q) ** 2))
    warp = reach * np.linspace(-1, 1, _QUADRATURE_POINTS)
    logit = centre + scale * np.sinh(warp)
    log_value = np.minimum(logit, 0) - np.log1p(np.exp(-np.abs(logit)))
    log_density = (p + q) * log_value - q * logit
    mass = np.exp(log_density - log_density.max(axis=1, keepdims=True)) * np.cosh(warp)
    mass /= mass.sum(axis=1, keepdims=True)
    below, partial = (
        np.pad(np.cumsum(part, axis=1), ((0, 0), (1, 0)))
        for part in (mass, mass * np.exp(log_value))
    )
    sums = [np.interp(BIN_EDGES, *curve) for curve in zip(below, partial, strict=True)]
    return np.maximum.accumulate(np.clip(np.diff(sums) / np.diff(BIN_EDGES), 0, 1), axis=1)
