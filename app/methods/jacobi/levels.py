"""The law of each hour's level: its mean power as a share of the clear-sky envelope."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from app.domain.arrays import Floats, Ints
from app.learning.quantile_elm import QuantileElm, fit_quantile_elm
from app.learning.quantiles import FITTED, SCORES, even_scores, value_at, with_tails
from app.methods.jacobi.history import History
from app.methods.jacobi.inputs import SEASON_INPUTS, Conditions, importance
from app.methods.jacobi.prior import Prior
from app.solar.envelope import Envelope
from app.solar.sky import sample_instants
from app.solar.sun import year_fraction

HIGHEST_LEVEL = 3.0
# The ELMs and the prior count equally at this many days, and the ELMs ever more beyond.
_EVEN_DAYS = 22.0
_FEWEST_ELM_DAYS = 4
_DAYS_TO_LEARN_SEASONS = 330
# Recent days stand for the coming ones better than old ones do, but old ones still count.
_HALF_LIFE_DAYS = 25.0
_OLD_WEIGHT = 0.15
# An input must be known in this share of the hours to be learnt from.
_LEAST_KNOWN = 0.5
# A day's yield against its weather forecast scatters by about this much, in logs.
_DAILY_YIELD_SPREAD = 0.3
_MONTHS = (np.arange(12) + 0.5) / 12
_SEASON_WIDTH = 30 / 365
_OTHER_SEASON_WEIGHT = 0.02
# Climatology is kept apart for a low, a middling and a high sun, by the cosine of the zenith.
_SUN_CLASSES = np.array([0.15, 0.4])
_PRIOR_HOURS = 15.0


@dataclass(frozen=True)
class Examples:
    """n hours with their weather, in the terms that the models use."""

    history: History
    conditions: Conditions
    rows: Ints  # of `conditions`
    scale_kw: Floats
    level: Floats
    nameplate_level: float  # about the level of a clear sky, had the description been right

    @classmethod
    def of(cls, history: History, conditions: Conditions, envelope: Envelope) -> "Examples":
        instants = sample_instants(history.times("first_start"), history.times("last_end"))
        scale = envelope.at(instants).mean(axis=1)
        level = np.clip(history["mean_kw"] / scale, 0, HIGHEST_LEVEL)
        rows, gain = conditions.row_of(history.times("start")), envelope.log_correction.mean()
        return cls(history, conditions, rows, scale, level, float(np.exp(-gain)))

    def where(self, wanted: np.ndarray) -> "Examples":
        arrays = self.rows[wanted], self.scale_kw[wanted], self.level[wanted]
        return Examples(self.history.where(wanted), self.conditions, *arrays, self.nameplate_level)

    @property
    def day(self) -> Ints:
        return self.history.times("day")

    @property
    def weight(self) -> Floats:
        """Bright hours matter most in kW, but dim ones still teach. The mean is 1."""
        root = np.sqrt(self.scale_kw)
        return np.asarray(root / root.mean())

    @property
    def recency(self) -> Floats:
        age = self.day[-1] - self.day
        return np.asarray(_OLD_WEIGHT + (1 - _OLD_WEIGHT) * 0.5 ** (age / _HALF_LIFE_DAYS))


@dataclass(frozen=True)
class LevelModel:
    prior: Prior  # scaled to this plant
    climatology: Floats  # [month, sun class, scores]
    inputs: tuple[str, ...] = ()
    elm: QuantileElm | None = None
    elm_share: float = 0.0

    @classmethod
    def untrained(cls, prior: Prior) -> "LevelModel":
        unsure = prior.scaled(1.0, prior.yield_spread)
        return cls(unsure, np.tile(unsure.without_weather, (12, len(_SUN_CLASSES) + 1, 1)))

    def predict(self, conditions: Conditions, rows: Ints) -> Floats:
        """Quantile rows for some hours that have weather."""
        if self.elm is None:
            return _prior_rows(self.prior, conditions, rows)
        return self.blend(self.elm.predict(conditions.matrix(self.inputs, rows)), conditions, rows)

    def blend(self, learnt: Floats, conditions: Conditions, rows: Ints) -> Floats:
        expected = _prior_rows(self.prior, conditions, rows)[:, FITTED]
        return with_tails(expected + self.elm_share * (learnt - expected), HIGHEST_LEVEL)

    def usual(self, conditions: Conditions, rows: Ints) -> Floats:
        """Quantile rows for the season and the sun's height, whatever the weather."""
        month = (12 * year_fraction(conditions.starts[rows])).astype(int)
        return np.asarray(self.climatology[month, _sun_class(conditions, rows)])


def input_names(examples: Examples) -> tuple[str, ...]:
    seen_all_seasons = examples.history.days >= _DAYS_TO_LEARN_SEASONS
    return tuple(
        name
        for name, values in examples.conditions.inputs.items()
        if np.isfinite(values[examples.rows]).mean() >= _LEAST_KNOWN
        and (seen_all_seasons or name not in SEASON_INPUTS)
    )


def fit_levels(examples: Examples, everything: Examples, prior: Prior) -> tuple[LevelModel, Floats]:
    """The model and its out-of-bag rows. `everything` also holds the hours without weather."""
    conditions, rows, days = examples.conditions, examples.rows, examples.history.days
    prior = _scale_prior(prior, examples)
    climatology = _fit_climatology(everything, prior.without_weather)
    if days < _FEWEST_ELM_DAYS:
        model = LevelModel(prior, climatology)
        return model, model.predict(conditions, rows)
    names, weight = input_names(examples), examples.weight * examples.recency
    elm, out_of_bag = fit_quantile_elm(
        conditions.matrix(names, rows),
        examples.level,
        weight / weight.mean(),
        examples.day,
        importance(names),
        np.random.default_rng(0),
    )
    model = LevelModel(prior, climatology, names, elm, 1 / (1 + (_EVEN_DAYS / days) ** 1.2))
    return model, model.blend(out_of_bag, conditions, rows)


def _prior_rows(prior: Prior, conditions: Conditions, rows: Ints) -> Floats:
    return prior.rows(conditions.inputs["physical"][rows], conditions.has_irradiance[rows])


def _scale_prior(prior: Prior, examples: Examples) -> Prior:
    """Matches the prior's energy to the plant's. Doubt about the yield fades with the days."""
    rows = _prior_rows(prior, examples.conditions, examples.rows)
    weight = examples.scale_kw * examples.recency
    expected = value_at(rows, even_scores(20)).mean(axis=1)
    factor = max(float(weight @ examples.level / (weight @ expected)), 0.05)
    # The first days' yield is as much the weather forecast's error as the plant's own.
    believed = min(examples.history.days / _FEWEST_ELM_DAYS, 1) ** 0.5
    factor = factor**believed * examples.nameplate_level ** (1 - believed)
    precision = prior.yield_spread**-2 + examples.history.days * _DAILY_YIELD_SPREAD**-2
    return prior.scaled(factor, precision**-0.5)


def _sun_class(conditions: Conditions, rows: Ints) -> Ints:
    return np.searchsorted(_SUN_CLASSES, conditions.inputs["sun_up"][rows])


def _fit_climatology(examples: Examples, usual: Floats) -> Floats:
    season = year_fraction(examples.history.times("start"))
    sun_class = _sun_class(examples.conditions, examples.rows)
    assumed = value_at(usual[None], even_scores(100))[0]
    table = np.empty((len(_MONTHS), len(_SUN_CLASSES) + 1, len(SCORES)))
    for at in range(table.shape[1]):
        values = np.r_[examples.level[sun_class == at], assumed]
        apart = (season[sun_class == at] - _MONTHS[:, None] + 0.5) % 1 - 0.5
        near = np.exp(-((apart / _SEASON_WIDTH) ** 2) / 2) + _OTHER_SEASON_WEIGHT
        weights = np.hstack([near, np.full((12, len(assumed)), _PRIOR_HOURS / len(assumed))])
        order = np.argsort(values)
        for month, below in enumerate(np.cumsum(weights[:, order], axis=1)):
            table[month, at] = np.interp(ndtr(SCORES), below / below[-1], values[order])
    return table
