"""The sampler, and the solver beside it, on a day of Table I's four hours, three times over."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from unittest import mock

import numpy as np
from scipy import stats

from app.domain.arrays import Floats
from app.domain.time import HOUR, MINUTE
from app.sde import fokker_planck
from app.sde.jacobi import Jacobi
from app.sde.risk import Power, crossing_probability
from app.sde.sampler import simulate
from app.sde.switching import SwitchingJacobi
from benchmarks.core.table_one import STEP, TABLE_ONE, hours_of, stationary_law
from benchmarks.core.timing import Row, cpu_seconds, faster, shown

DAY = hours_of(*list(TABLE_ONE.values()) * 3)
INITIAL = 0.8
STEPS = 12 * HOUR // STEP
SDEINT_PATHS = 10

ERROR = 0.002
# The sampler is timed on this many paths; its cost is linear in them.
TIMED_PATHS = 10_000
# The mean Kolmogorov-Smirnov distance of n draws is this over the root of n.
MEAN_KS = 0.8687
REFERENCE_NODES = 400
# Near the top of the cloudy hour, so that the day's answer is near a half.
CROSSED_LEVEL = 0.9905


def table_one() -> Iterator[Row]:
    rng = np.random.default_rng(0)
    sampled, solved, euler = [], [], []
    for params in TABLE_ONE.values():
        cdf, hours = stationary_law(params).cdf, hours_of(params, params)
        ends = simulate(hours, params.b, STEP, 100_000, rng)[:, -1]
        sampled.append(stats.ks_1samp(ends, cdf, method="asymp").statistic)
        euler.append(stats.ks_1samp(_euler_ends(params, rng), cdf, method="asymp").statistic)
        diffusion = SwitchingJacobi.hourly(hours, params.b)
        edges, [law] = fokker_planck.densities(diffusion, np.array([2 * HOUR]))
        solved.append(np.abs(law.cumsum() - cdf(edges[1:])).max())
    for name, gaps in (("sampler, 100,000 paths", sampled), ("solver", solved)):
        result = f"KS {min(gaps):.4f} to {max(gaps):.4f}"
        yield Row(f"Table I, {name}", "", "exact Beta law", result, "0.025", max(gaps) <= 0.025)
    result = f"KS {min(euler):.4f} to {max(euler):.4f}"
    yield Row("Table I, the peers' Euler steps", "", "exact Beta law", result, "", None)


def _euler_ends(params: Jacobi, rng: np.random.Generator) -> Floats:
    a, b, beta, c, d = params.values()
    state = np.full(100_000, b)
    for _ in range(2 * HOUR // STEP):
        noise = np.sqrt(STEP * beta * np.maximum((state - c) * (d - state), 0))
        state += a * (b - state) * STEP + noise * rng.standard_normal(len(state))
    return state


def sampler() -> Iterator[Row]:
    rng = np.random.default_rng(0)
    for count in (1000, 10_000):
        with_diffrax = _diffrax(count)
        with_diffrax()
        ours, normals, sdeint, diffrax = cpu_seconds(
            partial(simulate, DAY, INITIAL, STEP, count, rng),
            partial(rng.standard_normal, (count, STEPS)),
            partial(_sdeint, rng),
            with_diffrax,
        )
        work, cost = f"{count:,} paths of {STEPS:,} steps", ours / normals
        peer = f"as many normals: {shown(normals)}"
        yield Row(work, shown(ours), peer, f"{cost:.1f} times the cost", "at most 4", cost <= 4)
        yield faster(work, ours, "sdeint", sdeint * count / SDEINT_PATHS, 100)
        yield faster(work, ours, "diffrax", diffrax, 1)


def _sdeint(rng: np.random.Generator) -> None:
    import sdeint

    hours = np.array(DAY.values()).T.tolist()

    def drift(state: Floats, time: float) -> Floats:
        a, b, *_ = hours[int(time // HOUR)]
        return a * (b - state)

    def noise(state: Floats, time: float) -> float:
        _, _, beta, c, d = hours[int(time // HOUR)]
        return max(beta * (state - c) * (d - state), 0) ** 0.5

    for _ in range(SDEINT_PATHS):
        sdeint.itoEuler(drift, noise, INITIAL, STEP * np.arange(STEPS + 1.0), generator=rng)


def _diffrax(count: int) -> Callable[[], object]:
    """Its fastest way: compiled Euler steps in single precision, all paths as one state."""
    import diffrax
    import jax
    import jax.numpy as jnp
    import lineax

    hours = jnp.array(np.array(DAY.values()).T)

    def drift(time, state, _):
        a, b, *_ = hours[jnp.int32(time // HOUR)]
        return a * (b - state)

    def noise(time, state, _):
        _, _, beta, c, d = hours[jnp.int32(time // HOUR)]
        return lineax.DiagonalLinearOperator(
            jnp.sqrt(jnp.maximum(beta * (state - c) * (d - state), 0))
        )

    @jax.jit
    def solve(key):
        control = diffrax.ControlTerm(noise, diffrax.UnsafeBrownianPath((count,), key))
        return diffrax.diffeqsolve(
            diffrax.MultiTerm(diffrax.ODETerm(drift), control),
            diffrax.Euler(),
            t0=0,
            t1=STEPS * STEP,
            dt0=STEP,
            y0=jnp.full(count, INITIAL),
            saveat=diffrax.SaveAt(steps=True),
            max_steps=STEPS,
            adjoint=diffrax.ForwardMode(),
        ).ys

    return lambda: solve(jax.random.key(0)).block_until_ready()


def solver() -> Iterator[Row]:
    """The sampler gets the paths that bring its sampling error down to `ERROR`."""
    rng, diffusion = np.random.default_rng(0), SwitchingJacobi.hourly(DAY, INITIAL)
    quarter, edges = 15 * MINUTE, np.linspace(0, 1, 201)
    quarters, steps = (np.arange(step, 12 * HOUR + 1, step) for step in (quarter, STEP))

    def solved_densities() -> Floats:
        return fokker_planck.densities(diffusion, quarters, edges)[1].cumsum(axis=1)

    def sampled_densities(step: int) -> None:
        paths = simulate(DAY, INITIAL, step, TIMED_PATHS, rng).T
        for states in paths[quarters // step - 1]:
            np.bincount((states * 200).astype(np.intp), minlength=200)

    def solved_crossing() -> Floats:
        return crossing_probability(Power([(1.0, diffusion)]), steps, CROSSED_LEVEL, "above")

    def sampled_crossing() -> None:
        (simulate(DAY, INITIAL, STEP, TIMED_PATHS, rng).max(axis=1) > CROSSED_LEVEL).mean()

    chance, for_a_law = solved_crossing()[-1], (MEAN_KS / ERROR) ** 2
    for work, solve, sample, paths, step in (
        ("48 densities", solved_densities, partial(sampled_densities, STEP), for_a_law, "30 s"),
        (
            "48 densities",
            solved_densities,
            partial(sampled_densities, quarter),
            for_a_law,
            "15 min",
        ),
        ("A crossing", solved_crossing, sampled_crossing, chance * (1 - chance) / ERROR**2, "30 s"),
    ):
        with mock.patch.object(fokker_planck, "MOST_NODES", REFERENCE_NODES):
            reference = solve()
        error = np.abs(solve() - reference).max()
        ours, peer = cpu_seconds(solve, sample)
        name = f"our sampler, {paths:,.0f} paths, steps of {step}"
        row = faster(f"{work}, error {error:.4f}", ours, name, peer * paths / TIMED_PATHS, 10)
        yield replace(row, met=row.met and error <= ERROR)
