"""Sets how much wider than an hour's band the band of a single reading is.

The copula and the volatility imply a width, but they are fitted to other things. One factor on the
level's scores makes readings leave their bands as often as hours leave theirs. Recalibration, which
follows hours, then serves every step.
"""

from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from app.domain.arrays import Floats
from app.learning.quantiles import value_at
from app.methods.jacobi.copula import Copula
from app.methods.jacobi.marginals import LATTICE_SCORES, added_variance, with_swings
from app.methods.jacobi.readings import ReadingSample
from app.methods.jacobi.volatility import Volatility

_TAILS = np.array([0.03, 0.05, 0.1])
_LEVELS = np.r_[_TAILS, 1 - _TAILS]
_CANDIDATES = np.array([0.7, 0.85, 1.0, 1.2])
# The factor is held to 1 with the weight of this many hours.
_PRIOR_HOURS = 60
# Of the zenith, for a sun 5° high. Below it the output is next to nothing.
_LEAST_COSINE = 0.087


def match_stretch(volatility: Volatility, copula: Copula, sample: ReadingSample) -> Volatility:
    hours = sample.hours
    lit = hours.conditions.inputs["sun_up"][hours.rows] > _LEAST_COSINE
    hour, level = sample.hour[lit[sample.hour]], sample.level[lit[sample.hour]]
    if not len(hour):
        return volatility
    wanted = _outside(value_at(sample.rows, ndtri(_LEVELS))[hour], hours.level[hour])
    effect = volatility.weather_effect(hours.conditions, hours.rows)
    share = added_variance(volatility, np.full(len(effect), sample.step))
    deviation = np.sqrt(copula.day_share + copula.passing_variance)

    def outside(stretch: float) -> float:
        points = value_at(sample.rows, (stretch * deviation * LATTICE_SCORES).astype(np.float32))
        swung = np.sort(with_swings(points, effect, volatility, share), axis=1)
        return _outside(swung[:, (_LEVELS * len(LATTICE_SCORES)).astype(int)][hour], level)

    rates = np.minimum.accumulate([outside(stretch) for stretch in _CANDIDATES])
    found = np.interp(-wanted, -rates, _CANDIDATES) if np.ptp(rates) else 1.0
    trust = lit.sum() / (lit.sum() + _PRIOR_HOURS)
    return replace(volatility, stretch=float(1 + trust * (found - 1)))


def _outside(quantiles: Floats, values: Floats) -> float:
    low, high = np.split(quantiles, 2, axis=1)
    return float(np.mean((values[:, None] < low) | (values[:, None] > high)))
