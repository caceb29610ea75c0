"""The peers made of trees, and the examples that they share with `jacobi`."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from app.domain.known import Known
from app.domain.time import HOUR
from app.methods.jacobi.inputs import MARGIN, conditions
from app.methods.jacobi.levels import Examples, input_names
from app.methods.jacobi.site import Site, fit_site
from app.methods.jacobi.train import training_examples, training_history


@dataclass(frozen=True)
class Lesson:
    """The cleaned hours, inputs, clear-sky scale and weights from which `jacobi` learns."""

    site: Site
    examples: Examples
    everything: Examples

    @classmethod
    def at(cls, known: Known) -> Self:
        known, history = training_history(known)
        site = fit_site(known.plant, history)
        return cls(site, *training_examples(known.plant, site, history))

    def table(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Inputs, levels and weights."""
        examples = self.examples
        weights = examples.weight * examples.recency
        inputs = examples.conditions.matrix(input_names(examples), examples.rows)
        return inputs, examples.level, weights / weights.mean()

    def question(self, known: Known, starts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The inputs of some hours as they were known, and the scale of their levels in kW."""
        envelope, start, end = self.site.envelope(known.plant), starts[0], starts[-1] + HOUR
        weather = conditions(
            envelope.plant, known.weather(start - MARGIN, end + MARGIN), start, end
        )
        scale_kw = envelope.mean(starts, starts + HOUR)
        return weather.matrix(input_names(self.examples), weather.row_of(starts)), scale_kw


def quantile_forest(inputs, values, weights, asked, levels) -> np.ndarray:
    """Meinshausen's forest, with Breiman's settings for regression and all values of a leaf."""
    from quantile_forest import RandomForestQuantileRegressor

    forest = RandomForestQuantileRegressor(
        200, min_samples_leaf=5, max_features=1 / 3, max_samples_leaf=None, random_state=0
    )
    usual = np.nanmedian(inputs, axis=0)
    inputs, asked = (np.where(np.isnan(rows), usual, rows) for rows in (inputs, asked))
    forest.fit(inputs, values, sample_weight=weights)
    return forest.predict(asked, list(levels), weighted_leaves=True)


def fit_lightgbm(inputs, values, weights, levels) -> list:
    """One booster a level. Small trees and subsampling, as the defaults overfit so few days."""
    import lightgbm

    settings = {
        "objective": "quantile",
        "learning_rate": 0.05,
        "num_leaves": 15,
        "min_data_in_leaf": 30,
        "feature_fraction": 0.5,
        "bagging_fraction": 0.8,
        "bagging_freq": 1,
        "max_bin": 63,
        "num_threads": 1,
        "verbosity": -1,
    }
    table = lightgbm.Dataset(inputs, values, weight=weights, params=settings)
    return [lightgbm.train(settings | {"alpha": level}, table, 150) for level in levels]


def lightgbm_quantiles(inputs, values, weights, asked, levels) -> np.ndarray:
    boosters = fit_lightgbm(inputs, values, weights, levels)
    return np.sort([booster.predict(asked, num_threads=1) for booster in boosters], axis=0).T


PEERS = {"Quantile forest": quantile_forest, "LightGBM": lightgbm_quantiles}
