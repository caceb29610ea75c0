"""Short ways to train on and forecast the invented roof."""

from dataclasses import replace

import numpy as np

from app.domain.known import Known
from app.domain.time import DAY
from app.methods import catalogue
from app.methods.base import Noise
from tests.scoring.plants import BEGIN

LEVELS = np.array([0.05, 0.5, 0.95])
TODAY = BEGIN + 40 * DAY


def train(records, until=TODAY, previous=None):
    return catalogue.train("jacobi", Known(records, until), lambda _: previous, lambda _: None)


def forecast(records, model, as_of=TODAY, start=TODAY, days=1):
    method = "jacobi" if model else "physical"
    known = Known(records, as_of)
    return catalogue.forecast(method, known, lambda _: model, start, start + days * DAY)


def edges(step, start=TODAY, days=1):
    return np.arange(start, start + days * DAY + 1, step)


def codes(made):
    return {notice.code for notice in made.notices}


def noise(count):
    return Noise(np.random.default_rng(0), count)


def with_weather(records, change):
    return replace(records, all_weather=change(records.all_weather))
