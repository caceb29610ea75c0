"""Tilt and azimuth from the shape of a plant's clear days."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from app.domain.arrays import Floats, Ints
from app.domain.plant import Plant
from app.learning.quantiles import pinball, weighted_quantiles
from app.solar.envelope import CLEAR_LEVEL
from app.solar.power import panel_arrays, power_kw
from app.solar.sky import clear_sky, sample_instants

_MOST_HOURS = 1200
# The loss of this many hours holds the fit to where it started, for each squared radian.
_RELUCTANCE_HOURS = 60.0


@dataclass(frozen=True)
class Orientation:
    tilt: float
    azimuth: float
    turned_degrees: float  # between this plane and the one that the plant's description gives
    loss_ratio: float  # of this plane's fit to that one's


def fit_orientation(
    plant: Plant, starts: Ints, ends: Ints, mean_kw: Floats, limit_kw: float = np.inf
) -> Orientation:
    """The plane whose clear-sky power best bounds the mean power of some daylight hours.

    `limit_kw` is where the output clips. It applies after the plant's yield, and without it a
    flat top passes for a flat roof.
    """
    chosen = np.random.default_rng(0).permutation(len(starts))[:_MOST_HOURS]
    clear = clear_sky(plant, sample_instants(starts[chosen], ends[chosen], 2))
    measured = mean_kw[chosen]

    def loss(lean: Floats) -> float:
        tilt, azimuth = _angles(lean)
        turned = plant.model_copy(update={"tilt": tilt, "azimuth": azimuth, "inverter_kw": None})
        expected = power_kw(turned, clear).mean(axis=1) + 1e-6 * plant.capacity_kw
        bound = np.minimum(_gain(measured, expected, limit_kw) * expected, limit_kw)
        return float(pinball(measured - bound, CLEAR_LEVEL).mean()) + 1e-12

    (array,) = panel_arrays(plant)
    bearing = np.radians(array.azimuth)
    first = np.radians(array.tilt) * np.array([np.sin(bearing), np.cos(bearing)])
    first_loss, reluctance = loss(first), _RELUCTANCE_HOURS / len(starts)
    best = minimize(
        lambda lean: loss(lean) / first_loss + reluctance * np.sum((lean - first) ** 2),
        first,
        method="Nelder-Mead",
        options={"initial_simplex": first + 0.3 * np.eye(3, 2), "xatol": 0.01, "fatol": 1e-3},
    ).x
    turned_degrees = float(np.degrees(np.linalg.norm(best - first)))
    return Orientation(*_angles(best), turned_degrees, loss(best) / first_loss)


def _gain(measured: Floats, expected: Floats, limit_kw: float) -> float:
    """From the hours that stay under the limit. Which those are depends on the gain in turn."""
    free = np.ones(len(measured), dtype=bool)
    while True:
        ratio = measured[free] / expected[free]
        gain = float(weighted_quantiles(ratio, expected[free], CLEAR_LEVEL))
        fewer = free & (gain * expected < limit_kw)
        if not fewer.any() or fewer.sum() == free.sum():
            return gain
        free = fewer


def _angles(lean: Floats) -> tuple[float, float]:
    """From the tilt in radians towards east and north, which is smooth through a flat roof."""
    tilt, azimuth = np.degrees([np.hypot(*lean), np.arctan2(*lean)])
    return min(float(tilt), 90.0), float(azimuth % 360)
