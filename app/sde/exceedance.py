"""How often power is expected to be, and to go, beyond a level."""

from dataclasses import dataclass

import numpy as np

from app.domain.arrays import Floats, Ints
from app.sde.fokker_planck import Solver
from app.sde.risk import Power, Side, state_level


@dataclass(frozen=True)
class Exceedances:
    """Expected counts up to and including each instant."""

    instants: Floats  # at which power is beyond the level
    crossings: Floats  # at which it is beyond the level, and was not at the instant before


def expected_exceedances(
    power: Power, instants: Ints, level: Floats | float, side: Side
) -> Exceedances:
    """Power is watched at the rising `instants` alone, as a meter watches it.

    A diffusion crosses a level infinitely often, so crossings rise as the instants get closer.
    """
    scales, levels = power.scale(instants).tolist(), np.broadcast_to(level, len(instants)).tolist()
    bounds = [state_level(*pair, power.ceiling, side) for pair in zip(levels, scales, strict=True)]
    beyond, crossed = np.zeros((2, len(instants)))
    for weight, solver in power.solvers():
        # The part of the law that was not beyond the level at the last instant.
        within: Solver | None = None
        for at, (instant, bound) in enumerate(zip(instants.tolist(), bounds, strict=True)):
            if within is not None:
                within.advance_to(instant)
                crossed[at] += weight * within.absorb(bound, side == "below")
            solver.advance_to(instant)
            within = solver.fork()
            beyond[at] += weight * within.absorb(bound, side == "below")
    return Exceedances(np.cumsum(beyond), np.cumsum(crossed))
