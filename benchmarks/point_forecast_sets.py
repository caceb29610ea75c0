"""Loads the grid operators' forecasts. Their own bands are kept apart, out of a method's reach."""

import json
from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd

from app.domain.memory import MemoryRecords
from app.domain.plant import Plant
from app.domain.series import POINT_FORECASTS, readings_frame
from benchmarks.datasets import DATA, instants

SETS = ("elia_wind_2017", "elia_solar", "uruguay_wind")
_BANDS = {"p10_kw": "low_kw", "p90_kw": "high_kw", "lower_kw": "low_kw", "upper_kw": "high_kw"}


@dataclass(frozen=True)
class OperatorSet:
    records: MemoryRecords
    bands: pd.DataFrame  # start, issued_at, low_kw, high_kw


@cache
def load_set(name: str) -> OperatorSet:
    folder = DATA / "point_forecasts" / name
    meta = json.loads((folder / "meta.json").read_text(encoding="utf-8"))
    plant = Plant(**{key: meta[key] for key in Plant.model_fields if key in meta})
    table, step = pd.read_csv(folder / "telemetry.csv.gz"), meta["step_seconds"]
    readings = readings_frame(instants(table["time"]), step, table["power_kw"])
    if "capacity_kw" in table:
        readings["capacity_kw"] = table["capacity_kw"].astype(float)
    rows = pd.read_csv(folder / "forecasts.csv.gz").rename(columns=_BANDS)
    # Its true lead time is unknown, so it might know the future.
    rows = rows[rows["provider"] != "most_recent"]
    rows = rows.assign(start=instants(rows["time"]), issued_at=instants(rows["issued_at"]))
    rows = rows.sort_values(["start", "issued_at"], ignore_index=True)
    unbounded = rows.assign(seconds=step, lower_kw=np.nan, upper_kw=np.nan)
    forecasts = unbounded[list(POINT_FORECASTS)].astype(POINT_FORECASTS)
    records = MemoryRecords(plant, readings, all_point_forecasts=forecasts)
    return OperatorSet(records, rows[["start", "issued_at", "low_kw", "high_kw"]])
