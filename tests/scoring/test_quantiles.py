import numpy as np
import pytest
import scoringrules
from scipy import stats

from app.scoring import quantiles
from app.scoring.pairs import LEVELS


def test_pinball_weighs_each_side_by_its_level():
    loss = quantiles.pinball(np.array([10.0]), np.array([[6.0, 12.0]]), np.array([0.1, 0.9]))
    assert loss[0] == pytest.approx([0.1 * 4, 0.1 * 2])


def test_pinball_agrees_with_scoringrules():
    rng = np.random.default_rng(0)
    measured, forecast = rng.normal(size=50), rng.normal(size=(50, len(LEVELS)))
    expected = scoringrules.quantile_score(measured[:, None], forecast, LEVELS, backend="numpy")
    assert quantiles.pinball(measured, forecast, LEVELS) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("levels", "tolerance"), [(LEVELS, 0.02), (np.arange(1, 1000) / 1e3, 1e-3)]
)
def test_crps_of_a_normal_forecast_matches_its_closed_form(levels, tolerance):
    z = np.array([-1.0, 0.0, 0.7])
    exact = z * (2 * stats.norm.cdf(z) - 1) + 2 * stats.norm.pdf(z) - 1 / np.sqrt(np.pi)
    forecast = np.tile(stats.norm.ppf(levels), (3, 1))
    assert quantiles.crps(z, forecast, levels) == pytest.approx(exact, rel=tolerance)


def test_point_scores_by_hand():
    measured, point = np.array([2.0, 4.0, 6.0]), np.array([3.0, 4.0, 3.0])
    assert quantiles.normalised_deviation(measured, point) == pytest.approx(4 / 12)
    assert quantiles.normalised_rmse(measured, point) == pytest.approx(np.sqrt(10 / 3) / 4)
    assert quantiles.quantile_risk(measured, point, 0.9) == pytest.approx(2 * (0.1 + 2.7) / 12)


def test_a_band_holds_a_reading_at_the_inverter_limit_in_single_precision():
    limit = np.array([4.6], dtype=np.float32)
    assert quantiles.inside(np.array([4.6, 4.61]), np.zeros(1), limit).tolist() == [True, False]


def test_a_calibrated_forecast_with_point_masses_lies_on_the_diagonal():
    measured = np.clip(np.random.default_rng(1).normal(size=40_000), -0.5, 0.8)
    forecast = np.tile(np.clip(stats.norm.ppf(LEVELS), -0.5, 0.8), (len(measured), 1))
    assert quantiles.share_below(measured, forecast, LEVELS) == pytest.approx(LEVELS, abs=0.04)


def test_reliability_shows_a_forecast_that_is_too_high():
    measured = np.random.default_rng(2).normal(size=40_000)
    forecast = np.tile(stats.norm.ppf(LEVELS) + 1, (len(measured), 1))
    expected = stats.norm.cdf(stats.norm.ppf(LEVELS) + 1)
    assert quantiles.share_below(measured, forecast, LEVELS) == pytest.approx(expected, abs=0.01)
