"""Answers to risk questions, each as the fields of a JSON reply and as a table.

A plant's answers and the bare SDE's differ only in how they name times and units.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from app.domain.arrays import Floats
from app.reports.views import rounded
from app.sde.covariance import Expansion, Moments
from app.sde.exceedance import Exceedances
from app.sde.risk import Imbalance, Ramps

# The columns that say when each row is.
Times = Mapping[str, list[str] | list[int]]


@dataclass(frozen=True)
class Rows:
    name: str
    columns: Mapping[str, Any]
    # Figures for the whole window, which the table leaves out.
    totals: Mapping[str, float] = field(default_factory=dict)

    def fields(self) -> dict[str, Any]:
        return {**self.totals, self.name: self.table().to_dict("records")}

    def table(self) -> pd.DataFrame:
        return pd.DataFrame(self.columns)


def probability_rows(times: Times, probability: Floats) -> Rows:
    return Rows("instants", {**times, "probability": rounded(probability)})


def crossing_rows(times: Times, probability: Floats, counts: Exceedances) -> Rows:
    so_far = {
        "probability": rounded(probability),
        "expected_instants": rounded(counts.instants),
        "expected_crossings": rounded(counts.crossings),
    }
    return Rows("instants", {**times, **so_far}, {k: float(v[-1]) for k, v in so_far.items()})


def ramp_rows(times: Times, ramps: Ramps) -> Rows:
    chances = {"probability_up": rounded(ramps.up), "probability_down": rounded(ramps.down)}
    return Rows("ramps", {**times, **chances})


def imbalance_rows(times: Times, imbalance: Imbalance, unit: str = "") -> Rows:
    energy = {f"shortfall{unit}": imbalance.shortfall, f"surplus{unit}": imbalance.surplus}
    totals = {name: float(rounded(values.sum(keepdims=True))[0]) for name, values in energy.items()}
    return Rows("intervals", {**times, **{k: rounded(v) for k, v in energy.items()}}, totals)


@dataclass(frozen=True)
class Spread:
    """Nothing is rounded, since that could give the covariance a negative eigenvalue."""

    times: Times
    moments: Moments
    expansion: Expansion
    unit: str = ""

    def fields(self) -> dict[str, Any]:
        unit, expansion = self.unit, self.expansion
        modes = zip(expansion.explained.tolist(), expansion.modes.tolist(), strict=True)
        return {
            **self.times,
            f"mean{unit}": self.moments.mean.tolist(),
            f"covariance{unit and f'{unit}2'}": np.ascontiguousarray(self.moments.covariance),
            "modes": [{"explained": share, f"shape{unit}": shape} for share, shape in modes],
        }

    def table(self) -> pd.DataFrame:
        """A row for each instant, and a column for each mode."""
        unit, deviation = self.unit, np.sqrt(self.moments.covariance.diagonal())
        modes = {f"mode{n}{unit}": mode for n, mode in enumerate(self.expansion.modes, start=1)}
        spread = {f"mean{unit}": self.moments.mean, f"deviation{unit}": deviation}
        return pd.DataFrame({**self.times, **spread, **modes})
