"""What is known of any plant before its first reading.

`prior.json` holds the quantiles of an hour's mean power, as a share of clear-sky power, given the
share that the physical model expects. `python -m benchmarks.fit_prior` writes it.
"""

import json
from dataclasses import dataclass
from functools import cache
from importlib import resources

import numpy as np
from scipy.special import ndtr

from app.domain.arrays import Floats
from app.learning.quantiles import SCORES, even_scores, value_at


@dataclass(frozen=True)
class Prior:
    expected: Floats  # [k], rising shares from the physical model
    from_irradiance: Floats  # [k, scores]
    from_cloud: Floats  # [k, scores], where the weather has no irradiance
    without_weather: Floats  # [scores]
    # How far plants' yields lie from their nameplates' promise: the deviation of the log ratio.
    yield_spread: float

    def rows(self, expected: Floats, has_irradiance: np.ndarray) -> Floats:
        """Quantile rows for n hours; `expected` is NaN where the sky is unknown."""
        position = np.interp(np.nan_to_num(expected), self.expected, np.arange(len(self.expected)))
        below = np.minimum(position.astype(int), len(self.expected) - 2)
        tables = np.stack([self.from_cloud, self.from_irradiance])
        low, high = (tables[has_irradiance.astype(int), at] for at in (below, below + 1))
        rows = low + (high - low) * (position - below)[:, None]
        return np.where(np.isnan(expected)[:, None], self.without_weather, rows)

    def scaled(self, factor: float, spread: float) -> "Prior":
        """The prior for a plant whose yield is lognormal around `factor`."""
        yields = factor * np.exp(spread * even_scores(15))

        def blur(rows: Floats) -> Floats:
            values = value_at(rows, _FINE_SCORES)[:, :, None] * yields
            flat, weights = values.reshape(len(rows), -1), np.repeat(_FINE_WEIGHTS, len(yields))
            return np.quantile(flat, ndtr(SCORES), 1, weights=weights, method="inverted_cdf").T

        tables = blur(self.from_irradiance), blur(self.from_cloud)
        return Prior(self.expected, *tables, blur(self.without_weather[None])[0], spread)


_FINE_SCORES = np.linspace(-4, 4, 81)
_FINE_WEIGHTS = np.exp(-(_FINE_SCORES**2) / 2)


@cache
def shipped_prior() -> Prior:
    stored = json.loads(resources.files(__package__).joinpath("prior.json").read_bytes())
    spread = stored.pop("yield_spread")
    return Prior(**{name: np.array(table) for name, table in stored.items()}, yield_spread=spread)
