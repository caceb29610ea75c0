"""Records that are ordinary for a user, and awkward for the arithmetic."""

from dataclasses import replace

import numpy as np
import pytest

from app.domain.series import readings_frame
from app.domain.time import DAY, HOUR
from tests.methods.tracking.plants import (
    BEGIN,
    EVENING,
    TOMORROW,
    band,
    forecast,
    hours_of,
    invented,
    train,
    trained,
    with_forecasts,
)

WEEK_IN = BEGIN + 7 * DAY + 18 * HOUR


def miss_kw(made, records, edges):
    """The mean distance from the band's middle to the readings."""
    measured = records.readings(edges[0], edges[-1])["power_kw"].to_numpy()
    return np.abs(band(made, edges).mean(axis=0) - measured).mean()


def first_week(records):
    model, start = train(records, "tracking", WEEK_IN), WEEK_IN + 6 * HOUR
    return forecast(records, model, as_of=WEEK_IN, start=start), hours_of(start)


@pytest.mark.parametrize("kind", ["wind", "solar"])
def test_a_meter_that_has_been_silent_for_weeks(kind):
    records = invented(kind)
    silent = replace(records, all_readings=records.readings(BEGIN, EVENING - 30 * DAY))
    miss = miss_kw(forecast(silent, trained(kind)), records, hours_of())
    assert miss < 0.05 * records.plant.capacity_kw


def test_a_window_long_before_as_of():
    records, start = invented(), BEGIN + 5 * DAY
    gap = replace(records, all_readings=records.readings(start + 2 * DAY, EVENING))
    assert miss_kw(forecast(gap, trained(), start=start), records, hours_of(start)) < 50


def test_a_perfect_provider():
    records = invented()
    truth = records.all_readings.set_index("start")["power_kw"]
    told = with_forecasts(records, lambda rows: rows.assign(power_kw=rows["start"].map(truth)))
    made, edges = first_week(told)
    assert miss_kw(made, records, edges) < 20


def test_forecasts_of_three_hours_each():
    def coarse(rows):
        rows["start"] -= rows["start"] % (3 * HOUR)
        means = rows.groupby(["start", "provider"], as_index=False).mean()
        return means.astype({"issued_at": int}).assign(seconds=3 * HOUR)

    made, edges = first_week(with_forecasts(invented(), coarse))
    assert miss_kw(made, invented(), edges) < 60


def test_hours_that_begin_on_the_half_hour():
    def later(rows):
        return rows.assign(start=rows["start"] + HOUR // 2)

    records = replace(
        with_forecasts(invented(), later), all_readings=later(invented().all_readings)
    )
    made, edges = first_week(records)
    assert miss_kw(made, records, edges[:-1] + HOUR // 2) < 50


def test_the_polar_night_is_zero():
    plant = invented("solar").plant.model_copy(update={"latitude": 78.0})
    model = train(invented("solar"), "clear_sky", WEEK_IN)
    dark = replace(invented("solar"), plant=plant, all_readings=readings_frame([], [], []))
    december = TOMORROW + 220 * DAY
    assert not band(forecast(dark, model, start=december), hours_of(december)).any()
