"""Draws the plants' scenarios one plant at a time, so that only one plant's are ever held."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from app.domain.arrays import Floats, Ints
from app.methods.portfolio.noise import Factors, Link, LinkedNoise
from app.methods.views import Forecast


def joint_scenarios(
    forecasts: Iterable[Forecast], links: Sequence[Link], edges: Ints, count: int, seed: int
) -> Iterator[Floats]:
    """Each plant's mean power in kW, `[count, n]`. The same row of each is the same weather."""
    factors, seeds = Factors(seed, count), np.random.SeedSequence(seed).spawn(len(links))
    for forecast, link, own in zip(forecasts, links, seeds, strict=True):
        yield forecast.scenarios(edges, LinkedNoise(np.random.default_rng(own), factors, link))
