"""Loads the real plants that tests and benchmarks use."""

import json
import os
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from app.domain.memory import MemoryRecords
from app.domain.plant import Plant
from app.domain.series import WEATHER_COLUMNS, readings_frame

ROOT = Path(__file__).parents[1]
DATA = Path(os.environ.get("HELIODRIFT_TEST_DATA", ROOT.parent / "shared" / "data"))

PVOD = ("pvod_00", "pvod_01", "pvod_02", "pvod_04", "pvod_07")
GEFCOM = ("gefcom_zone1", "gefcom_zone2", "gefcom_zone3")
OBSERVED = ("leoben", "bangkok", "golden_system50")


def instants(stamps: pd.Series) -> np.ndarray:
    return stamps.str.removesuffix("Z").to_numpy().astype("datetime64[s]").astype(np.int64)


def read_weather(path: Path) -> pd.DataFrame:
    table = pd.read_csv(path)
    issued = instants(table.pop("issued_at")).astype(float) if "issued_at" in table else np.nan
    times = pd.DataFrame({"start": instants(table.pop("time")), "issued_at": issued})
    return pd.concat([times, table.astype(float)], axis=1)


@cache
def load_plant(name: str) -> MemoryRecords:
    folder = DATA / "plants" / name
    meta = json.loads((folder / "plant.json").read_text(encoding="utf-8"))
    weather = read_weather(folder / "weather.csv.gz")
    extra = [column for column in weather.columns[2:] if column not in WEATHER_COLUMNS]
    plant = Plant(
        **{key: meta[key] for key in Plant.model_fields if key in meta}, extra_inputs=extra
    )
    table = pd.read_csv(folder / "telemetry.csv.gz")
    readings = readings_frame(instants(table["time"]), meta["step_seconds"], table["power_kw"])
    return MemoryRecords(plant, readings, weather)
