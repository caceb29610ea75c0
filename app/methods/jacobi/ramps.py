"""Sets the size and scatter of the volatility so that simulated ramps match the real ones.

A path's ramps come from its moods and from its moving level, in no closed form. So past hours are
simulated, and two numbers are adjusted until the quantiles of both sets of ramps agree
(Gouriéroux, Monfort and Renault, "Indirect inference").
"""

from dataclasses import replace

import numpy as np
from scipy.optimize import least_squares

from app.domain.arrays import Floats
from app.learning.quantiles import value_at
from app.methods.jacobi.copula import Copula, slot_scores
from app.methods.jacobi.levels import Examples
from app.methods.jacobi.readings import ReadingSample
from app.methods.jacobi.volatility import SLOT, Volatility, draw_moods, resolves_ramps
from app.sde.sampler import advance, advance_with_mean

_LEVELS = np.array([0.5, 0.75, 0.9, 0.99])
_PATHS = 3000
_FEWEST_RAMPS = 500
# Coarse readings hardly tell the shift from the scatter, so both are held gently to usual values.
_USUAL = np.array([-0.7, 1.5])
_RELUCTANCE = 0.04
_SLOTS = 3  # the first only lets the path settle


def match_ramps(volatility: Volatility, copula: Copula, sample: ReadingSample) -> Volatility:
    bright = resolves_ramps(sample.hours)
    examples, rows, step = sample.hours.where(bright), sample.rows[bright], sample.step
    # The changes of level leave out the sun's own ramp.
    paired = (np.diff(sample.starts) == step) & bright[sample.hour[1:]] & bright[sample.hour[:-1]]
    real = (np.abs(np.diff(sample.level)) * sample.scale_kw[1:])[paired]
    if len(real) < _FEWEST_RAMPS:
        return volatility
    # Below this a ramp is the meter's rounding, and its logarithm says nothing.
    floor = 1e-3 * examples.scale_kw.mean()
    target = np.log(np.quantile(real, _LEVELS) + floor)
    simulation = _Simulation(volatility, copula, examples, rows, step)

    def misfit(guess: Floats) -> Floats:
        ramps = simulation.ramps(replace(volatility, shift=guess[0], scatter=guess[1]))
        errors = np.log(np.quantile(ramps, _LEVELS) + floor) - target
        return np.asarray(np.r_[errors, _RELUCTANCE * (guess - _USUAL)])

    bounds = ([-3, 0.2], [1, 2.5])
    best = least_squares(misfit, _USUAL, bounds=bounds, diff_step=0.1, max_nfev=5, ftol=0.03)
    return replace(volatility, shift=float(best.x[0]), scatter=float(best.x[1]))


class _Simulation:
    """Short paths from many hours side by side, with the same random numbers at every call."""

    def __init__(
        self, volatility: Volatility, copula: Copula, examples: Examples, rows: Floats, step: int
    ) -> None:
        rng, hour = np.random.default_rng(0), np.arange(_PATHS) % len(rows)
        law = slot_scores(copula, SLOT * np.arange(_SLOTS), np.zeros(_SLOTS, dtype=int), None)
        scores = law.draw(rng.standard_normal((1, _PATHS)), rng.standard_normal((_SLOTS, _PATHS)))
        self._levels = value_at(rows[hour], volatility.stretch * scores.T).T
        self._moods = draw_moods(_SLOTS, _PATHS, rng)
        self._effect = volatility.weather_effect(examples.conditions, examples.rows)[hour]
        self._scale_kw, self._step = examples.scale_kw[hour], step

    def ramps(self, volatility: Volatility) -> Floats:
        rng, means = np.random.default_rng(1), []
        regimes = volatility.regimes(self._levels, self._effect, self._moods)
        state = advance(regimes[0], self._levels[0], SLOT, rng)
        for slot in [0, *np.repeat(np.arange(1, _SLOTS), SLOT // self._step)]:
            state, mean = advance_with_mean(regimes[slot], state, self._step, rng)
            means.append(mean)
        return np.asarray(np.abs(np.diff(means, axis=0)) * self._scale_kw)
