"""The tracking SDE as short slots of a Jacobi diffusion.

    dX = (p' - theta (X - p)) dt + sqrt(2 theta alpha (X - L)(U - X)) dW

Within a slot this is the Jacobi diffusion with a = theta, b = p + p' / theta and beta = 2 theta
alpha. Its mean is p, and its variance solves V' = beta ((p - L)(U - p) - V) - 2 theta V.
"""

from dataclasses import dataclass

import numpy as np

from app.domain.arrays import Floats, Ints
from app.methods.tracking.marginal import MARGIN
from app.sde.jacobi import TINY, Jacobi, mean_decay, with_stationary_variance
from app.sde.switching import SwitchingJacobi

# The most variance, as a share of what a jump from bound to bound would have.
_MOST_DISPERSION = 0.85
# However fast a bound closes in, a slot keeps this much of the state's deviation.
_LEAST_KEPT = 1e-4
# A mean that a hard bound cuts off stays this share of the range inside it.
_HARD_MARGIN = 0.02


@dataclass(frozen=True)
class Course:
    """What the state is to do in n slots."""

    edges: Ints  # [n + 1]
    mean: Floats  # [n + 1]
    variance: Floats  # [n + 1]
    rate: Floats  # [n], per second
    top: Floats  # [n]; the state's own upper bound
    lower: Floats  # [n]; a hard bound, or 0
    upper: Floats  # [n]; a hard bound, or infinity

    @property
    def high(self) -> Floats:
        return np.minimum(np.maximum(self.top, self.lower), self.upper)

    @property
    def bounded_mean(self) -> Floats:
        """Inside the bounds of the slot that ends there, and level in the first slot."""
        stated = (self.lower > 0) | (self.upper < self.top)
        margin = np.where(stated, _HARD_MARGIN, MARGIN) * (self.high - self.lower)
        ends = np.clip(self.mean[1:], self.lower + margin, self.high - margin)
        return np.asarray(np.r_[ends[0], ends])


def steer(course: Course) -> SwitchingJacobi:
    """The diffusion with the course's two moments at the end of every slot.

    The first slot is stationary. The paper's drift points out of the bounds where the mean moves
    fast near one. There the rate is raised, just enough.
    """
    seconds, low, high = np.diff(course.edges), course.lower, course.high
    start, end = course.bounded_mean[:-1], course.bounded_mean[1:]
    end_variance = np.minimum(course.variance[1:], _MOST_DISPERSION * (end - low) * (high - end))
    start_variance = _before(end_variance)
    most_kept = [
        np.exp(-course.rate * seconds),
        # A path on the last slot's bound must get inside this one's.
        (end - low + TINY) / (start - np.minimum(_before(low), low) + TINY),
        (high - end + TINY) / (np.maximum(_before(high), high) - start + TINY),
        # Without noise the variance falls by the square of what is kept, and no faster.
        np.sqrt((end_variance + TINY) / (start_variance + TINY)),
    ]
    decay = -np.log(np.maximum(np.min(most_kept, axis=0), _LEAST_KEPT))
    kept = np.exp(-decay)
    a, b = decay / seconds, np.clip((end - kept * start) / (1 - kept), low, high)
    beta = _noise(decay, b, start, start_variance, end_variance, low, high) / seconds
    slots = Jacobi(a, b, beta, low, high).map(lambda value: value[:, None].copy())
    first = with_stationary_variance(a[:1], b[:1], end_variance[:1], low[:1], high[:1])
    slots.beta[0] = first.beta
    return SwitchingJacobi(course.edges, slots, np.ones(1), np.ones((len(a) - 1, 1, 1)))


def _before(values: Floats) -> Floats:
    return np.asarray(np.r_[values[0], values[:-1]])


def _noise(
    decay: Floats,
    b: Floats,
    start: Floats,
    start_variance: Floats,
    end_variance: Floats,
    low: Floats,
    high: Floats,
) -> Floats:
    """`beta` times the slot's length: the root of the variance equation, by fixed-point steps."""
    offset, noise = np.clip(start, low, high) - b, np.zeros(len(b))
    for _ in range(6):
        fast = 2 * decay + noise
        room = (
            (b - low) * (high - b) * mean_decay(fast)
            + (low + high - 2 * b) * offset * np.exp(-decay) * mean_decay(decay + noise)
            - offset**2 * np.exp(-2 * decay) * mean_decay(noise)
        )
        # Over the slot, V gains noise * room and keeps exp(-fast) of what it had.
        lost = start_variance * np.exp(-2 * decay) * mean_decay(noise)
        wanted = np.maximum(end_variance - start_variance * np.exp(-2 * decay), 0)
        noise = np.minimum(wanted / np.maximum(room - lost, TINY), 20 * decay)
    return noise
