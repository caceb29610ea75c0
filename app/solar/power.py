"""A plant's power from its geometry and the sky."""

import numpy as np
from pvlib import iam, irradiance, pvsystem, temperature

from app.domain.arrays import Floats, Ints
from app.domain.plant import PanelArray, Plant
from app.solar.single_diode import relative_power
from app.solar.sky import (
    Sky,
    Weather,
    clear_sky,
    clear_sky_index,
    cloudy_sky,
    column,
    hourly_clear_sky,
    sample_instants,
)

# Dobos, "PVWatts Version 5 Manual": 14% system losses, a 96% inverter, and its module's slope.
_EFFICIENCY = 0.86 * 0.96
_POWER_PER_KELVIN = -0.0037
_ALBEDO = 0.2
DEFAULT_TEMPERATURE_C = 15.0
DEFAULT_WIND_MS = 2.0


def panel_arrays(plant: Plant) -> tuple[PanelArray, ...]:
    """The plant's arrays. What is not stated is that of a common roof that faces the equator."""
    if plant.arrays:
        return plant.arrays
    tilt = min(max(0.75 * abs(plant.latitude), 10), 35) if plant.tilt is None else plant.tilt
    azimuth = (180 if plant.latitude >= 0 else 0) if plant.azimuth is None else plant.azimuth
    return (PanelArray(capacity_kw=plant.capacity_kw, tilt=tilt, azimuth=azimuth),)


def inverter_limit_kw(plant: Plant) -> float:
    """The most that the stated inverters deliver; infinite where they are not stated."""
    own = sum(array.inverter_kw or np.inf for array in panel_arrays(plant))
    return min(plant.inverter_kw or np.inf, own)


def plane_irradiance(sky: Sky, tilt: float, azimuth: float) -> Floats:
    """W/m² that enter the glass, with the diffuse model of Hay and Davies."""
    facing = np.clip(sky.sun.cos_incidence(tilt, azimuth), 0, 1)
    beam = sky.dni * facing * iam.ashrae(np.degrees(np.arccos(facing)))
    # The ratio is unbounded at the horizon, so it is held at its value for a sun 3° high.
    ratio = facing / np.maximum(sky.sun.cos_zenith, 0.05)
    diffuse = irradiance.haydavies(
        tilt, azimuth, sky.dhi, sky.dni, sky.extraterrestrial, projection_ratio=ratio
    )
    return np.asarray(beam + diffuse + irradiance.get_ground_diffuse(tilt, sky.ghi, _ALBEDO))


def power_kw(
    plant: Plant,
    sky: Sky,
    air_c: Floats | float = DEFAULT_TEMPERATURE_C,
    wind_ms: Floats | float = DEFAULT_WIND_MS,
) -> Floats:
    """AC power at the sky's instants. Each array clips at its own inverter, then the sum does."""
    total = np.zeros_like(sky.ghi)
    for array in panel_arrays(plant):
        light = plane_irradiance(sky, array.tilt, array.azimuth)
        cell_c = temperature.faiman(light, air_c, wind_ms)
        if plant.module is None:
            direct = pvsystem.pvwatts_dc(light, cell_c, array.capacity_kw, _POWER_PER_KELVIN)
        else:
            direct = array.capacity_kw * relative_power(plant.module, light, cell_c)
        total += np.clip(_EFFICIENCY * direct, 0, array.inverter_kw)
    return np.minimum(total, plant.inverter_kw or np.inf)


def clear_sky_kw(plant: Plant, instants: Ints | Floats) -> Floats:
    return power_kw(plant, clear_sky(plant, instants))


def mean_clear_sky_kw(plant: Plant, starts: Ints, ends: Ints) -> Floats:
    """Mean clear-sky power over intervals of up to about an hour."""
    return np.asarray(clear_sky_kw(plant, sample_instants(starts, ends)).mean(axis=1))


def power_under(plant: Plant, sky: Sky, weather: Weather) -> Floats:
    """Mean power in each hour of `weather`, whose air cools the panels under `sky`."""
    air = np.nan_to_num(column(weather, "temperature_c"), nan=DEFAULT_TEMPERATURE_C)
    wind = np.nan_to_num(column(weather, "wind_speed_ms"), nan=DEFAULT_WIND_MS)
    return np.asarray(power_kw(plant, sky, air[:, None], wind[:, None]).mean(axis=1))


def physical_kw(plant: Plant, weather: Weather) -> Floats:
    """Mean power in each hour of `weather`; NaN where it says nothing about the sky."""
    clear = hourly_clear_sky(plant, weather)
    return power_under(plant, cloudy_sky(clear, clear_sky_index(weather, clear)), weather)
