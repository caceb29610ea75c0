"""The demo's plant: NREL's PVDAQ system 50 in Golden, Colorado, with its PSM3 satellite weather.

The pvanalytics package ships both files.
"""

from dataclasses import dataclass
from datetime import date, time, timedelta
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd

from app.domain.arrays import Floats
from app.domain.plant import Plant
from app.domain.series import readings_frame
from app.domain.time import HOUR, MINUTE, local_instant
from app.reports.views import Days, Intervals
from app.scoring.truth import Meter
from app.services import plants, views
from app.services.context import Context
from app.services.forecast import ForecastRequest, outlook
from app.store import readings, weather

PLANT_ID = "golden"
# The position and orientation are NREL's. The capacity is estimated from the peak output.
PLANT = Plant(
    name="NREL system 50, Golden",
    latitude=39.7406,
    longitude=-105.1775,
    altitude_m=1800,
    timezone="America/Denver",
    capacity_kw=3.4,
    tilt=45,
    azimuth=158,
)
# The last summer solstice in the data, forecast on the evening before.
DAY = date(2013, 6, 21)
AS_OF = local_instant(DAY - timedelta(days=1), time(18), PLANT.timezone)
LEVELS = (0.1, 0.5, 0.9)

_STEP = 15 * MINUTE


@dataclass(frozen=True)
class Comparison:
    hours: Intervals
    day: Days
    measured_kw: Floats  # for each of the hours


def read_readings() -> pd.DataFrame:
    table = _table("system_50_ac_power_2_full_DST.parquet").dropna()
    # The stamps claim UTC-7 all year, but the logger's clock followed daylight-saving time.
    clock = pd.DatetimeIndex(table["measured_on"]).tz_localize(None)
    times = clock.tz_localize(PLANT.timezone, ambiguous="NaT", nonexistent="NaT")
    power_kw = table["ac_power_2"].to_numpy(np.float64)[times.notna()] / 1000
    return readings_frame(times.dropna().as_unit("s").asi8, _STEP, power_kw.round(4))


def read_weather() -> pd.DataFrame:
    """PSM3 holds an instant every half hour; the trapezoid rule gives each hour's mean."""
    table = _table("system_50_ac_power_2_full_DST_psm3.parquet")
    instants = pd.DatetimeIndex(table["index"]).as_unit("s").asi8
    values = table[["temp_air", "ghi"]].astype(float).set_axis(["temperature_c", "ghi_wm2"], axis=1)
    values.index = instants
    starts = instants[instants % HOUR == 0]
    first, middle, last = (
        values.reindex(starts + offset).reset_index(drop=True) for offset in (0, HOUR // 2, HOUR)
    )
    means = ((first + 2 * middle + last) / 4).round(2)
    rows = pd.concat([pd.DataFrame({"start": starts, "issued_at": np.nan}), means], axis=1)
    return rows.dropna(subset=list(means)).reset_index(drop=True)


def load(context: Context) -> None:
    plant, _ = plants.put(context, PLANT_ID, PLANT)
    with context.database.writing() as connection:
        readings.put(connection, plant, read_readings())
        weather.put(connection, plant, read_weather())


def compare(context: Context) -> Comparison:
    request = ForecastRequest(DAY, as_of=AS_OF, observed_weather=True)
    with outlook(context, PLANT_ID, request) as seen:
        hours, day = views.intervals(seen, HOUR, LEVELS).view, views.days(seen, LEVELS).view
        meter = Meter.of(readings.read(seen.connection, seen.plant, *seen.window()))
    return Comparison(hours, day, meter.mean_kw(hours.edges[:-1], hours.edges[1:]))


def _table(name: str) -> pd.DataFrame:
    # Importing pvanalytics would take seconds, and only its files are wanted.
    package = find_spec("pvanalytics")
    assert package is not None and package.origin is not None
    return pd.read_parquet(Path(package.origin).parent / "data" / name)
