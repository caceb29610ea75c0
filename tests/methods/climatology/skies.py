"""Years of made-up irradiance whose memory is known."""

from datetime import date

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from scipy.special import ndtr

from app.domain.known import Known
from app.domain.memory import MemoryRecords
from app.domain.time import HOUR, day_start
from app.solar.sky import hourly_clear_sky
from app.solar.sun import solar_day

FIRST = day_start(date(2016, 1, 1), "UTC")
CARRY_OVER = 0.6


def observed_sky(plant, days, seed=0):
    """The clear-sky index is uniform on 0.2 to 1. A day effect has 60% of its score's variance."""
    rng = np.random.default_rng(seed)
    weather = pd.DataFrame({"start": FIRST + HOUR * np.arange(24 * days), "issued_at": np.nan})
    day = solar_day(plant, weather["start"].to_numpy())
    effect = lfilter([np.sqrt(1 - CARRY_OVER**2)], [1, -CARRY_OVER], rng.normal(size=days + 2))
    score = 0.6**0.5 * effect[day - day[0]] + 0.4**0.5 * rng.normal(size=len(day))
    clear = hourly_clear_sky(plant, weather).ghi.mean(axis=1)
    return weather.assign(ghi_wm2=clear * (0.2 + 0.8 * ndtr(score)))


def known_sky(plant, weather):
    return Known(MemoryRecords(plant, all_weather=weather), int(weather["start"].iloc[-1]) + HOUR)
