"""Irradiance under a clear sky, and under the sky that a weather report describes."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from pvlib import atmosphere, clearsky, irradiance

from app.domain.arrays import Floats, Ints
from app.domain.plant import Plant
from app.domain.time import HOUR
from app.solar.sun import Sun, sun_position, year_fraction

# A `WEATHER` frame, or its columns as plain arrays, which are quicker to look up.
Weather = Mapping[str, Any]

# A rural sky. What a site's air does differently is learnt from the plant's own clear hours.
_LINKE_TURBIDITY = 3.0
# Ineichen's model fades too fast at the horizon, where real skies still glow.
_HORIZON_GLOW_WM2 = 8.0
# Added to both sides of the clear-sky index, so that it stays tame at dawn.
_DAWN_WM2 = 10.0
_MAX_INDEX = 1.5


@dataclass(frozen=True)
class Sky:
    """Irradiance in W/m² at some instants."""

    sun: Sun
    ghi: Floats
    dni: Floats
    dhi: Floats
    extraterrestrial: Floats


def clear_sky(plant: Plant, instants: Ints | Floats) -> Sky:
    """Ineichen and Perez, "A new airmass independent formulation for the Linke turbidity"."""
    sun = sun_position(plant, instants)
    zenith = 90 - np.maximum(sun.elevation, 0.01)
    altitude = plant.altitude_m or 0.0
    airmass = atmosphere.get_absolute_airmass(
        atmosphere.get_relative_airmass(zenith), atmosphere.alt2pres(altitude)
    )
    top = irradiance.get_extra_radiation(1 + 365 * year_fraction(instants), method="asce")
    light = clearsky.ineichen(zenith, airmass, _LINKE_TURBIDITY, altitude, top)
    up = sun.cos_zenith > 0
    ghi, dhi = light["ghi"] + _HORIZON_GLOW_WM2, light["dhi"] + _HORIZON_GLOW_WM2
    return Sky(sun, ghi * up, light["dni"] * up, dhi * up, top)


def sample_instants(starts: Ints, ends: Ints, points: int = 4) -> Floats:
    """`[n, points]` instants whose average stands for each interval's mean."""
    return np.asarray(
        starts[:, None] + (ends - starts)[:, None] * (np.arange(points) + 0.5) / points
    )


def hourly_clear_sky(plant: Plant, weather: Weather) -> Sky:
    starts = np.asarray(weather["start"])
    return clear_sky(plant, sample_instants(starts, starts + HOUR))


def column(weather: Weather, name: str) -> Floats:
    """A weather column, all NaN where the plant's weather lacks it."""
    return np.asarray(weather[name]) if name in weather else np.full(len(weather["start"]), np.nan)


def reported_ghi(weather: Weather, clear: Sky) -> Floats:
    beam = column(weather, "dni_wm2") * np.maximum(clear.sun.cos_zenith, 0).mean(axis=1)
    ghi = column(weather, "ghi_wm2")
    return np.where(np.isnan(ghi), beam + column(weather, "dhi_wm2"), ghi)


def clear_sky_index(weather: Weather, clear: Sky) -> Floats:
    """Each hour's share of the clear-sky light, from the best column that the hour has."""
    from_light = (reported_ghi(weather, clear) + _DAWN_WM2 / 2) / (
        clear.ghi.mean(axis=1) + _DAWN_WM2
    )
    # Ångström and Prescott's line, and that of Larson, Nonnenmacher and Coimbra.
    from_sunshine = 0.33 + 0.67 * column(weather, "sunshine_minutes") / 60
    from_cloud = 1 - 0.65 * column(weather, "cloud_cover_pct") / 100
    estimate = np.where(np.isnan(from_sunshine), from_cloud, from_sunshine)
    return np.clip(np.where(np.isnan(from_light), estimate, from_light), 0, _MAX_INDEX)


def cloudy_sky(clear: Sky, index: Floats) -> Sky:
    """The sky at a clear-sky index for each row. The beam never exceeds the clear sky's."""
    ghi = clear.ghi * index[:, None]
    cos_zenith = np.maximum(clear.sun.cos_zenith, 0)
    split = irradiance.erbs(ghi, 90 - clear.sun.elevation, 90.0)
    dni = np.minimum(split["dni"], clear.dni)
    return Sky(clear.sun, ghi, dni, np.maximum(ghi - dni * cos_zenith, 0), clear.extraterrestrial)
