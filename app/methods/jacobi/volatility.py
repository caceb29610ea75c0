"""Inside the hour: the Jacobi diffusion around a level, as restless as the weather makes it.

The log of its standard deviation is a curve over the level, plus an ELM of the weather, plus one
of a few moods. The mood is what no forecast knows: the same cloud cover can be a calm haze or a
train of cumulus.
"""

from dataclasses import dataclass

import numpy as np

from app.domain.arrays import Bools, Floats, Ints
from app.domain.time import MINUTE
from app.learning.elm import Bagging, HiddenLayers
from app.learning.quantiles import weighted_quantiles
from app.methods.jacobi.inputs import Conditions, importance
from app.methods.jacobi.levels import Examples
from app.sde.jacobi import Jacobi, averaging_factor, mean_decay, with_stationary_variance

SLOT = 15 * MINUTE
MOOD_CHANCES = np.array([0.3, 0.3, 0.25, 0.15])
MOOD_SCORES = np.array([-1.16, -0.2, 0.62, 1.55])  # a standard normal's mean within each mood
# The chance that a slot keeps the mood of the one before, instead of drawing anew.
MOOD_PERSISTENCE = 0.8

_LEVELS = np.linspace(0, 1.2, 13)
# From one-minute and five-minute plants. It stands in where readings are too coarse to tell.
_USUAL_DEVIATION = np.array([4, 18, 35, 52, 68, 80, 84, 74, 50, 26, 18, 20, 24]) / 1000
_PRIOR_HOURS = 10.0
_FEWEST_HOURS = 100
_CALMEST = 0.002
_FEWEST_READINGS = 4
_MEMORIES = MINUTE * np.array([1, 1.5, 2, 3, 4, 5, 6])
_COARSEST_FOR_MEMORY = 5 * MINUTE
# The bounds lie this many standard deviations from the level, where light allows.
_REACH = 3.0
# Thick cloud still passes this share of the level.
_DARKEST = 0.15
_MOST_DISPERSION = 0.7


@dataclass(frozen=True)
class WeatherEffect:
    inputs: tuple[str, ...]
    hidden: HiddenLayers
    outputs: Floats


@dataclass(frozen=True)
class Volatility:
    by_level: Floats  # log deviation at `_LEVELS`
    memory: float = 4.0 * MINUTE  # 1 / a
    top: float = 1.2  # the level that the edge of a cloud reaches
    shift: float = 0.0  # of the log deviation
    scatter: float = 0.8  # of the log deviation between moods
    stretch: float = 1.0  # of the level's scores, inside the hour
    by_weather: WeatherEffect | None = None

    @classmethod
    def usual(cls) -> "Volatility":
        return cls(np.log(_USUAL_DEVIATION))

    def weather_effect(self, conditions: Conditions, rows: Ints) -> Floats:
        if (effect := self.by_weather) is None:
            return np.zeros(len(rows))
        return np.asarray(effect.hidden(conditions.matrix(effect.inputs, rows)) @ effect.outputs)

    def regimes(self, level: Floats, weather_effect: Floats, mood: Ints) -> Jacobi:
        """The diffusion at each level. The three arguments broadcast together."""
        position = np.minimum(level * (1 / float(_LEVELS[1])), len(_LEVELS) - 1.001)
        below, curve = position.astype(np.intp), self.by_level.astype(level.dtype)
        moods = (self.shift + self.scatter * MOOD_SCORES).astype(level.dtype)
        of_level = curve[below] + np.diff(curve)[below] * (position - np.floor(position))
        deviation = np.exp(of_level + weather_effect + moods[mood])
        low = np.maximum(level - _REACH * deviation, _DARKEST * level)
        high = np.minimum(level + _REACH * deviation, np.maximum(self.top, 1.1 * level))
        variance = np.minimum(deviation**2, _MOST_DISPERSION * (level - low) * (high - level))
        rate = np.asarray(1 / self.memory, level.dtype)
        return with_stationary_variance(rate, level, variance, low, high)


def draw_moods(slots: int, count: int, rng: np.random.Generator) -> Ints:
    """`[slots, count]`."""
    chance = rng.random((slots, count), dtype=np.float32)
    # One uniform number decides both whether the mood changes, and to which.
    chance[0] = MOOD_PERSISTENCE + (1 - MOOD_PERSISTENCE) * chance[0]
    cuts = MOOD_PERSISTENCE + (1 - MOOD_PERSISTENCE) * np.r_[0, np.cumsum(MOOD_CHANCES)[:-1]]
    moods = (chance >= cuts.astype(np.float32)[:, None, None]).sum(axis=0, dtype=np.int8) - 1
    for slot in range(1, slots):
        np.copyto(moods[slot], moods[slot - 1], where=moods[slot] < 0)
    return np.asarray(moods)


def resolves_ramps(examples: Examples) -> Bools:
    hours = examples.history
    bright = examples.scale_kw > 0.1 * examples.scale_kw.max()
    return np.asarray(bright & (hours["count"] >= _FEWEST_READINGS) & np.isfinite(hours["ramp_kw"]))


def fit_volatility(examples: Examples, inputs: tuple[str, ...]) -> Volatility:
    """From the hours' ramps, allowing for readings being means over their intervals."""
    examples = examples.where(resolves_ramps(examples))
    if len(examples.level) < _FEWEST_HOURS:
        return Volatility.usual()
    hours, weight = examples.history, examples.weight**2
    step = hours["covered_seconds"] / hours["count"]
    memory = _fit_memory(examples, step)
    deviation = hours["ramp_kw"] / examples.scale_kw / np.sqrt(_ramp_variance(step / memory))
    log_deviation = np.log(np.maximum(deviation, _CALMEST))

    near = np.maximum(1 - np.abs(examples.level - _LEVELS[:, None]) / _LEVELS[1], 0) * weight
    usual = np.log(_USUAL_DEVIATION)
    by_level = (near @ log_deviation + _PRIOR_HOURS * usual) / (near.sum(axis=1) + _PRIOR_HOURS)
    rest = log_deviation - np.interp(examples.level, _LEVELS, by_level)
    top = float(weighted_quantiles(hours["max_kw"] / examples.scale_kw, weight**2, 0.98))
    effect = _fit_weather_effect(examples, inputs, rest) if inputs else None
    return Volatility(by_level, memory, float(np.clip(top, 1.02, 1.5)), by_weather=effect)


def _ramp_variance(decay: Floats) -> Floats:
    """Of the change between neighbouring means, each over `decay` time constants of variance 1."""
    return np.asarray(2 * (averaging_factor(decay) - mean_decay(decay) ** 2))


def _fit_memory(examples: Examples, step: Floats) -> float:
    """The time constant at which ramps and the spread about the hour's trend fit each other."""
    fine = step <= _COARSEST_FOR_MEMORY
    if np.count_nonzero(fine) < _FEWEST_HOURS:
        return Volatility.memory
    hours, decay = examples.history.where(fine), step[fine] / _MEMORIES[:, None]
    # The hour's mean and its trend each take about one hour-long mean's variance with them.
    spread_variance = averaging_factor(decay) - 1.7 * averaging_factor(decay * hours["count"])
    spread_variance *= hours["count"] / (hours["count"] - 2)
    implied = (hours["ramp_kw"] ** 2 / _ramp_variance(decay) * spread_variance).sum(axis=1)
    return float(_MEMORIES[np.abs(implied - (hours["spread_kw"] ** 2).sum()).argmin()])


def _fit_weather_effect(examples: Examples, inputs: tuple[str, ...], rest: Floats) -> WeatherEffect:
    bagging = Bagging(
        examples.conditions.matrix(inputs, examples.rows),
        examples.weight,
        examples.day,
        importance(inputs),
        np.random.default_rng(1),
        members=4,
        units=24,
        ridge=100.0,
    )
    return WeatherEffect(inputs, bagging.hidden, bagging.fit(rest[:, None]).outputs[:, 0])
