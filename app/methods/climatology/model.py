"""All that the method knows of one site, and how its irradiance becomes power."""

from dataclasses import dataclass

import numpy as np

from app.domain.arrays import Floats, Ints
from app.domain.errors import Notice
from app.domain.plant import Plant
from app.domain.time import HOUR
from app.methods.climatology.arma import Arma
from app.methods.climatology.history import irradiance_wm2
from app.methods.climatology.laws import Laws
from app.solar.power import DEFAULT_TEMPERATURE_C, power_kw
from app.solar.sky import clear_sky, cloudy_sky, sample_instants

_ENOUGH_YEARS = 5


@dataclass(frozen=True)
class Metered:
    """What the plant's own readings say about its description."""

    # The capacity with which the physical model would have matched the meter.
    capacity_kw: float
    ceiling_kw: float


@dataclass(frozen=True)
class Climate:
    laws: Laws
    arma: Arma
    seasons: Floats  # see `fit_seasons`
    years: float  # of observations of each day that has any
    latitude: float
    longitude: float
    metered: Metered | None

    def notices(self) -> list[Notice]:
        if round(self.years) >= _ENOUGH_YEARS:
            return []
        message = (
            f"The climate rests on {self.years:.1f} years, so each date draws on the "
            f"{self.laws.reach} days either side, and rare years are missing. Post more years of "
            "`ghi_wm2` and train again."
        )
        return [Notice("short_history", message)]


def resized(plant: Plant, capacity_kw: float) -> Plant:
    """The plant with more or fewer panels behind the same inverters."""
    factor = capacity_kw / plant.capacity_kw
    arrays = (a.model_copy(update={"capacity_kw": a.capacity_kw * factor}) for a in plant.arrays)
    return plant.model_copy(update={"capacity_kw": capacity_kw, "arrays": tuple(arrays)})


def hourly_kw(plant: Plant, starts: Ints, index: Floats, air_c: Floats) -> Floats:
    """Mean power `[n, m]` in n hours, at m values of the index in each."""
    starts, air_c = (np.repeat(values, index.shape[1]) for values in (starts, air_c))
    clear = clear_sky(plant, sample_instants(starts, starts + HOUR))
    clear_wm2 = clear.ghi.mean(axis=1)
    share = irradiance_wm2(index.ravel(), clear_wm2) / np.maximum(clear_wm2, 1e-9)
    air_c = np.nan_to_num(air_c, nan=DEFAULT_TEMPERATURE_C)[:, None]
    power = power_kw(plant, cloudy_sky(clear, share), air_c)
    return np.asarray(power.mean(axis=1).reshape(index.shape))
