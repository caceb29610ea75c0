import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

from app.domain.time import HOUR
from app.methods.tracking.steering import Course, steer
from app.sde.jacobi import check_valid

SLOT = 900


def course_of(mean, variance, rate=0.2 / HOUR, lower=0.0, upper=np.inf):
    ones = np.ones(len(mean) - 1)
    edges, variance = SLOT * np.arange(len(mean)), np.broadcast_to(variance, len(mean))
    return Course(edges, np.array(mean), variance, rate * ones, ones, lower * ones, upper * ones)


def integrated_moments(diffusion, mean, variance):
    """The first two raw moments' equations, by Ito's formula, at the end of each slot."""
    moments, found = [mean, variance + mean**2], []
    for a, b, beta, c, d in np.hstack(diffusion.regimes.values()):

        def slope(_, m, a=a, b=b, beta=beta, c=c, d=d):
            return a * (b - m[0]), 2 * a * (b * m[0] - m[1]) + beta * (
                (c + d) * m[0] - m[1] - c * d
            )

        moments = solve_ivp(slope, (0, SLOT), moments, rtol=1e-9, atol=1e-12).y[:, -1]
        found.append((moments[0], moments[1] - moments[0] ** 2))
    return np.transpose(found)


def test_the_diffusion_has_the_courses_mean_and_variance_with_no_lag():
    phase = np.linspace(0, 6, 49)
    course = course_of(0.5 + 0.4 * np.sin(phase), 0.01 + 0.005 * np.cos(2 * phase))
    mean, variance = integrated_moments(steer(course), course.mean[1], course.variance[1])
    assert mean == pytest.approx(course.mean[1:], abs=1e-7)
    assert variance == pytest.approx(course.variance[1:], rel=1e-3)


def test_a_steady_course_has_the_papers_invariant_beta_law():
    mu, alpha, theta = 0.3, 0.35, 0.17 / HOUR
    p, q = 1 / (alpha * (1 - mu)), 1 / (alpha * mu)
    slots = steer(course_of([mu] * 5, p * q / ((p + q) ** 2 * (p + q + 1)), theta)).regimes
    assert slots.a == pytest.approx(theta)
    assert slots.beta == pytest.approx(2 * theta * alpha * mu * (1 - mu), rel=1e-4)


def test_the_rate_rises_only_where_the_drift_would_leave_the_bounds():
    slots = steer(course_of([0.5, 0.5, 0.49, 0.05, 0.05], 1e-3)).regimes
    assert slots.a.ravel() * SLOT == pytest.approx([0.05, 0.05, np.log(0.49 / 0.05), 0.05])
    assert slots.b[2, 0] == pytest.approx(0, abs=1e-12)


@given(st.lists(st.tuples(*[st.floats(0, 1.2)] * 4), min_size=3, max_size=12))
def test_any_course_gives_a_valid_diffusion(rows):
    mean, deviation, *bounds = np.transpose(rows)
    lower, upper = np.sort(bounds, axis=0)[:, 1:]
    check_valid(steer(course_of(mean, deviation**2, lower=lower, upper=upper)).regimes)
