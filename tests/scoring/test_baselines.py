import numpy as np
import pytest

from app.domain.known import Known
from app.domain.memory import MemoryRecords
from app.domain.plant import Plant
from app.domain.series import readings_frame
from app.domain.time import DAY, HOUR
from app.scoring.baselines import Climatology, persistence_kw
from app.solar.sun import sun_position

PLANT = Plant(latitude=20, longitude=0, timezone="UTC", capacity_kw=1)
LEVELS = np.array([0.1, 0.5, 0.9])


def known(start, power, as_of):
    return Known(MemoryRecords(PLANT, readings_frame(start, HOUR, power)), as_of)


def test_climatology_recovers_the_law_at_the_suns_position():
    start = np.arange(700 * 24) * HOUR
    height = np.maximum(sun_position(PLANT, start + HOUR / 2).cos_zenith, 0)
    power = height * np.random.default_rng(0).uniform(size=len(start))
    climatology = Climatology.fit(known(start, power, 600 * DAY), HOUR)
    rows = (start >= 600 * DAY) & (height > 0.3)
    found = climatology.quantiles_kw(start[rows], start[rows] + HOUR, LEVELS)
    assert (found / height[rows, None]).mean(axis=0) == pytest.approx(LEVELS, abs=0.03)


def test_climatology_of_no_history_is_missing():
    start = np.arange(48) * HOUR
    climatology = Climatology.fit(known(start, 1.0, 0), HOUR)
    assert np.isnan(climatology.quantiles_kw(start, start + HOUR, LEVELS)).all()


def test_persistence_takes_the_latest_hour_that_was_known_and_measured():
    start = np.delete(np.arange(10 * 24), 4 * 24 + 9) * HOUR
    evening = known(start, (start // DAY).astype(float), 4 * DAY + 18 * HOUR)
    asked = np.array([5 * 24 + 9, 5 * 24 + 17, 5 * 24 + 18, 8 * 24 + 12]) * HOUR
    assert persistence_kw(evening, asked, asked + HOUR).tolist() == [3, 4, 3, 4]
