"""Scores a model on the days since its training, and adjusts it to them."""

from dataclasses import replace

import numpy as np

from app.domain.arrays import Floats
from app.domain.known import Known
from app.domain.time import DAY
from app.methods.jacobi import calibration
from app.methods.jacobi.history import History, load_history
from app.methods.jacobi.inputs import conditions
from app.methods.jacobi.levels import Examples, LevelModel
from app.methods.jacobi.model import PlantModel

# A lasting change shows only against some weeks before it.
_BASELINE = 28 * DAY
# Older days have no bearing left on the offsets.
_REPLAYED = 60 * DAY
_LONGEST = 366 * DAY


def catch_up(model: PlantModel, data_end: int, known: Known) -> PlantModel:
    """A model that is retrained every night has nothing to catch up on, and costs nothing here."""
    if known.as_of - data_end <= 1.25 * DAY:
        return model
    history = load_history(known, max(data_end, known.as_of - _LONGEST) - _BASELINE)
    return learn_from(model, data_end, known, history)


def learn_from(model: PlantModel, data_end: int, known: Known, history: History) -> PlantModel:
    starts = history.times("start")
    since = history.where(starts >= max(data_end, known.as_of - _REPLAYED))
    if not len(since):
        return model
    last_trained = max(int(np.searchsorted(starts, data_end)) - 1, 0)
    site = model.site.grown(float(history["gain"][last_trained]))
    site = replace(site, ceiling_kw=max(site.ceiling_kw, float(since["max_kw"].max())))
    envelope, first = site.envelope(known.plant), int(since.times("start")[0])
    weather = conditions(envelope.plant, since.weather, first, known.as_of)
    examples = Examples.of(since, weather, envelope)
    offsets = follow(model.offsets, model.levels, examples)
    return replace(model, site=site, offsets=offsets, scored_until=int(since.times("last_end")[-1]))


def follow(offsets: Floats, levels: LevelModel, examples: Examples) -> Floats:
    """The offsets after hours that `levels` has not seen."""
    examples = examples.where(examples.conditions.has_weather[examples.rows])
    if not len(examples.level):
        return offsets
    rows = levels.predict(examples.conditions, examples.rows)
    return calibration.follow(offsets, rows, examples.level, examples.weight, examples.day)
