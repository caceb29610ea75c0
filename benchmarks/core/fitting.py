"""Training, identification and scenario reduction."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import optimize
from scipy.spatial.distance import cdist
from scipy.special import expit

from app.domain.arrays import Floats
from app.learning.trimmed_elm import MEMBERS, UNITS, TrimmedElm
from app.sde.identify import identify
from app.sde.reduction import reduce_scenarios
from app.sde.sampler import simulate
from benchmarks.core.sampling import DAY, INITIAL
from benchmarks.core.table_one import STEP, TABLE_ONE, hours_of
from benchmarks.core.timing import Row, cpu_seconds, faster

# The paper's size: 12 hours of 9 weather inputs and 5 parameters.
DAYS, INPUTS, OUTPUTS = 479, 12 * 9, 12 * 5
PEER_MACHINES = 60
DAYLIGHT_HOURS_A_YEAR = 4380
PEER_HOURS = 60


def paper() -> Iterator[Row]:
    rng = np.random.default_rng(0)
    inputs, outputs = rng.normal(size=(DAYS, INPUTS)), rng.normal(size=(DAYS, OUTPUTS))

    def one_pseudoinverse_each() -> None:
        for machine in range(PEER_MACHINES):
            drawn = rng.integers(DAYS, size=DAYS)
            sums = inputs[drawn] @ rng.normal(size=(INPUTS, UNITS)) / INPUTS**0.5
            np.linalg.pinv(expit(sums + rng.normal(size=UNITS))) @ outputs[drawn, machine % OUTPUTS]

    ours, peer = cpu_seconds(partial(TrimmedElm.fit, inputs, outputs, rng), one_pseudoinverse_each)
    peer *= MEMBERS * OUTPUTS / PEER_MACHINES
    yield faster("`paper`: 479 days, 12,000 outputs", ours, "one pseudoinverse each", peer, 200)


def table_one_hours(count: int) -> Floats:
    """Records `[count, 120]`, with the four cases in turn."""
    rng = np.random.default_rng(0)
    cases = [simulate(hours_of(case), case.b, STEP, count // 4, rng) for case in TABLE_ONE.values()]
    return np.stack(cases, axis=1).reshape(count, -1)


def identification() -> Iterator[Row]:
    records = table_one_hours(DAYLIGHT_HOURS_A_YEAR)
    ours, peer = cpu_seconds(
        partial(identify, records, STEP), lambda: [_optimised(row) for row in records[:PEER_HOURS]]
    )
    peer *= len(records) / PEER_HOURS
    yield faster("Identifying a year of 30 s data", ours, "scipy's optimiser per hour", peer, 100)


def _optimised(values: Floats) -> Floats:
    """Equation 6, then equation 7 as weighted least squares, each by L-BFGS-B."""
    before, change = values[:-1], np.diff(values)
    low, high, size = values.min(), values.max(), np.mean(change**2)

    def variance(params: Floats) -> Floats:
        return params[0] * (before - params[1]) * (params[2] - before)

    noise = optimize.minimize(
        lambda params: np.mean((change**2 - variance(params)) ** 2) / size**2,
        [0.1, low - 0.01, high + 0.01],
        bounds=[(0, None), (None, low), (high, None)],
    ).x
    weights = 1 / np.maximum(variance(noise), 0.2 * size)
    drift = optimize.minimize(
        lambda params: np.mean(
            weights * (change + np.expm1(-params[0]) * (params[1] - before)) ** 2
        ),
        [0.1, values.mean()],
        bounds=[(1e-3, 5), (low, high)],
    ).x
    return np.r_[drift, noise]


def reduction() -> Iterator[Row]:
    from ScenarioReducer import Fast_forward

    paths = np.ascontiguousarray(simulate(DAY, INITIAL, 450, 1000, np.random.default_rng(0)))

    def peer_kept() -> Floats:
        return Fast_forward(paths.T, np.full(len(paths), 1 / len(paths))).reduce(2, 10)[0].T

    ours_kept = paths[reduce_scenarios(paths, 10).indices]
    mine, theirs = (cdist(kept, paths).min(axis=0).mean() for kept in (ours_kept, peer_kept()))
    ours, peer = cpu_seconds(partial(reduce_scenarios, paths, 10), peer_kept)
    row = faster("Reducing 1,000 scenarios of 96 steps to 10", ours, "ScenarioReducer", peer, 5)
    result = f"{row.result}, {mine / theirs:.4f} of its distance"
    yield replace(row, result=result, met=row.met and mine <= theirs * (1 + 1e-9))
