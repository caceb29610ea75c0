import numpy as np
import pytest

from app.learning.trimmed_elm import TrimmedElm


def curves(inputs):
    return np.column_stack([np.sin(inputs[:, 0]), inputs[:, 0] * inputs[:, 1] / 1000])


@pytest.fixture(scope="module")
def machine():
    rng = np.random.default_rng(0)
    inputs = rng.uniform(-2, 2, (400, 4)) * [1, 1000, 0, np.nan]
    return TrimmedElm.fit(inputs, curves(inputs) + rng.normal(0, 0.1, (400, 2)), rng)


def test_it_learns_curves_whatever_the_inputs_units(machine):
    inputs = np.random.default_rng(1).uniform(-1.5, 1.5, (200, 4)) * [1, 1000, 1, 1]

    assert np.abs(machine.predict(inputs) - curves(inputs)).mean() < 0.03


def test_strange_inputs_give_outputs_like_those_seen(machine):
    answers = machine.predict(np.array([[1e30, -1e30, 5, 5], [np.nan] * 4]))

    assert (np.abs(answers[0]) < [1.4, 4.4]).all()
    assert answers[1] == pytest.approx(0, abs=0.1)


def test_a_fifth_of_the_members_may_be_wild(machine):
    weights = machine.output_weights.copy()
    weights[:39] = 1000
    inputs = np.array([[0.5, 500, 0, 0]])

    spoilt = TrimmedElm(**vars(machine) | {"output_weights": weights})

    assert spoilt.predict(inputs) == pytest.approx(machine.predict(inputs), abs=0.02)
