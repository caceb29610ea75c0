"""The method from records to replies, on an invented plant whose true law is known."""

from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

from app.domain.errors import MissingDataError
from app.domain.memory import MemoryRecords
from app.domain.plant import Plant
from app.domain.series import readings_frame
from app.domain.time import DAY, HOUR, MINUTE, day_start
from app.sde.jacobi import Jacobi
from app.sde.sampler import simulate
from app.solar.power import clear_sky_kw
from app.solar.sky import clear_sky
from app.solar.sun import sun_position
from tests.methods.jacobi.forecasting import (
    LEVELS,
    TODAY,
    codes,
    edges,
    forecast,
    noise,
    train,
    with_weather,
)
from tests.scoring.plants import BEGIN, ROOF, invented_records


@pytest.fixture(scope="module")
def records():
    return invented_records(60)


@pytest.fixture(scope="module")
def model(records):
    return train(records)


@pytest.mark.parametrize("as_of", [TODAY, TODAY + 11 * HOUR + 7 * MINUTE])
@pytest.mark.parametrize("step", [5 * MINUTE, 15 * MINUTE, HOUR])
def test_scenarios_have_the_bands_quantiles(records, model, step, as_of):
    made = forecast(records, model, as_of)
    bands, paths = made.bands(edges(step), LEVELS), made.scenarios(edges(step), noise(3000))
    lit = bands.mean_kw > 0
    assert np.abs(np.quantile(paths, LEVELS, axis=0).T - bands.quantiles_kw)[lit].mean() < 0.05
    assert paths.mean(axis=0).sum() == pytest.approx(bands.mean_kw.sum(), rel=0.01)


def test_long_steps_drawn_at_once_are_means_of_short_ones(records, model):
    made = forecast(records, model)
    coarse = made.scenarios(edges(15 * MINUTE), noise(4000))[:, 40:60]
    fine = made.scenarios(edges(3 * MINUTE), noise(4000)).reshape(4000, -1, 5).mean(2)[:, 40:60]
    assert coarse.std(axis=0) == pytest.approx(fine.std(axis=0), rel=0.05)
    assert np.diff(coarse).std() == pytest.approx(np.diff(fine).std(), rel=0.08)


def test_the_controllers_sde_follows_the_forecast(records, model):
    made, minutes = forecast(records, model), edges(MINUTE)
    view, bands = made.sde(minutes), made.bands(minutes, LEVELS)
    paths = simulate(
        Jacobi(**view.coefficients), view.initial, HOUR, 5000, np.random.default_rng(0)
    )
    power, scenarios = paths[:, :-1] * view.scale_kw[60::60], made.scenarios(minutes, noise(1500))
    assert power.mean(axis=0) == pytest.approx(bands.mean_kw[60::60], abs=0.05)
    assert power.std(axis=0)[8:15] == pytest.approx(scenarios.std(axis=0)[60::60][8:15], rel=0.1)


def test_a_days_band_is_narrower_than_summed_quantiles_and_wider_than_independence(records, model):
    made = forecast(records, model)
    hourly = np.ptp(made.bands(edges(HOUR), LEVELS).quantiles_kw, axis=1)
    daily = np.ptp(made.energy(edges(DAY), LEVELS).quantiles_kwh)
    assert 1.5 * np.linalg.norm(hourly) < daily < 0.97 * hourly.sum()


def test_readings_condition_the_next_hour_and_count_towards_today(records, model):
    noon, readings = TODAY + 12 * HOUR, records.all_readings
    dull = readings.assign(
        power_kw=readings["power_kw"] * np.where(readings["start"] < TODAY, 1, 0.6)
    )
    usual, dimmed = (
        forecast(replace(records, all_readings=r), model, noon) for r in (readings, dull)
    )
    ahead = forecast(records, model).bands(edges(HOUR), LEVELS).quantiles_kw[12]
    now, dim = (made.bands(edges(HOUR), LEVELS).quantiles_kw[12] for made in (usual, dimmed))
    assert np.ptp(now) < 0.8 * np.ptp(ahead)
    assert dim[1] < 0.85 * now[1]
    measured = readings["power_kw"][readings["start"].between(TODAY, TODAY + DAY - 1)].sum() / 4
    evening = forecast(records, model, TODAY + 22 * HOUR).energy(edges(DAY), LEVELS)
    assert evening.quantiles_kwh[0] == pytest.approx(measured)


def test_bands_widen_with_lead_and_end_in_flagged_climatology(records, model):
    def steady_week(weather):
        weather = weather[weather["start"].between(TODAY, TODAY + 9 * DAY - 1)]
        light = 0.9 * clear_sky(ROOF, weather["start"].to_numpy() + HOUR / 2).ghi
        return weather.assign(issued_at=float(TODAY), ghi_wm2=light).reset_index(drop=True)

    made = forecast(with_weather(records, steady_week), model, days=14)
    noons = made.bands(edges(HOUR, days=14), LEVELS).quantiles_kw[12::24]
    assert (np.diff(np.ptp(noons, axis=1)[[1, 3, 6, 13]]) > 0).all()
    assert "climatology_fallback" in codes(made)
    assert made.complete(edges(DAY, days=14)).tolist() == [True] * 9 + [False] * 5


def test_a_null_in_the_weather_is_filled_and_flagged(records, model):
    def hole(weather):
        return weather.assign(
            ghi_wm2=weather["ghi_wm2"].mask(weather["start"] == TODAY + 12 * HOUR)
        )

    whole, holed = forecast(records, model), forecast(with_weather(records, hole), model)
    means = [made.bands(edges(HOUR), LEVELS).mean_kw[12] for made in (whole, holed)]
    assert means[1] == pytest.approx(means[0], rel=0.02)
    assert codes(holed) - codes(whole) == {"weather_filled"}
    no_air = with_weather(records, lambda weather: weather.drop(columns="temperature_c"))
    assert "temperature_assumed" in codes(forecast(no_air, model))


def test_cloud_cover_serves_where_there_is_no_irradiance(records):
    def cloud_only(weather):
        clear = clear_sky(ROOF, weather["start"].to_numpy() + HOUR / 2).ghi
        share = (weather["ghi_wm2"] / clear).groupby((weather["start"] - BEGIN) // DAY)
        return weather.assign(cloud_cover_pct=100 - 100 * share.transform("max"), ghi_wm2=np.nan)

    cloudy = with_weather(records, cloud_only)
    model, days = train(cloudy), TODAY + DAY * np.arange(16)
    energy = [forecast(cloudy, model, day, day).energy(edges(DAY, day), LEVELS) for day in days]
    real = records.all_readings.groupby((records.all_readings["start"] - TODAY) // DAY)["power_kw"]
    assert np.corrcoef([e.mean_kwh[0] for e in energy], real.sum().loc[0:15])[0, 1] > 0.8


def test_a_model_follows_a_lasting_change_without_retraining(records, model):
    readings, later = records.all_readings, TODAY + 14 * DAY
    halved = readings.assign(
        power_kw=readings["power_kw"] * np.where(readings["start"] < TODAY, 1, 0.5)
    )
    means = [
        forecast(replace(records, all_readings=r), model, later, later)
        .bands(edges(HOUR, later), LEVELS)
        .mean_kw.sum()
        for r in (readings, halved)
    ]
    assert means[1] / means[0] == pytest.approx(0.5, abs=0.08)


def test_orientation_is_learnt_when_missing_and_doubted_when_wrong(records):
    unknown = train(replace(records, plant=ROOF.model_copy(update={"tilt": None, "azimuth": None})))
    assert unknown.report["orientation"][0]["azimuth"] == pytest.approx(180, abs=6)
    wrong = replace(records, plant=ROOF.model_copy(update={"azimuth": 0}))
    assert "orientation_contradicted" in codes(forecast(wrong, train(wrong)))
    assert "orientation_contradicted" not in codes(forecast(records, train(records)))


@pytest.mark.parametrize("step", [1, 60, HOUR])
def test_any_step_of_telemetry_trains(records, step):
    start = np.arange(TODAY - 3 * DAY, TODAY, step)
    power = np.interp(
        start + step / 2, records.all_readings["start"] + 450, records.all_readings["power_kw"]
    )
    stepped = replace(records, all_readings=readings_frame(start, step, power))
    made = forecast(stepped, train(stepped))
    usual = forecast(records, train(records)).energy(edges(DAY), LEVELS).quantiles_kwh[0]
    assert usual[0] < made.energy(edges(DAY), LEVELS).mean_kwh[0] < usual[2]
    assert ("coarse_telemetry" in codes(made)) == (step == HOUR)


def test_training_says_what_it_lacks(records):
    with pytest.raises(MissingDataError, match="/telemetry"):
        train(MemoryRecords(ROOF, all_weather=records.all_weather))
    with pytest.raises(MissingDataError, match="/weather"):
        train(MemoryRecords(ROOF, records.all_readings))


def new_plant(latitude, longitude, zone, day, weather=None, **fields):
    """A `physical` forecast of one day, under a clear sky unless `weather` says otherwise."""
    plant = Plant(
        latitude=latitude, longitude=longitude, timezone=zone, **{"capacity_kw": 5} | fields
    )
    start, end = day_start(day, zone), day_start(day + timedelta(1), zone)
    hours = np.arange(start // HOUR * HOUR - DAY, end + DAY, HOUR)
    rows = {
        "start": hours,
        "issued_at": hours[0] * 1.0,
        "ghi_wm2": clear_sky(plant, hours + 1800).ghi,
    }
    rows |= {"temperature_c": 10.0} | (weather(hours - start) if weather else {})
    made = forecast(MemoryRecords(plant, all_weather=pd.DataFrame(rows)), None, start, start)
    return made, np.arange(start, end + 1, 15 * MINUTE)


@pytest.mark.parametrize("capacity_kw", [0.4, 50_000])
@pytest.mark.parametrize(
    "site",
    [
        (45.07, 7.69, "Europe/Rome"),
        (1.87, -157.43, "Pacific/Kiritimati"),
        (22.6, 88.4, "Asia/Kolkata"),
    ],
)
def test_nothing_is_impossible(site, capacity_kw):
    limit = 0.6 * capacity_kw
    made, quarters = new_plant(*site, date(2026, 7, 3), capacity_kw=capacity_kw, inverter_kw=limit)
    quantiles = made.bands(quarters, np.arange(1, 100) / 100).quantiles_kw
    paths = made.scenarios(quarters, noise(200))
    night = sun_position(made.known.plant, quarters[:-1] + 450).elevation < -3
    assert (np.diff(quantiles) >= 0).all()
    for values in (quantiles, paths.T):
        assert (values.min(), values.max(), values[night].max()) == (0, limit, 0)


def test_polar_night_and_midnight_sun():
    tromso = 69.65, 18.96, "Europe/Oslo"
    dark, quarters = new_plant(*tromso, date(2026, 12, 21))
    assert dark.energy(quarters[[0, -1]], LEVELS).quantiles_kwh.max() == 0
    assert (
        dark.densities(quarters[[48]])[0].edges_kw.max() == dark.sde(quarters).scale_kw.max() == 0
    )
    light, quarters = new_plant(*tromso, date(2026, 6, 21))
    assert light.bands(quarters, LEVELS).mean_kw.min() > 0


@pytest.mark.parametrize(
    ("tilt", "air_c", "covered"), [(30, -10, True), (30, 6, False), (0, 12, False)]
)
def test_snow_keeps_the_low_quantiles_down_until_it_slides_or_melts(tilt, air_c, covered):
    def overnight(since_midnight):
        falling = (since_midnight >= -8 * HOUR) & (since_midnight < -5 * HOUR)
        return {"snowfall_cm": 5.0 * falling, "temperature_c": np.where(falling, -5, air_c)}

    made, quarters = new_plant(
        59.91, 10.75, "Europe/Oslo", date(2026, 2, 3), overnight, tilt=tilt, azimuth=180
    )
    low, high = made.bands(quarters, np.array([0.1, 0.9])).quantiles_kw[50]
    assert (low < 0.03 * high) == covered


def test_a_southern_ridge_darkens_winter_noons_only():
    innsbruck = ROOF.model_copy(update={"latitude": 47.27, "longitude": 11.39})
    year = day_start(date(2025, 1, 1), "Europe/Berlin") + HOUR * np.arange(2 * 365 * 24)
    instants = year[:, None] + np.arange(450, HOUR, 900)
    sky = clear_sky(innsbruck, instants)
    shaded = (sky.sun.elevation < 22) & (np.abs(sky.sun.azimuth - 180) < 60)
    open_kw = clear_sky_kw(innsbruck, instants)
    share = np.repeat(np.random.default_rng(0).uniform(0.4, 1.3, 2 * 365).clip(max=1), 24)
    power = share * (open_kw * np.where(shaded, 0.15, 1)).mean(axis=1)
    weather = {
        "start": year,
        "issued_at": year - 2.0 * DAY,
        "ghi_wm2": share * sky.ghi.mean(axis=1),
    }
    records = MemoryRecords(innsbruck, readings_frame(year, HOUR, power), pd.DataFrame(weather))
    for day in (365 + 171, 365 + 354):
        start, noon = int(year[24 * day]), 24 * day + 12
        bands = forecast(records, train(records, start), start, start).bands(
            edges(HOUR, start), LEVELS
        )
        assert bands.quantiles_kw[12, 1] == pytest.approx(
            power[noon], abs=0.07 * open_kw[noon].mean()
        )


def test_one_dull_day_moves_a_new_plant_only_part_of_the_way(records):
    day = records.readings(TODAY - DAY, TODAY)
    young = replace(records, all_readings=day.assign(power_kw=0.25 * day["power_kw"]))
    energy = [
        made.energy(edges(DAY), LEVELS).mean_kwh[0]
        for made in (forecast(young, train(young)), forecast(records, None))
    ]
    assert 0.3 < energy[0] / energy[1] < 0.6
