"""The four hours in Table I of Qiu et al. Its rates are per sample of 30 s; ours are per second."""

from typing import Any

import numpy as np
from scipy import stats

from app.sde.jacobi import Jacobi

STEP = 30
_PER_SECOND = np.array([1 / STEP, 1, 1 / STEP, 1, 1])
TABLE_ONE = {
    name: Jacobi(*np.array(values) * _PER_SECOND)
    for name, values in {
        "clear": (0.3298, 0.8333, 0.0348, 0.6895, 0.8477),
        "cloudy": (0.2095, 0.5496, 0.1946, 0.1263, 0.9930),
        "rainy": (0.0760, 0.0519, 0.0519, 0.0, 0.3143),
        "overcast": (0.0461, 0.3547, 0.1064, 0.2267, 0.6209),
    }.items()
}


def hours_of(*cases: Jacobi) -> Jacobi:
    return Jacobi(*np.array([case.values() for case in cases]).T)


def stationary_law(params: Jacobi) -> Any:
    a, b, beta, c, d = params.values()
    return stats.beta(
        2 * a * (b - c) / (beta * (d - c)), 2 * a * (d - b) / (beta * (d - c)), c, d - c
    )
