"""The frames that pass between layers.

Every time is whole UTC seconds since 1970. Every frame is sorted by `start` and has a plain range
index. A value is the mean over the interval that begins at `start`.
"""

from functools import cache

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from app.domain.arrays import Floats

READINGS = {
    "start": "int64",
    "seconds": "int64",
    "power_kw": "float64",  # never NaN: a missing reading has no row
    "curtailed": "bool",
    "capacity_kw": "float64",  # NaN unless the user sent it
}

# One row for the readings that start in a UTC hour; see `app.domain.hours`.
HOURS = {
    "start": "int64",
    "first_start": "int64",
    "last_end": "int64",  # when the row became known
    "covered_seconds": "int64",
    "count": "int64",
    "mean_kw": "float64",
    "min_kw": "float64",
    "max_kw": "float64",
    "spread_kw": "float64",  # standard deviation about the hour's trend; NaN below 3 readings
    "ramp_kw": "float64",  # the same for the changes between neighbouring readings
    "repeated_seconds": "int64",  # time in which a non-zero reading equals the one before
    "curtailed": "bool",
    "capacity_kw": "float64",
}

WEATHER_COLUMNS = (
    "temperature_c",
    "humidity_pct",
    "pressure_hpa",
    "precipitation_mm",
    "wind_speed_ms",
    "wind_direction_deg",
    "cloud_cover_pct",
    "ghi_wm2",
    "dni_wm2",
    "dhi_wm2",
    "sunshine_minutes",
    "snowfall_cm",
)

# One row for each UTC hour and issue, then any of WEATHER_COLUMNS and the plant's extra inputs as
# float64, with NaN for a missing value. `issued_at` is NaN for an observation.
WEATHER = {"start": "int64", "issued_at": "float64"}

POINT_FORECASTS = {
    "start": "int64",
    "seconds": "int64",
    "provider": "str",
    "issued_at": "int64",
    "power_kw": "float64",
    "lower_kw": "float64",  # NaN where there is no hard bound
    "upper_kw": "float64",
}


def columns(frame: pd.DataFrame) -> dict[str, Floats]:
    """A numeric frame as float arrays, at about the cost of looking up two of its columns."""
    return dict(zip(frame.columns.tolist(), frame.to_numpy(dtype=float).T, strict=True))


def empty_frame(dtypes: dict[str, str]) -> pd.DataFrame:
    return _empty_frame(tuple(dtypes.items())).copy()


@cache
def _empty_frame(dtypes: tuple[tuple[str, str], ...]) -> pd.DataFrame:
    return pd.DataFrame({name: pd.Series(dtype=dtype) for name, dtype in dtypes})


def readings_frame(start: ArrayLike, seconds: ArrayLike, power_kw: ArrayLike) -> pd.DataFrame:
    """Readings with nothing curtailed and no capacity of their own."""
    values = np.broadcast_arrays(np.atleast_1d(start), seconds, power_kw, False, np.nan)
    return pd.DataFrame(
        {name: value.astype(READINGS[name]) for name, value in zip(READINGS, values, strict=True)}
    )
