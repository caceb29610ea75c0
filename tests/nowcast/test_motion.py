import numpy as np
import pytest

from app.nowcast.motion import estimate_motion, is_patchy, misplaced
from benchmarks.grids import cloudy_recording, grid, load_recording

SCATTERED = np.random.default_rng(0).uniform(0, 800, (60, 2))


def estimate(recording):
    values = recording.frames.values / recording.frames.values.mean(axis=0)
    return estimate_motion(recording.site.positions, values, recording.frames.step())


def assert_close(found, expected, speed, angle):
    ratio = complex(*found) / complex(*expected)
    assert abs(ratio) == pytest.approx(1, abs=speed)
    assert abs(np.angle(ratio)) < angle


@pytest.mark.parametrize(("motion", "step"), [((12, 0), 2), ((-5, 7), 5), ((3, -22), 10)])
def test_the_motion_of_made_up_clouds_is_found(motion, step):
    recording = cloudy_recording(SCATTERED, motion, step, 1800, size_m=150)
    assert_close(estimate(recording), motion, 0.12, 0.2)


@pytest.mark.parametrize("scene", [("plant1", "a"), ("plant1", "c"), ("melpitz", "a")])
def test_the_motion_of_real_clouds_is_the_published_one(data, scene):
    recording = load_recording(*scene)
    assert_close(estimate(recording), recording.motion, 0.2, 0.4)


def test_noise_and_an_even_sky_show_no_clouds():
    rng = np.random.default_rng(0)
    noise = 1 + rng.normal(0, 0.01, (360, 60))
    even = noise * (1 + 0.3 * np.sin(np.arange(360) / 9))[:, None]
    for values in (noise, even):
        assert not is_patchy(values)
        assert estimate_motion(SCATTERED, values, 5) is None


def test_two_units_with_each_others_positions_are_found():
    positions = grid(8, 8, 60)
    values = cloudy_recording(positions, (7, 3), 5, 1800).frames.values
    values = values / values.mean(axis=0)
    assert is_patchy(values)
    assert not misplaced(positions, values).any()
    positions[[9, 54]] = positions[[54, 9]]
    assert np.flatnonzero(misplaced(positions, values)).tolist() == [9, 54]
