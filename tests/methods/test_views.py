"""The views' own arithmetic: measured values, local days and sums."""

from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

from app.domain.memory import MemoryRecords
from app.domain.series import readings_frame
from app.domain.time import DAY, HOUR, MINUTE, day_start
from app.methods.sampling import average_pieces
from tests.methods.jacobi.forecasting import LEVELS, TODAY, edges, forecast, train
from tests.scoring.plants import ROOF, invented_records


def test_half_hours_are_clipped_before_they_are_summed():
    halves, hour = np.array([0, HOUR // 2, HOUR]), np.array([0, HOUR])
    assert average_pieces(np.array([[7.0], [3.0]]), halves, hour, 5.0) == 4


@pytest.mark.parametrize(
    ("zone", "day", "hours"),
    [
        ("Asia/Kolkata", date(2026, 3, 10), 24),
        ("Europe/Berlin", date(2026, 3, 29), 23),
        ("Europe/Berlin", date(2026, 10, 25), 25),
        ("America/Santiago", date(2026, 9, 6), 23),
    ],
)
def test_utc_hours_are_shared_out_among_local_days(zone, day, hours):
    midnights = np.array([day_start(day + timedelta(n), zone) for n in (0, 1)])
    starts = np.arange(midnights[0] // DAY * DAY - DAY, midnights[1] + DAY, HOUR)
    # A power that rises by 1 kW an hour shows any slip, and its mean is its value in the middle.
    rising = (starts + HOUR / 2 - midnights[0]) / HOUR + 100
    weather = pd.DataFrame({"start": starts, "issued_at": np.nan, "ghi_wm2": 0.0})
    plant = ROOF.model_copy(update={"timezone": zone})
    records = MemoryRecords(plant, readings_frame(starts, HOUR, rising), weather)
    made = forecast(records, None, int(starts[-1]), int(midnights[0]), days=2)
    energy = made.energy(midnights, LEVELS)
    assert energy.quantiles_kwh[0] == pytest.approx(hours * (100 + hours / 2))


def test_a_past_day_without_weather_is_complete_only_if_it_was_measured():
    whole = invented_records(45)
    model, weather, readings = train(whole), whole.all_weather, whole.all_readings
    asleep = readings["power_kw"] < 0.02
    lost = readings["start"].between(TODAY + DAY + 10 * HOUR, TODAY + DAY + 14 * HOUR - MINUTE)
    records = replace(
        whole,
        all_weather=weather[weather["start"] < TODAY],
        all_readings=readings[~asleep & ~lost].reset_index(drop=True),
    )
    made = forecast(records, model, TODAY + 3 * DAY, days=3)
    assert made.complete(edges(DAY, days=3)).tolist() == [True, False, True]
