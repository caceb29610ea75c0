"""All that the method knows of one site, and how its irradiance becomes power."""

from dataclasses import dataclass

import pandas as pd

from app.domain.arrays import Floats, Ints
from app.domain.errors import Notice
from app.domain.plant import Plant
from app.methods.climatology.arma import Arma
from app.methods.climatology.history import AIR_COLUMNS, irradiance_wm2
from app.methods.climatology.laws import Laws
from app.solar.power import physical_kw
from app.solar.sky import hourly_clear_sky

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


def hourly_kw(plant: Plant, starts: Ints, index: Floats, air: Floats) -> Floats:
    """The physical model's mean power `[n, m]` in n hours, at m values of the index in each."""
    hours = pd.DataFrame(air, columns=AIR_COLUMNS).assign(start=starts)
    clear_wm2 = hourly_clear_sky(plant, hours).ghi.mean(axis=1, keepdims=True)
    weather = hours.loc[hours.index.repeat(index.shape[1])]
    power = physical_kw(plant, weather.assign(ghi_wm2=irradiance_wm2(index, clear_wm2).ravel()))
    return power.reshape(index.shape)
