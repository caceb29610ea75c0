import numpy as np
import pandas as pd
import pvlib
import pytest
from hypothesis import given
from hypothesis import strategies as st

from app.domain.plant import Plant
from app.domain.time import DAY, HOUR
from app.solar.envelope import fit_envelope
from app.solar.orientation import fit_orientation
from app.solar.power import clear_sky_kw, mean_clear_sky_kw
from app.solar.sky import clear_sky, sample_instants
from app.solar.sun import sun_position


def plant(latitude, longitude, **fields):
    return Plant(
        latitude=latitude, longitude=longitude, timezone="UTC", **{"capacity_kw": 8} | fields
    )


def instant(text):
    return np.array([int(pd.Timestamp(text).timestamp())])


def daylight_hours(site, first, days):
    starts = instant(first) + HOUR * np.arange(24 * days)
    return starts[mean_clear_sky_kw(site, starts, starts + HOUR) > 0]


@given(st.floats(-89, 89), st.floats(-180, 180), st.integers(0, 3_000_000_000))
def test_the_sun_agrees_with_the_full_algorithm(latitude, longitude, second):
    sun = sun_position(plant(latitude, longitude), np.array([second]))
    times = pd.to_datetime([second], unit="s", utc=True)
    exact = pvlib.solarposition.spa_python(times, latitude, longitude).iloc[0]
    assert sun.elevation[0] == pytest.approx(exact["elevation"], abs=0.01)
    assert sun.cos_incidence(exact["zenith"], exact["azimuth"])[0] > np.cos(np.radians(0.01))


@pytest.mark.parametrize(("azimuth", "incidence"), [(0, 27), (180, 87)])
def test_azimuth_counts_from_north_in_the_south_too(azimuth, incidence):
    sun = sun_position(plant(-33.87, 151.21), instant("2026-06-21T12:00+10:00"))
    assert np.degrees(np.arccos(sun.cos_incidence(30, azimuth)[0])) == pytest.approx(
        incidence, abs=1
    )


def test_arrays_clip_at_their_own_inverters_or_at_a_shared_one():
    def porto(own=None, shared=None):
        arrays = [
            {"capacity_kw": 5, "tilt": 20, "azimuth": a, "inverter_kw": own} for a in (90, 270)
        ]
        site = plant(41.15, -8.61, capacity_kw=10, arrays=arrays, inverter_kw=shared)
        return clear_sky_kw(site, instant("2026-06-21T13:30+01:00"))[0]

    assert porto() > 6
    assert (porto(shared=5), porto(own=3)) == (5, 6)


@pytest.mark.parametrize(("tilt", "azimuth"), [(40, 110), (20, 250), (55, 180)])
def test_orientation_is_recovered_through_clouds(tilt, azimuth):
    truth = plant(48, 11, tilt=tilt, azimuth=azimuth)
    starts, rng = daylight_hours(truth, "2025-02-01T00:00Z", 150), np.random.default_rng(0)
    sky = np.where(rng.random(len(starts)) < 0.4, 1, rng.uniform(0.1, 0.9, len(starts)))
    power = 0.9 * sky * mean_clear_sky_kw(truth, starts, starts + HOUR)
    fit = fit_orientation(plant(48, 11), starts, starts + HOUR, power)
    assert (fit.tilt, fit.azimuth) == pytest.approx((tilt, azimuth), abs=4)


def test_horizon_shade_follows_the_sun_and_not_the_clock():
    innsbruck = plant(47.27, 11.39, tilt=30, azimuth=180)
    starts = daylight_hours(innsbruck, "2025-01-01T00:00Z", 365)
    instants = sample_instants(starts, starts + HOUR)
    sky = clear_sky(innsbruck, instants)
    behind_ridge = (sky.sun.elevation < 22) & (np.abs(sky.sun.azimuth - 180) < 60)
    power = (clear_sky_kw(innsbruck, instants) * np.where(behind_ridge, 0.15, 1)).mean(axis=1)
    envelope = fit_envelope(innsbruck, sky, power, 365)
    winter = instant("2026-12-21T11:12Z")
    noons = np.r_[winter, winter - 183 * DAY]
    december, june = envelope.at(noons) / clear_sky_kw(innsbruck, noons)
    assert december < 0.5  # the levels learn the rest
    assert june == pytest.approx(1, abs=0.05)
