"""Where the sun stands.

The solar position algorithm (Reda and Andreas) is slow, but its slow part is the same at every
site and changes little in a day. So pvlib runs it once a day, and the rest is trigonometry.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from pvlib import spa

from app.domain.arrays import Floats, Ints
from app.domain.plant import Plant
from app.domain.time import DAY

_BLOCK_DAYS = 512
_DELTA_T = 69.0  # terrestrial minus universal time, in seconds
_YEAR = 365.2425 * DAY


@dataclass(frozen=True)
class Sun:
    """The unit vector towards the sun. Angles are in degrees, without refraction."""

    east: Floats
    north: Floats
    cos_zenith: Floats

    @property
    def elevation(self) -> Floats:
        return np.degrees(np.arcsin(np.clip(self.cos_zenith, -1, 1)))

    @property
    def azimuth(self) -> Floats:
        return np.degrees(np.arctan2(self.east, self.north)) % 360

    def cos_incidence(self, tilt: float, azimuth: float) -> Floats:
        slope, bearing = np.radians(tilt), np.radians(azimuth)
        ahead = self.east * np.sin(bearing) + self.north * np.cos(bearing)
        return np.asarray(self.cos_zenith * np.cos(slope) + ahead * np.sin(slope))


def sun_position(plant: Plant, instants: Ints | Floats) -> Sun:
    """The sun at instants of any shape."""
    days = np.asarray(instants, dtype=float) / DAY
    declination, equation_of_time = _orbit(days)
    hour_angle = 2 * np.pi * (days % 1 - 0.5) + np.radians(plant.longitude) + equation_of_time
    latitude = np.radians(plant.latitude)
    polar, equatorial = np.sin(declination), np.cos(declination)
    meridional = equatorial * np.cos(hour_angle)
    return Sun(
        east=-equatorial * np.sin(hour_angle),
        north=polar * np.cos(latitude) - meridional * np.sin(latitude),
        cos_zenith=polar * np.sin(latitude) + meridional * np.cos(latitude),
    )


def solar_day(plant: Plant, instants: Ints) -> Ints:
    """Numbers the days from one mean solar midnight to the next, whatever the clocks say."""
    return (instants + round(plant.longitude / 360 * DAY)) // DAY


def year_fraction(instants: Ints | Floats) -> Floats:
    return np.asarray(instants / _YEAR % 1)


def _orbit(days: Floats) -> tuple[Floats, Floats]:
    """Declination and equation of time, in radians."""
    if not days.size:
        return days, days
    first, last = int(days.min() // _BLOCK_DAYS), int(days.max() // _BLOCK_DAYS)
    # Over a long span, only the blocks that hold an instant are worth computing.
    blocks = range(first, last + 1) if last - first < 8 else np.unique(days // _BLOCK_DAYS)
    table = np.hstack([_orbit_block(int(block)) for block in blocks])
    return np.interp(days, table[0], table[1]), np.interp(days, table[0], table[2])


@lru_cache(maxsize=256)
def _orbit_block(block: int) -> Floats:
    days = block * _BLOCK_DAYS + np.arange(_BLOCK_DAYS + 1.0)
    anywhere = (days * DAY, 0, 0, 0, 1013.25, 12, _DELTA_T, 0.5667)
    declination = spa.solar_position(*anywhere, sst=True)[2]
    minutes = spa.solar_position(*anywhere)[5]
    return np.stack([days, np.radians(declination), 2 * np.pi * minutes / 1440])
