import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from app.sde import jacobi
from app.sde.identify import identify
from app.sde.metered import PRIOR_TIME_CONSTANT, identify_hours
from app.sde.sampler import simulate
from benchmarks.core.table_one import TABLE_ONE, hours_of
from tests.sde.cases import CLOUDY


def records(params, step, hours, count):
    return simulate(hours_of(*[params] * hours), params.b, step, count, np.random.default_rng(0))


def median(params):
    return params.map(np.median)


@pytest.mark.parametrize("params", TABLE_ONE.values(), ids=TABLE_ONE)
def test_long_paths_give_back_their_parameters(params):
    found = median(identify(records(params, 30, 72, 80), 30))

    width = params.d - params.c
    assert found.a == pytest.approx(params.a, rel=0.04)
    assert found.beta == pytest.approx(params.beta, rel=0.12)
    assert found.b == pytest.approx(params.b, abs=0.02 * width)
    assert found.d == pytest.approx(params.d, abs=0.02 * width)
    # The clear hour never comes near its lower bound.
    assert found.c == pytest.approx(params.c, abs=0.15 * width)


def test_long_steps_and_gaps_leave_no_bias():
    values = records(CLOUDY, 150, 100, 15)
    values[np.random.default_rng(1).random(values.shape) < 0.2] = np.nan

    found = median(identify(values, 150))

    assert found.a == pytest.approx(CLOUDY.a, rel=0.05)
    assert jacobi.stationary_variance(found) == pytest.approx(
        jacobi.stationary_variance(CLOUDY), rel=0.07
    )


def test_single_hours_are_right_on_the_whole():
    found = median(identify(records(CLOUDY, 30, 1, 1000), 30))

    assert np.array(found.values()) == pytest.approx(CLOUDY.values(), rel=0.15)


def test_constant_and_empty_records():
    found = identify(np.array([[0.4] * 9, [np.nan] * 9]), 30)

    assert found[0].values()[1:] == (0.4, 0, 0.4, 0.4)
    assert np.isnan(found[1].values()).all()


@pytest.mark.filterwarnings("error")
@given(
    st.lists(st.floats(-1e9, 1e9) | st.sampled_from([0, 1, np.nan]), max_size=40), st.floats(-9, 9)
)
def test_any_record_gives_valid_parameters_that_enclose_it(values, last):
    values = np.array([*values, last])

    found = identify(values, 30)

    jacobi.check_valid(found)
    assert found.c <= np.nanmin(values) and np.nanmax(values) <= found.d


def metered(params, step, hours):
    means = records(params, 10, hours, 1).reshape(-1, step // 10).mean(axis=1)
    return identify_hours(step * np.arange(len(means)), np.full(len(means), step), means)


@pytest.mark.parametrize(("step", "tolerance"), [(10, 0.2), (60, 0.25), (300, 0.3), (900, 0.5)])
def test_a_meters_means_are_allowed_for(step, tolerance):
    starts, steps, found = metered(CLOUDY, step, 100)

    assert starts.tolist() == list(range(0, 360_000, 3600))
    assert set(steps) == {max(step, 30)}
    assert np.median(found.a) == pytest.approx(CLOUDY.a, rel=tolerance)
    variance = np.median(jacobi.stationary_variance(found))
    assert variance == pytest.approx(jacobi.stationary_variance(CLOUDY), rel=tolerance)


def test_a_lone_hourly_reading_gets_the_prior():
    _, _, found = identify_hours(np.array([7200]), np.array([3600]), np.array([0.5]))

    assert (found.a[0], found.b[0]) == pytest.approx((1 / PRIOR_TIME_CONSTANT, 0.5))
    assert np.sqrt(jacobi.stationary_variance(found)) == pytest.approx(0.11)
