"""Steps of the Jacobi diffusion, for any length of step and with parameters for each path.

A step draws from the Beta law on [c, d] that has the exact conditional mean and variance. Unlike
a clipped Euler step it stays right where the bounds are reachable, and a long step gives the
stationary law.
"""

from itertools import pairwise

import numpy as np

from app.domain.arrays import Floats, Ints
from app.domain.time import HOUR
from app.sde.beta_table import draw_unit_beta
from app.sde.jacobi import (
    TINY,
    Jacobi,
    conditional_mean,
    conditional_variance,
    entry,
    interval_moments,
    stationary_variance,
)
from app.sde.step_table import StepTable
from app.sde.switching import SwitchingJacobi

# Fewer steps than this do not repay the making of a table.
FEWEST_TABLE_STEPS = 4


def advance(
    params: Jacobi,
    state: Floats,
    seconds: Floats | float,
    rng: np.random.Generator,
    normals: Floats | None = None,
) -> Floats:
    """Each path's state after `seconds`. It rises with the path's standard normal."""
    mean = conditional_mean(params, state, seconds)
    variance = conditional_variance(params, state, seconds)
    return _draw(params.c, params.d, mean, variance, rng, normals)


def advance_with_mean(
    params: Jacobi,
    state: Floats,
    seconds: float,
    rng: np.random.Generator,
    normals: Floats | None = None,
) -> tuple[Floats, Floats]:
    """The state after `seconds` and its mean meanwhile, with their exact joint two moments.

    `normals` drive the mean, as that is what a meter sees. The end is drawn given the mean.
    """
    c, d = params.c, params.d
    law = interval_moments(params, state, seconds)
    mean = _draw(law.lowest_mean, law.highest_mean, law.mean, law.mean_variance, rng, normals)

    end, slope = law.end, law.covariance / (law.mean_variance + TINY)
    explained = np.minimum(slope * law.covariance, law.end_variance)
    # What is left is shared out in proportion to each path's room between the bounds.
    dispersion = (law.end_variance - explained) / np.maximum(
        (end - c) * (d - end) - explained, TINY
    )
    centre = end + slope * (mean - law.mean)
    centre = np.minimum(np.maximum(centre, np.minimum(c, end)), np.maximum(d, end))
    left = np.maximum(dispersion * (centre - c) * (d - centre), 0)
    return _draw(c, d, centre, left, rng, None), mean


def draw_stationary(
    params: Jacobi, count: int, rng: np.random.Generator, normals: Floats | None = None
) -> Floats:
    mean = np.broadcast_to(params.b, count)
    return _draw(params.c, params.d, mean, stationary_variance(params), rng, normals)


def _draw(
    low: Floats,
    high: Floats,
    mean: Floats,
    variance: Floats,
    rng: np.random.Generator,
    normals: Floats | None,
) -> Floats:
    if normals is None:
        normals = rng.standard_normal(np.broadcast(mean, variance).shape, dtype=np.float32)
    width = high - low + TINY
    unit = draw_unit_beta((mean - low) / width, np.minimum(variance / (width * width), 1), normals)
    return np.where(variance > 0, np.minimum(low + width * np.maximum(unit, 0), high), mean)


def simulate(
    hours: Jacobi, initial: float, step: int, count: int, rng: np.random.Generator
) -> Floats:
    """The value at the end of each whole step in n hours, `[count, n * 3600 // step]`."""
    table = np.array(hours.map(np.ravel).values(), np.float64).T
    paths = np.empty((len(table) * HOUR // step, count))
    state: Floats = np.full(count, float(initial))
    for hour, params in enumerate(Jacobi(*row) for row in table):
        now, end = hour * HOUR, (hour + 1) * HOUR
        while now < end:
            done, whole = now // step, 0 if now % step else (end - now) // step
            if whole >= FEWEST_TABLE_STEPS:
                _walk(params, state, step, rng, paths[done : done + whole])
                state, now = paths[done + whole - 1], now + whole * step
                continue
            until = min((done + 1) * step, end)
            state, now = advance(params, state, until - now, rng), until
            if now % step == 0:
                paths[done] = state
    return paths.T


def _walk(params: Jacobi, state: Floats, step: int, rng: np.random.Generator, out: Floats) -> None:
    """Fills `out[steps, count]` with equal steps under one set of parameters."""
    seconds = step * np.arange(1.0, len(out) + 1)[:, None]
    if params.beta == 0 or params.d - params.c < TINY:
        out[:] = conditional_mean(params, state, seconds)
        return
    # A path from outside drifts for some whole steps, and the table takes over after the next.
    outside = np.flatnonzero((state < params.c) | (state > params.d))
    _, inside = entry(params, state[outside], float(seconds[-1, 0]))
    drifting = np.broadcast_to(len(out) - np.ceil(inside / step), outside.shape).astype(np.intp)
    entries: dict[int, tuple[Ints, Floats]] = {}
    if len(outside):
        order = np.argsort(drifting, kind="stable")
        entering = outside[order]
        values = advance(params, state[entering], (drifting[order] + 1.0) * step, rng)
        turns, firsts = np.unique(drifting[order], return_index=True)
        for turn, first, last in zip(turns.tolist(), firsts, [*firsts[1:], None], strict=True):
            entries[turn] = entering[first:last], values[first:last]
    StepTable(params, step).walk(state, entries, rng, out)
    longest, waits = drifting.max(initial=0), np.zeros(len(state), np.intp)
    waits[outside] = drifting
    drift = conditional_mean(params, state, seconds[:longest])
    np.copyto(out[:longest], drift, where=np.arange(longest)[:, None] < waits)


def sample_means(
    diffusion: SwitchingJacobi,
    edges: Ints,
    count: int,
    rng: np.random.Generator,
    normals: Floats | None = None,
) -> Floats:
    """The state's mean in n intervals within the diffusion's slots, `[count, n]`.

    `normals`, `[n, count]`, drive the intervals if given.
    """
    slots = diffusion.edges
    cuts = np.union1d(edges, slots[slots < edges[-1]])
    regime = _choose(np.broadcast_to(diffusion.weights, (count, len(diffusion.weights))), rng)
    slot, params = 0, _of_paths(diffusion, 0, regime)
    if diffusion.initial is None:
        state = draw_stationary(params, count, rng)
    else:
        state = np.full(count, diffusion.initial)
    means = np.zeros((len(edges) - 1, count))
    previous = -1
    for start, end in pairwise(cuts.tolist()):
        if start == slots[slot + 1]:
            regime = _choose(diffusion.transitions[slot][regime], rng)
            slot += 1
            params = _of_paths(diffusion, slot, regime)
        interval = int(np.searchsorted(edges, start, "right")) - 1
        if interval < 0:
            state = advance(params, state, end - start, rng)
            continue
        # A normal serves once: the pieces of an interval must stay independent.
        shock = None if normals is None or interval == previous else normals[interval]
        state, mean = advance_with_mean(params, state, end - start, rng, shock)
        means[interval] += mean * ((end - start) / (edges[interval + 1] - edges[interval]))
        previous = interval
    return means.T


def _choose(probability: Floats, rng: np.random.Generator) -> Ints:
    """One column for each row."""
    below = np.cumsum(probability[:, :-1], axis=1)
    return np.asarray((below <= rng.random(len(probability))[:, None]).sum(axis=1))


def _of_paths(diffusion: SwitchingJacobi, slot: int, regime: Ints) -> Jacobi:
    return diffusion.regimes[slot, regime if len(diffusion.weights) > 1 else 0]
