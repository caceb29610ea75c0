import numpy as np
import pytest
from scipy.spatial.distance import cdist

from app.sde.reduction import reduce_scenarios

ALGORITHMS = ["fast-forward", "backward"]


def by_the_definition(distances, keep, algorithm):
    def distance(kept):
        return distances[sorted(kept)].min(axis=0).mean()

    everyone = set(range(len(distances)))
    kept = set() if algorithm == "fast-forward" else everyone
    while len(kept) != keep:
        choices = everyone - kept if algorithm == "fast-forward" else kept
        kept = min((kept ^ {choice} for choice in choices), key=distance)
    return distance(kept)


@pytest.mark.parametrize("keep", [1, 7])
def test_fast_forward_follows_its_definition(keep):
    paths = 1e6 + np.random.default_rng(0).normal(size=(60, 24)).cumsum(axis=1)
    distance = by_the_definition(cdist(paths, paths), keep, "fast-forward")

    found = reduce_scenarios(paths, keep, "fast-forward")

    assert found.distance == pytest.approx(distance)
    assert cdist(paths[found.indices], paths).min(axis=0).mean() == pytest.approx(distance)


def test_backward_reaches_the_distance_of_its_definition():
    # Two scenarios that are each other's nearest tie, so the sets themselves may differ.
    samples = np.random.default_rng(0).normal(size=(8, 30, 24)).cumsum(axis=2)
    expected = [by_the_definition(cdist(paths, paths), 6, "backward") for paths in samples]

    found = [reduce_scenarios(paths, 6, "backward").distance for paths in samples]

    assert found == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_each_cluster_passes_its_probability_to_one_scenario(algorithm):
    paths = np.array([[0.0], [0.0], [0.0], [10], [10], [50]])

    found = reduce_scenarios(paths, 3, algorithm)

    assert paths[found.indices, 0].tolist() == [0, 10, 50]
    assert found.probability == pytest.approx([3 / 6, 2 / 6, 1 / 6])
    assert found.distance == 0


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize("keep", [1, 3, 5, 9])
def test_a_night_of_equal_scenarios(algorithm, keep):
    found = reduce_scenarios(np.zeros((5, 4)), keep, algorithm)

    assert len(set(found.indices)) == min(keep, 5)
    assert found.probability.min() > 0
    assert found.probability.sum() == pytest.approx(1)
