"""The views of a forecast, each as the fields of a JSON reply and as a table."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
import pandas as pd

from app.domain.arrays import Floats, Ints
from app.domain.time import format_instants, local_date
from app.methods.base import Bands, SdeView
from app.methods.views import DailyEnergy, Density

# A milliwatt, in kW. Further digits would only lengthen the reply.
_DECIMALS = 6


class View(Protocol):
    def fields(self) -> dict[str, Any]: ...

    def table(self) -> pd.DataFrame: ...


def quantile_keys(levels: Sequence[float]) -> list[str]:
    return [np.format_float_positional(level) for level in levels]


def rounded(values: Floats) -> Floats:
    # Adding zero turns -0.0 into 0.0.
    return np.round(np.ascontiguousarray(values, np.float64), _DECIMALS) + 0.0


def by_quantile(levels: Sequence[float], values: Floats) -> list[dict[str, float]]:
    """One mapping for each row of `values[n, levels]`."""
    keys = quantile_keys(levels)
    return [dict(zip(keys, row, strict=True)) for row in rounded(values).tolist()]


def _quantile_columns(levels: Sequence[float], values: Floats, unit: str) -> dict[str, Floats]:
    names = (f"q{key}_{unit}" for key in quantile_keys(levels))
    return dict(zip(names, rounded(values).T, strict=True))


def _rows(columns: dict[str, Sequence[Any]]) -> list[dict[str, Any]]:
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


@dataclass(frozen=True)
class Intervals:
    edges: Ints
    levels: Sequence[float]
    bands: Bands

    def fields(self) -> dict[str, Any]:
        quantiles = by_quantile(self.levels, self.bands.quantiles_kw)
        return {"intervals": _rows({**self._columns(), "quantiles_kw": quantiles})}

    def table(self) -> pd.DataFrame:
        quantiles = _quantile_columns(self.levels, self.bands.quantiles_kw, "kw")
        return pd.DataFrame({**self._columns(), **quantiles})

    def _columns(self) -> dict[str, Sequence[Any]]:
        times, mean = format_instants(self.edges), rounded(self.bands.mean_kw).tolist()
        return {"start": times[:-1], "end": times[1:], "mean_kw": mean}


@dataclass(frozen=True)
class Days:
    midnights: Ints
    timezone: str
    levels: Sequence[float]
    energy: DailyEnergy

    def fields(self) -> dict[str, Any]:
        quantiles = by_quantile(self.levels, self.energy.quantiles_kwh)
        return {"days": _rows({**self._columns(), "quantiles_kwh": quantiles})}

    def table(self) -> pd.DataFrame:
        quantiles = _quantile_columns(self.levels, self.energy.quantiles_kwh, "kwh")
        return pd.DataFrame({**self._columns(), **quantiles})

    def _columns(self) -> dict[str, Sequence[Any]]:
        return {
            "date": [str(local_date(start, self.timezone)) for start in self.midnights[:-1]],
            "complete": [bool(complete) for complete in self.energy.complete],
            "mean_kwh": rounded(self.energy.mean_kwh).tolist(),
        }


@dataclass(frozen=True)
class Scenarios:
    edges: Ints
    power_kw: Floats  # [count, n]
    probability: Floats  # [count]
    # Set where these stand for a larger set: the algorithm, that set's size, and the distance.
    reduction: dict[str, Any] | None = None

    def fields(self) -> dict[str, Any]:
        columns = {"probability": self.probability.tolist(), "power_kw": list(self._power())}
        return {
            "starts": format_instants(self.edges[:-1]),
            "scenarios": _rows(columns),
            "reduction": self.reduction,
        }

    def table(self) -> pd.DataFrame:
        """A row for each scenario, and a column for each interval."""
        table = pd.DataFrame(self._power(), columns=format_instants(self.edges[:-1]))
        table.insert(0, "probability", self.probability)
        return table

    def _power(self) -> Floats:
        return rounded(self.power_kw)


@dataclass(frozen=True)
class Densities:
    instants: Ints
    densities: Sequence[Density]

    def fields(self) -> dict[str, Any]:
        columns: dict[str, Sequence[Any]] = {
            "at": format_instants(self.instants),
            "edges_kw": [density.edges_kw.tolist() for density in self.densities],
            "probability": [density.probability.tolist() for density in self.densities],
        }
        return {"densities": _rows(columns)}

    def table(self) -> pd.DataFrame:
        """A row for each cell of each density."""
        cells = [len(density.probability) for density in self.densities]
        columns = {
            "at": np.repeat(format_instants(self.instants), cells),
            "lower_kw": np.concatenate([density.edges_kw[:-1] for density in self.densities]),
            "upper_kw": np.concatenate([density.edges_kw[1:] for density in self.densities]),
            "probability": np.concatenate([density.probability for density in self.densities]),
        }
        return pd.DataFrame(columns)


@dataclass(frozen=True)
class Equation:
    edges: Ints
    sde: SdeView

    def fields(self) -> dict[str, Any]:
        sde = self.sde
        scale = {"start": format_instants(self.edges[:-1]), "kw": rounded(sde.scale_kw).tolist()}
        coefficients = {name: values.tolist() for name, values in sde.coefficients.items()}
        periods = _rows({"start": format_instants(sde.starts), **coefficients})
        return {
            "family": sde.family,
            "initial": float(sde.initial),
            "scale": _rows(scale),
            "hours" if sde.family == "jacobi" else "coefficients": periods,
        }

    def table(self) -> pd.DataFrame:
        """A row for each step, with the coefficients that hold at its start."""
        starts = self.edges[:-1]
        period = np.maximum(np.searchsorted(self.sde.starts, starts, "right") - 1, 0)
        coefficients = {name: values[period] for name, values in self.sde.coefficients.items()}
        scale = {"start": format_instants(starts), "scale_kw": rounded(self.sde.scale_kw)}
        return pd.DataFrame({**scale, **coefficients})
