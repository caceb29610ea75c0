import numpy as np
import pytest
from scipy.signal import lfilter

from app.methods.climatology.arma import choose_arma


@pytest.mark.parametrize(
    ("ar", "ma"), [([], []), ([0.6], []), ([], [0.7]), ([0.85], [-0.5]), ([0.4, 0, 0, 0.3], [])]
)
def test_the_order_and_the_coefficients_are_recovered(ar, ma):
    shocks = np.random.default_rng(0).normal(size=5000)
    arma, _ = choose_arma(lfilter([1, *ma], [1, *np.negative(ar)], shocks))
    assert arma.ar == pytest.approx(ar, abs=0.06)
    assert arma.ma == pytest.approx(ma, abs=0.06)


def test_a_few_days_are_taken_to_be_independent():
    arma, orders = choose_arma(np.arange(30.0))
    assert list(orders) == [(0, 0)]
    assert not arma.autocorrelation[1:].any()
