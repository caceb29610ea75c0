from dataclasses import replace

import numpy as np
import pytest

from app.methods.base import Noise
from app.methods.diffusion_process import DiffusionProcess
from app.sde import jacobi
from app.sde.covariance import moments
from app.sde.risk import Power
from app.sde.switching import SwitchingJacobi
from benchmarks.core.table_one import hours_of, stationary_law
from tests.sde.cases import CLEAR, CLOUDY, RAINY, interval_mean_variance, ladder

LEVELS = np.array([0.05, 0.5, 0.95])


def dark_second_hour(instants):
    return np.where(instants // 3600 == 1, 0.0, 10.0)


def noise(count=4000):
    return Noise(np.random.default_rng(0), count)


@pytest.fixture
def process():
    diffusion = SwitchingJacobi.hourly(hours_of(CLOUDY, RAINY, CLEAR))
    return DiffusionProcess(diffusion, dark_second_hour, 100.0)


def test_short_intervals_have_the_stationary_quantiles(process):
    bands = process.bands(np.array([1000, 1001]), LEVELS)

    assert bands.quantiles_kw[0] == pytest.approx(10 * stationary_law(CLOUDY).ppf(LEVELS), abs=0.25)


def test_an_hours_mean_has_the_exact_moments(process):
    [energy] = process.sample(np.array([0, 3600]), noise(20_000)).T

    assert energy.mean() == pytest.approx(10 * CLOUDY.b, rel=0.005)
    assert energy.var() == pytest.approx(100 * interval_mean_variance(CLOUDY, 3600), rel=0.04)


def test_power_is_zero_at_night_and_held_under_the_ceiling(process):
    paths = replace(process, ceiling_kw=8.0).sample(np.arange(0, 10_801, 300), noise())

    assert not paths[:, 12:24].any()
    assert paths[:, :12].min() > 0
    assert paths.max() == 8.0


def test_larger_shocks_mean_more_power(process):
    class Sorted(Noise):
        def shocks(self, edges):
            return np.sort(super().shocks(edges), axis=1)

    paths = process.sample(np.arange(0, 3601, 900), Sorted(np.random.default_rng(0), 1000))

    assert (paths[:100].mean(axis=0) + 3 < paths[-100:].mean(axis=0)).all()


def test_the_time_before_a_restart_follows_the_earlier_law(process):
    restarted = replace(SwitchingJacobi.hourly(RAINY, 0.3), edges=np.array([1800, 3600]))
    process = replace(process, diffusion=restarted, earlier=process.diffusion)

    means = process.bands(np.array([0, 1800, 1801]), LEVELS).mean_kw

    assert means == pytest.approx([10 * CLOUDY.b, 3.0], rel=0.01)
    assert process.diffusions(900, 1000)[0][1].edges[0] <= 900


def test_the_sde_of_one_regime_is_that_regime(process):
    view = process.sde(np.array([3000, 5400, 9000]))

    assert view.starts.tolist() == [0, 3600, 7200]
    assert view.initial == pytest.approx(CLOUDY.b)
    for name, values in vars(hours_of(CLOUDY, RAINY, CLEAR)).items():
        assert view.coefficients[name] == pytest.approx(values)


def test_the_sde_of_many_regimes_is_near_their_mean_and_variance():
    diffusion = ladder(12)
    truth = moments(Power([(1.0, diffusion)]), np.array([9000]))

    view = DiffusionProcess(diffusion, dark_second_hour, 100.0).sde(np.array([7200, 10_800]))

    hour = jacobi.Jacobi(**view.coefficients)
    jacobi.check_valid(hour)
    assert hour.b == pytest.approx(truth.mean, abs=0.02)
    assert jacobi.stationary_variance(hour) == pytest.approx(truth.covariance[0], rel=0.15)
