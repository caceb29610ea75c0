"""From a service's instants and units to the means of UTC hours."""

from collections.abc import Iterable, Mapping
from datetime import UTC, datetime

import numpy as np
import pandas as pd

from app.domain.arrays import Floats, Ints
from app.domain.plant import Plant
from app.domain.series import WEATHER_COLUMNS
from app.domain.time import DAY, EARLIEST, HOUR, LATEST

KMH = 1 / 3.6
_LONGEST_REPLY = 400 * DAY
# Beyond these a number is a placeholder such as -999, and counts as missing.
_POSSIBLE = {
    "temperature_c": (-95, 65),
    "humidity_pct": (0, 105),
    "pressure_hpa": (250, 1150),
    "precipitation_mm": (0, 500),
    "wind_speed_ms": (0, 120),
    "wind_direction_deg": (0, 360),
    "cloud_cover_pct": (0, 100.5),
    "ghi_wm2": (0, 1600),
    "dni_wm2": (0, 1600),
    "dhi_wm2": (0, 1600),
    "sunshine_minutes": (0, 60),
    "snowfall_cm": (0, 100),
}


def instant(text: str) -> int:
    """An ISO 8601 stamp, which is UTC unless it has an offset."""
    moment = datetime.fromisoformat(text)
    return int((moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp())


def numbers(name: str, values: Iterable[float | None], factor: float = 1.0) -> Floats:
    """A weather column in our unit, with NaN for a null and for an impossible value."""
    converted = np.array(list(values), dtype=np.float64) * factor
    low, high = _POSSIBLE[name]
    return np.where((converted >= low) & (converted <= high), converted, np.nan)


def hours_between(times: Ints) -> Ints:
    """The starts of the whole hours from the first of these rising instants to the last."""
    if len(times) < 2 or (np.diff(times) <= 0).any():
        raise ValueError("its times are too few or out of order")
    if times[0] < EARLIEST or times[-1] > min(LATEST, times[0] + _LONGEST_REPLY):
        raise ValueError("its times are out of range")
    if (times % HOUR).any():
        raise ValueError("its times are not whole UTC hours")
    return np.arange(times[0], times[-1], HOUR)


def from_instants(name: str, times: Ints, values: Floats, starts: Ints) -> Floats:
    """The mean of each hour's two ends, or the one end that is known."""
    if name == "wind_direction_deg":
        # Halfway from 350° to 10° is north.
        east = from_instants("", times, np.sin(np.radians(values)), starts)
        north = from_instants("", times, np.cos(np.radians(values)), starts)
        return np.asarray(np.degrees(np.arctan2(east, north)).round(6) % 360)
    first, last = np.interp(starts, times, values), np.interp(starts + HOUR, times, values)
    return np.asarray((np.fmin(first, last) + np.fmax(first, last)) / 2)


def from_hour_ends(times: Ints, values: Floats, starts: Ints) -> Floats:
    """Values that are stamped with the end of the hour that they cover."""
    return np.asarray(pd.Series(values, index=times - HOUR).reindex(starts))


def site_pressure(sea_level_hpa: Floats, altitude_m: float) -> Floats:
    """By the standard atmosphere."""
    return np.asarray(sea_level_hpa * np.power(1 - 2.25577e-5 * altitude_m, 5.25588))


def weather_frame(
    starts: Ints, issued_at: Floats | float, columns: Mapping[str, Floats]
) -> pd.DataFrame:
    """`WEATHER` rows, without the hours of which nothing is known."""
    known = {name: columns[name] for name in WEATHER_COLUMNS if name in columns}
    frame = pd.DataFrame({"start": starts, "issued_at": np.float64(0) + issued_at, **known})
    return frame.dropna(subset=list(known), how="all").reset_index(drop=True)


def is_useful(plant: Plant, weather: pd.DataFrame) -> pd.Series:
    """The rows from which the plant's power can be told."""
    sky = ["ghi_wm2", "sunshine_minutes", "cloud_cover_pct"]
    needed = ["wind_speed_ms"] if plant.kind == "wind" else sky
    return weather.reindex(columns=needed).notna().any(axis=1)
