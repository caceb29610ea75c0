import numpy as np
import pytest

from app.domain.time import HOUR
from app.methods.base import Noise
from app.methods.tracking.moments import sum_moments
from app.sde.jacobi import Jacobi, interval_moments
from app.sde.switching import SwitchingJacobi
from tests.methods.tracking.plants import EVENING, TOMORROW, forecast, invented, trained
from tests.sde.cases import interval_mean_variance

STEADY = Jacobi(*np.array([[2e-4], [0.3], [1e-4], [0.1], [0.9]]))


@pytest.mark.parametrize("initial", [None, 0.8])
def test_uneven_pieces_add_up_to_the_closed_form_of_the_whole(initial):
    cuts = np.array([0, 1, 700, 900, 2500, HOUR])
    law = SwitchingJacobi.hourly(STEADY, initial)
    found = sum_moments(law, cuts, np.diff(cuts) / HOUR, np.zeros(5, int)).sum(axis=1)
    if initial is None:
        mean, variance = STEADY.b, interval_mean_variance(STEADY, HOUR)
    else:
        whole = interval_moments(STEADY, np.array([initial]), HOUR)
        mean, variance = whole.mean, whole.mean_variance
    assert found == pytest.approx(np.r_[mean, variance, 0.9], rel=1e-5)


@pytest.mark.parametrize(
    ("kind", "start", "step"),
    [
        ("wind", TOMORROW, HOUR),
        ("wind", EVENING, 60),
        ("wind", EVENING - 3 * HOUR - 600, 1800),
        ("solar", TOMORROW, HOUR),
    ],
)
def test_bands_agree_with_scenarios(kind, start, step):
    process = forecast(invented(kind), trained(kind), start=start).process
    edges, levels = start + step * np.arange(25), np.array([0.1, 0.5, 0.9])
    bands = process.bands(edges, levels)
    paths = process.sample(edges, Noise(np.random.default_rng(0), 6000))
    sampled = np.c_[paths.mean(axis=0), np.quantile(paths, levels, axis=0).T]
    apart = np.abs(np.c_[bands.mean_kw, bands.quantiles_kw] - sampled).max(axis=1)
    assert (apart <= 0.15 * paths.std(axis=0) + 1e-4 * process.ceiling_kw).all()
