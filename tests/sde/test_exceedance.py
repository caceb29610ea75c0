import numpy as np
import pytest

from app.domain.time import HOUR
from app.sde.exceedance import expected_exceedances
from app.sde.jacobi import Jacobi
from app.sde.risk import Power
from app.sde.sampler import simulate
from app.sde.switching import SwitchingJacobi


@pytest.mark.parametrize(("side", "sign"), [("above", 1), ("below", -1)])
def test_counts_agree_with_simulated_paths(side, sign):
    hours = Jacobi(1 / HOUR, np.array([0.4, 0.7, 0.5]), 0.3 / HOUR, 0.0, 1.0)
    beyond = sign * (simulate(hours, 0.5, 900, 20_000, np.random.default_rng(0)) - 0.6) > 0
    power = Power([(1.0, SwitchingJacobi.hourly(hours, 0.5))], lambda at: np.full(len(at), 10.0))
    found = expected_exceedances(power, 900 * np.arange(1, 13), 6.0, side)
    assert found.instants == pytest.approx(beyond.mean(axis=0).cumsum(), abs=0.08)
    crossings = (beyond[:, 1:] & ~beyond[:, :-1]).mean(axis=0).cumsum()
    assert found.crossings[1:] == pytest.approx(crossings, abs=0.04)
