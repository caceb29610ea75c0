"""Cuts a process into the stretches that the Fokker-Planck solver takes one at a time.

Every process starts anew at the last reading, so no stretch spans that. A process with an
uncertain level is costly to carry through a night, and its days hang together only by their day
effects, so it is also cut into days. Where no question spans more than an hour it is cut into
hours, which need no quadrature over the day effect.
"""

from dataclasses import dataclass

import numpy as np

from app.domain.arrays import Floats, Ints
from app.domain.time import HOUR
from app.methods.base import Process
from app.sde.risk import Power


@dataclass(frozen=True)
class Stretch:
    """Some of the instants asked about, and the m diffusions whose mixture is their law."""

    indices: Ints
    weights: Floats  # [m]
    parts: list[Power]  # each diffusion by itself
    # `[m of the stretch before, m]`: how its diffusions lead on to these.
    moves: Floats


def power_over(process: Process, start: int, end: int) -> Power:
    return Power(process.diffusions(int(start), int(end)), process.scale_kw, process.ceiling_kw)


def short_groups(process: Process, instants: Ints, wanted: Ints, span: int = HOUR) -> list[Ints]:
    """Groups of the `wanted` indices, for questions that need no link from one to the next."""
    times = instants[wanted]
    return _split(wanted, process.periods(times, span), times >= process.restart)


def linked_stretches(process: Process, instants: Ints, wanted: Ints) -> list[Stretch]:
    """The joint law at the `wanted` indices of rising instants."""
    day, loadings = process.day_effects(instants)
    restarted = instants >= process.restart
    stretches: list[Stretch] = []
    for indices in _split(wanted, day[wanted], restarted[wanted]):
        first, last = indices[[0, -1]]
        mixture = process.diffusions(int(instants[first]), int(instants[last]))
        weights = np.array([weight for weight, _ in mixture])
        parts = [Power([(1.0, each)], process.scale_kw, process.ceiling_kw) for _, each in mixture]
        moves = weights[None]
        if stretches:
            before, count = stretches[-1].indices[-1], len(stretches[-1].weights)
            moves = np.tile(weights, (count, 1))
            if count == len(weights) and restarted[before] == restarted[first]:
                # Keeping the day effect with this chance gives it the right correlation.
                kept = np.clip(loadings[before] @ loadings[first], 0, 1)
                moves = kept * np.eye(count) + (1 - kept) * moves
        stretches.append(Stretch(indices, weights, parts, moves))
    return stretches


def _split(indices: Ints, *keys: np.ndarray) -> list[Ints]:
    changes = np.flatnonzero(np.any([np.diff(key) != 0 for key in keys], axis=0)) + 1
    return np.split(indices, changes) if len(indices) else []
