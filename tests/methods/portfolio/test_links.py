import numpy as np
import pytest

from app.domain.plant import Plant
from app.domain.time import DAY, HOUR
from app.methods.portfolio.errors import Member
from app.methods.portfolio.links import (
    DAILY,
    FACTORS,
    HOURLY,
    TAIL_POWER,
    by_distance,
    distances_km,
    factorise,
    link,
)

NO_ERRORS = np.empty(0, np.int64), np.empty(0)


def member(latitude, longitude, errors=NO_ERRORS, blind=False, **more):
    place = {"latitude": latitude, "longitude": longitude, "timezone": "UTC", "capacity_kw": 1}
    return Member(Plant(**place | more), blind, *errors)


def errors(days, daily, hourly, first_days=(0, 0)):
    """Two plants' scores in eight hours around noon."""
    rng = np.random.default_rng(0)

    def pair(correlation, shape):
        return correlation**0.5 * rng.normal(size=shape) + (1 - correlation) ** 0.5 * rng.normal(
            size=(2, *shape)
        )

    scores = 0.8 * pair(daily, (days, 1)) + 0.4 * pair(hourly, (days, 8))
    starts = (DAY * (19_000 + np.arange(days))[:, None] + HOUR * np.arange(8, 16)).ravel()
    return [
        (starts + first * DAY, own.ravel()) for first, own in zip(first_days, scores, strict=True)
    ]


def correlations(*members):
    """Of the first two plants' errors, by day and by hour."""
    one, other, *_ = link(members)
    shocks = np.array([one.daily @ other.daily, one.hourly @ other.hourly])
    return np.sign(shocks) * np.abs(shocks) ** (1 / TAIL_POWER) * [DAILY.dilution, HOURLY.dilution]


def test_distance_is_that_of_the_globe():
    paris, london = member(48.8566, 2.3522).plant, member(51.5074, -0.1278).plant
    assert distances_km([paris, london])[0, 1] == pytest.approx(343.6, abs=1)


def test_without_errors_near_plants_are_linked_and_far_ones_are_not():
    here = member(48, 11)
    near, far = correlations(here, member(48.1, 11)), correlations(here, member(-30, 150))
    assert min(near) > 0.5
    assert far == pytest.approx((0, 0), abs=1e-3)
    assert correlations(here, member(48, 11, kind="wind")) == pytest.approx((0, 0), abs=1e-6)


def test_the_weather_is_alike_over_longer_distances_than_its_forecasts_error():
    blind = correlations(member(48, 11, blind=True), member(50, 11, blind=True))
    assert blind[0] > 1.5 * correlations(member(48, 11), member(50, 11))[0]


def test_long_histories_decide_and_short_ones_barely_move_the_distance():
    def learnt(*arguments):
        first, second = errors(*arguments)
        return correlations(member(0, 0, first), member(40, 0, second))

    assert learnt(500, 0.6, 0.2) == pytest.approx((0.6, 0.2), abs=0.07)
    assert learnt(2, 0.9, 0.9) == pytest.approx((0, 0), abs=0.15)
    assert learnt(100, 0.9, 0.9, (0, 100)) == pytest.approx((0, 0), abs=1e-3)


def test_neighbours_across_the_date_line_share_their_days():
    fiji, samoa = link([member(-17, 179), member(-14, -172)])
    assert abs(fiji.midnight - samoa.midnight) <= HOUR


def test_an_impossible_matrix_leaves_no_plant_with_too_much_variance():
    loadings = factorise(np.array([[1, 0.9, 0.9], [0.9, 1, -0.9], [0.9, -0.9, 1]]), np.ones(3))
    assert np.linalg.norm(loadings, axis=1) == pytest.approx(1)


@pytest.mark.parametrize("degrees", [0.5, 5, 25])
@pytest.mark.parametrize("scale", [DAILY, HOURLY])
def test_a_few_factors_keep_the_spread_of_a_fleets_sum(degrees, scale):
    rng = np.random.default_rng(0)
    fleet = [member(*place) for place in 35 + degrees * rng.random((300, 2))]
    sizes, correlation = rng.lognormal(0, 1.5, 300), by_distance(fleet, scale)
    loadings = factorise(correlation, sizes)
    kept = loadings @ loadings.T
    np.fill_diagonal(kept, 1)
    np.fill_diagonal(correlation, 1)
    assert loadings.shape == (300, FACTORS)
    assert (sizes @ kept @ sizes / (sizes @ correlation @ sizes)) ** 0.5 == pytest.approx(
        1, abs=0.05
    )
