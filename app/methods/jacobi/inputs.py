"""What the models of level and volatility read from the weather and the sun."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.ndimage import uniform_filter1d

from app.domain.arrays import Bools, Floats, Ints
from app.domain.plant import Plant
from app.domain.series import WEATHER_COLUMNS, columns
from app.domain.time import HOUR
from app.solar.power import power_kw, power_under
from app.solar.sky import (
    Sky,
    Weather,
    clear_sky,
    clear_sky_index,
    cloudy_sky,
    column,
    reported_ghi,
    sample_instants,
)
from app.solar.sun import year_fraction

# Inputs look this far to each side of their hour.
MARGIN = 12 * HOUR
# Up to this many missing hours in a row are bridged, which covers six-hourly reports.
LONGEST_GAP = 5
SEASON_INPUTS = ("season_sin", "season_cos")
_LIGHT_COLUMNS = ("ghi_wm2", "dni_wm2", "dhi_wm2", "sunshine_minutes")

# How strongly an input is offered to the ELMs; the rest have 1.
_IMPORTANCE = {"physical": 6.0, "index": 3.0, "sun": 3.0, "cloud": 2.0, "extra": 2.0}


@dataclass(frozen=True)
class Conditions:
    """The sun and the weather in an unbroken run of n UTC hours."""

    starts: Ints
    clear: Sky  # [n, points]
    weather: Weather  # short gaps bridged
    has_weather: Bools
    bridged: Bools
    inputs: dict[str, Floats]

    @cached_property
    def daylight(self) -> Bools:
        return np.asarray((self.clear.sun.cos_zenith > 0).any(axis=1))

    @cached_property
    def has_irradiance(self) -> Bools:
        return np.isfinite(reported_ghi(self.weather, self.clear))

    def row_of(self, instants: Ints) -> Ints:
        return np.asarray((instants - self.starts[0]) // HOUR)

    def matrix(self, names: tuple[str, ...], rows: Ints) -> Floats:
        """`[rows, names]`, with NaN for what the weather lacks."""
        absent = np.full(len(self.starts), np.nan)
        return np.stack([self.inputs.get(name, absent)[rows] for name in names], axis=1)


def importance(names: tuple[str, ...]) -> Floats:
    return np.array([_IMPORTANCE.get(name.split("_")[0], 1.0) for name in names])


def conditions(plant: Plant, weather: pd.DataFrame, start: int, end: int) -> Conditions:
    """The hours of `[start, end)` and `MARGIN` around them. `weather` has one row an hour."""
    starts = np.arange(start // HOUR * HOUR - MARGIN, end + MARGIN, HOUR)
    clear = clear_sky(plant, sample_instants(starts, starts + HOUR))
    table, has_weather, bridged = _on_grid(plant, weather, starts, clear)
    inputs = _sky_inputs(plant, table, clear) | _air_inputs(plant, table, clear.ghi.mean(axis=1))
    angle = 2 * np.pi * year_fraction(starts)
    inputs |= dict(zip(SEASON_INPUTS, (np.sin(angle), np.cos(angle)), strict=True))
    return Conditions(starts, clear, table, has_weather, bridged, inputs)


def _on_grid(
    plant: Plant, weather: pd.DataFrame, starts: Ints, clear: Sky
) -> tuple[Weather, Bools, Bools]:
    """The columns at `starts`, the hours that have any, and those in which a gap was bridged."""
    given = columns(weather)
    row = ((given["start"] - starts[0]) // HOUR).astype(int)
    inside = (row >= 0) & (row < len(starts))
    light = clear.ghi.mean(axis=1)
    table: dict[str, Any] = {"start": starts}
    has_weather, bridged = np.zeros((2, len(starts)), dtype=bool)
    for name in ("issued_at", *WEATHER_COLUMNS, *plant.extra_inputs):
        table[name] = values = np.full(len(starts), np.nan)
        if name in given:
            values[row[inside]] = given[name][inside]
        if (missing := np.isnan(values)).all():
            continue
        if missing.any():
            values[missing] = _bridge_column(name, values, light)[missing]
        if name != "issued_at":
            has_weather |= np.isfinite(values)
            bridged |= missing & np.isfinite(values)
    return table, has_weather, bridged


def _bridge_column(name: str, values: Floats, light: Floats) -> Floats:
    if name == "wind_direction_deg":
        # Halfway from 350° to 10° is north.
        east, north = (_bridge(part(np.radians(values))) for part in (np.sin, np.cos))
        return np.asarray(np.degrees(np.arctan2(east, north)) % 360)
    if name not in _LIGHT_COLUMNS:
        return _bridge(values)
    # As a share of the clear sky's, or a gap at noon would cut off the peak.
    shape = light + 1 if name in ("ghi_wm2", "dhi_wm2") else 1.0
    # The night's zeros say nothing of the sky. So each end of a gap counts only if it is lit.
    lit = np.where(np.isnan(values), np.nan, light > 0)
    weight = _bridge(lit)
    share = _bridge(lit * values / shape) / np.where(weight > 0, weight, np.nan)
    return np.where((weight == 0) & (light == 0), 0.0, share * shape)


def _bridge(values: Floats) -> Floats:
    known, everywhere = np.flatnonzero(np.isfinite(values)), np.arange(len(values))
    gap = np.r_[np.inf, np.diff(known) - 1, np.inf][np.searchsorted(known, everywhere)]
    line = np.interp(everywhere, known, values[known])
    return np.where(np.isnan(values) & (gap <= LONGEST_GAP), line, values)


def _sky_inputs(plant: Plant, weather: Weather, clear: Sky) -> dict[str, Floats]:
    light = clear.ghi.mean(axis=1)
    index = clear_sky_index(weather, clear)
    dawn_kw = 0.004 * plant.capacity_kw
    clear_kw = power_kw(plant, clear).mean(axis=1) + dawn_kw
    physical_kw = power_under(plant, cloudy_sky(clear, index), weather) + dawn_kw * index
    smooth = {hours: _around(index, hours, light) for hours in (3, 7, 13)}
    diffuse = (column(weather, "dhi_wm2") + 5) / (reported_ghi(weather, clear) + 10)
    return {
        "physical": physical_kw / clear_kw,
        "physical_3h": _around(physical_kw / clear_kw, 3, clear_kw),
        "index": index,
        **{f"index_{hours}h": mean for hours, mean in smooth.items()},
        "unrest": np.sqrt(np.maximum(_around(index**2, 7, light) - smooth[7] ** 2, 0)),
        "clearing": np.gradient(smooth[3]) * 2,
        "cooling": (power_under(plant, clear, weather) + dawn_kw) / clear_kw,
        "diffuse": diffuse,
        "diffuse_7h": _around(diffuse, 7, light),
        "sun_up": clear.sun.cos_zenith.mean(axis=1),
        "sun_east": clear.sun.east.mean(axis=1),
        "sun_on_panels": np.sqrt(clear_kw / plant.capacity_kw),
    }


def _air_inputs(plant: Plant, weather: Weather, light: Floats) -> dict[str, Floats]:
    """Temperature and pressure are left out: they tell the season more than they tell the sky."""
    cloud, humidity = column(weather, "cloud_cover_pct"), column(weather, "humidity_pct")
    rain = np.maximum(column(weather, "precipitation_mm"), 0)
    wind, bearing = column(weather, "wind_speed_ms"), column(weather, "wind_direction_deg")
    inputs = {
        "cloud": cloud,
        "cloud_5h": _around(cloud, 5),
        "humidity": humidity,
        "humidity_13h": _around(humidity, 13, light),
        "humidity_25h": _around(humidity, 25),
        "rain": np.sqrt(rain),
        "rain_7h": np.sqrt(np.maximum(_around(rain, 7), 0)),
        "wind": _around(wind, 3),
        "wind_from_east": _around(wind * np.sin(np.radians(bearing)), 13),
        "wind_from_north": _around(wind * np.cos(np.radians(bearing)), 13),
    }
    for name in plant.extra_inputs:
        inputs[f"extra_{name}"] = column(weather, name)
        inputs[f"extra_3h:{name}"] = _around(column(weather, name), 3)
    return inputs


def _around(values: Floats, hours: int, weights: Floats | float = 1.0) -> Floats:
    """The weighted mean of what is known in the `hours` around each hour that is known."""
    known = np.isfinite(values)
    if not known.any():
        return values
    weight = known * (weights + 1e-3 * np.mean(weights) + 1e-9)
    total, share = uniform_filter1d(np.stack([np.where(known, values, 0) * weight, weight]), hours)
    return np.asarray(np.divide(total, share, out=np.full(len(values), np.nan), where=known))
