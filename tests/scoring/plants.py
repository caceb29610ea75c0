"""A small invented plant whose weather forecasts carry real, but not perfect, information."""

from datetime import date, timedelta

import numpy as np
import pandas as pd

from app.domain.memory import MemoryRecords
from app.domain.plant import Plant
from app.domain.series import readings_frame
from app.domain.time import DAY, HOUR, MINUTE, day_start, format_instants
from app.solar.power import mean_clear_sky_kw
from app.solar.sky import clear_sky

ROOF = Plant(
    latitude=48.14, longitude=11.58, timezone="Europe/Berlin", capacity_kw=10, tilt=30, azimuth=180
)
# The clocks go forward on the 48th day.
FIRST_DAY = date(2025, 2, 11)
BEGIN = day_start(FIRST_DAY, ROOF.timezone)


def invented_records(days: int = 50, seed: int = 0) -> MemoryRecords:
    """Readings every 15 minutes, and each day's weather issued at noon two days before."""
    rng = np.random.default_rng(seed)
    hours = BEGIN + np.arange((days + 3) * 24) * HOUR
    expected = np.repeat(rng.uniform(0.2, 1.0, days + 3), 24)
    real = expected + np.repeat(rng.normal(0, 0.1, days + 3), 24) + rng.normal(0, 0.05, len(hours))
    weather = pd.DataFrame(
        {
            "start": hours,
            "issued_at": (BEGIN + (hours - BEGIN) // DAY * DAY - 36 * HOUR).astype(float),
            "ghi_wm2": expected * clear_sky(ROOF, hours + HOUR / 2).ghi,
            "temperature_c": rng.normal(10, 2, len(hours)),
        }
    )
    end = day_start(FIRST_DAY + timedelta(days), ROOF.timezone)
    start = np.arange(BEGIN, end, 15 * MINUTE)
    index = np.repeat(real, 4)[: len(start)] + rng.normal(0, 0.03, len(start))
    power = 0.7 * np.clip(index, 0.02, 1.1) * mean_clear_sky_kw(ROOF, start, start + 15 * MINUTE)
    return MemoryRecords(ROOF, readings_frame(start, 15 * MINUTE, power), weather)


def telemetry_csv(records: MemoryRecords) -> str:
    rows = records.all_readings
    table = pd.DataFrame({"time": format_instants(rows["start"]), "power_kw": rows["power_kw"]})
    return table.to_csv(index=False)


def weather_csv(records: MemoryRecords) -> str:
    rows = records.all_weather.rename(columns={"start": "time"})
    stamps = {name: format_instants(rows[name].astype(int)) for name in ("time", "issued_at")}
    return rows.assign(**stamps).to_csv(index=False)
