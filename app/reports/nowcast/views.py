"""The views of a nowcast, each as the fields of a JSON reply and as a table."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from app.domain.arrays import Floats, Ints
from app.domain.time import format_instant, format_instants
from app.nowcast.law import Nowcast
from app.reports.views import by_quantile, rounded


def describe_motion(motion: Floats, is_measured: bool) -> dict[str, Any]:
    east, north = (np.round(motion, 3) + 0.0).tolist() or (0.0, 0.0)
    source = "measured" if is_measured and len(motion) else "frames" if motion.any() else "none"
    return {"towards_east_mps": east, "towards_north_mps": north, "source": source}


@dataclass(frozen=True)
class Horizons:
    as_of: int
    seconds: Sequence[int]
    law: Nowcast
    rows: Ints  # the law's, for each of `seconds`
    levels: Sequence[float]
    units: Sequence[str] | None
    ramp_kw: float | None

    def fields(self) -> dict[str, Any]:
        law, levels = self.law, np.array(self.levels)
        means = rounded(law.mean).tolist()
        quantiles = by_quantile(self.levels, law.quantiles(levels))
        horizons = [
            {
                "seconds": seconds,
                "at": format_instant(self.as_of + seconds),
                "mean_kw": means[row],
                "quantiles_kw": quantiles[row],
            }
            for seconds, row in zip(self.seconds, self.rows, strict=True)
        ]
        if self.ramp_kw is not None:
            up, down = law.ramp_probabilities(self.ramp_kw)
            for horizon, row in zip(horizons, self.rows, strict=True):
                horizon["ramp_probability"] = {"up": float(up[row]), "down": float(down[row])}
        if self.units is not None:
            bands = law.unit_quantiles(levels)
            for horizon, row in zip(horizons, self.rows, strict=True):
                horizon["units"] = self._units(self.units, law.unit_means[row], bands[row])
        return {"power_kw": rounded(law.now.sum(keepdims=True)).item(), "horizons": horizons}

    def table(self) -> pd.DataFrame:
        rows = []
        for horizon in self.fields()["horizons"]:
            for part in (horizon, *horizon.get("units", ())):
                row = {"seconds": horizon["seconds"], "at": horizon["at"]}
                row |= {"unit": part.get("unit")} if self.units else {}
                row["mean_kw"] = part["mean_kw"]
                row |= {f"q{level}_kw": kw for level, kw in part["quantiles_kw"].items()}
                ramps = part.get("ramp_probability", {}).items()
                rows.append(row | {f"ramp_{way}_probability": chance for way, chance in ramps})
        return pd.DataFrame(rows)

    def _units(self, names: Sequence[str], means: Floats, bands: Floats) -> list[dict[str, Any]]:
        columns = names, rounded(means).tolist(), by_quantile(self.levels, bands), self.law.counted
        return [
            {"unit": name, "mean_kw": mean, "quantiles_kw": quantiles}
            for name, mean, quantiles, counted in zip(*columns, strict=True)
            if counted
        ]


@dataclass(frozen=True)
class Paths:
    times: Ints
    power: Floats  # [count, times]
    by_unit: Mapping[str, Floats] | None

    def fields(self) -> dict[str, Any]:
        share = 1 / len(self.power)
        scenarios = [{"probability": share, "power_kw": path} for path in rounded(self.power)]
        if self.by_unit is not None:
            units = {name: rounded(paths) for name, paths in self.by_unit.items()}
            for index, scenario in enumerate(scenarios):
                scenario["units_kw"] = {name: paths[index] for name, paths in units.items()}
        return {"at": format_instants(self.times), "scenarios": scenarios}

    def table(self) -> pd.DataFrame:
        count, steps = self.power.shape
        units = {f"unit_{name}_kw": paths for name, paths in (self.by_unit or {}).items()}
        powers = {"power_kw": self.power, **units}
        return pd.DataFrame(
            {
                "scenario": np.repeat(np.arange(count), steps),
                "probability": 1 / count,
                "at": format_instants(self.times) * count,
                **{name: rounded(paths).ravel() for name, paths in powers.items()},
            }
        )
