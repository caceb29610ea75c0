"""Sound plants under seeded weather, for tests to break."""

from dataclasses import dataclass
from datetime import UTC, datetime

import numpy as np
import pandas as pd

from app.domain.hours import summarise_hours
from app.domain.plant import Plant
from app.domain.series import readings_frame
from app.domain.time import DAY, HOUR
from app.quality.assess import assess
from app.quality.review import review
from app.solar.power import power_kw
from app.solar.sky import clear_sky, cloudy_sky

SEVILLE = {"latitude": 37.39, "longitude": -5.98, "timezone": "Europe/Madrid"}


def at(text):
    return int(datetime.fromisoformat(text).replace(tzinfo=UTC).timestamp())


@dataclass
class Case:
    plant: Plant
    readings: pd.DataFrame
    weather: pd.DataFrame

    def during(self, start, end="2100-01-01"):
        return self.readings["start"].between(at(start), at(end), inclusive="left")

    def set(self, start, end, power):
        self.readings.loc[self.during(start, end), "power_kw"] = power

    def scale(self, start, end, factor):
        self.readings.loc[self.during(start, end), "power_kw"] *= factor

    @property
    def hours(self):
        return summarise_hours(self.readings.reset_index(drop=True))

    def assess(self):
        return assess(self.plant, self.hours, self.weather)

    def review(self):
        hours = self.hours
        return review(self.plant, hours, self.weather, int(hours["last_end"].iloc[-1]))

    def excluded(self):
        return self.hours["start"][~self.assess().usable].tolist()


def kinds(assessment):
    return [finding.kind for finding in assessment.findings]


def hours_of(start, end):
    return list(range(at(start), at(end), HOUR))


def sound_plant(first="2026-05-01", days=60, step=900, clear=False, seed=0, **description):
    """Days range from overcast to clear, and the weather report errs by about a sixth."""
    rng = np.random.default_rng(seed)
    plant = Plant(**SEVILLE | {"capacity_kw": 7.0} | description)
    starts = at(first) + np.arange(0, days * DAY, step)
    daily = np.ones(days) if clear else np.minimum(rng.uniform(0.15, 1.5, days), 1)
    index = np.repeat(daily, DAY // step)
    index *= 1 - (1 - index) * rng.uniform(-0.3, 0.3, len(starts))
    sky = cloudy_sky(clear_sky(plant, (starts + step / 2)[:, None]), index)
    power = power_kw(plant, sky)[:, 0].round(3)
    error = np.repeat(rng.lognormal(0, 0.15, days), 24)
    weather = pd.DataFrame(
        {
            "start": starts[:: HOUR // step],
            "issued_at": np.nan,
            "ghi_wm2": sky.ghi.reshape(24 * days, -1).mean(axis=1) * error,
            "temperature_c": 15.0,
        }
    )
    return Case(plant, readings_frame(starts, step, power), weather)
