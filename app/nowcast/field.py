"""The clouds' shadow as a Gaussian field that drifts over the plant and slowly changes shape.

Unlike the upwind SDE, it carries a pattern any distance without smearing it.
"""

from collections.abc import Iterator
from dataclasses import astuple, dataclass, replace
from functools import lru_cache

import numpy as np
from scipy.optimize import minimize

from app.domain.arrays import Floats, Ints
from app.nowcast.frames import MEMORY_SECONDS
from app.nowcast.motion import FASTEST_MPS

# A forecast is conditioned on about this many values: all units, in a few recent frames.
_CONDITIONS = 700
_LAGS = np.array([0, 1, 2, 4, 7, 11, 16, 22, 30, 40, 52, 66, 82, 100, 120])
# The field's mean is as uncertain as the field, which leaves it to the frames at hand.
_MEAN_VARIANCE = 1.0
# A unit's own offset (soiling, tilt, a wrong level) is forgotten over this time.
_OFFSET_SECONDS = 300

# The likelihood is that of small blocks: some units in four frames. Each is drawn from the nearest
# share of the plant around a unit, with frames at least so many seconds apart.
_BLOCKS = [(0.0, 1), (0.3, 5), (1.0, 20)] * 2
_BLOCK_UNITS = 16
_BLOCK_LAGS = np.array([0, 1, 2, 4])
_EVALUATIONS = 30
_NUDGE = 1e-5
_SPEED_UNIT_MPS = 5.0
_KEPT_LEADS = 24  # all up to two minutes


@dataclass(frozen=True)
class Shape:
    """The covariance exp((core - sqrt(r^2 + core^2)) / reach), r being a distance in the cloud.

    Scales are logarithms, so that any numbers are valid.
    """

    east: float  # the drift, in units of `_SPEED_UNIT_MPS`
    north: float
    evolution: float  # m/s: a second makes a cloud as unlike itself as so many metres do
    core: float = 3.5  # m: within this the field is smooth
    reach: float = 6.5  # m
    stretch: float = 0.0  # these two lengthen the clouds in any direction
    shear: float = 0.0
    noise: float = -4.0  # variances, over the field's
    offset: float = -4.0

    def covariance(self, east: Floats, north: Floats, seconds: Floats | float) -> Floats:
        x = east - _SPEED_UNIT_MPS * self.east * seconds
        y = north - _SPEED_UNIT_MPS * self.north * seconds
        stretch, core = np.exp(self.stretch), np.exp(self.core)
        squared = (stretch * x + self.shear * y) ** 2 + (y / stretch) ** 2
        distance = np.sqrt(squared + ((np.exp(self.evolution) * seconds) ** 2 + core**2))
        return np.asarray(np.exp((core - distance) / np.exp(self.reach)) + _MEAN_VARIANCE)

    def own_covariance(self, seconds: Floats | float) -> Floats:
        """What a unit shares with itself alone."""
        offset = np.exp(self.offset - np.abs(seconds) / _OFFSET_SECONDS)
        return np.asarray(offset + np.exp(self.noise) * (seconds == 0))


_FASTEST = FASTEST_MPS / _SPEED_UNIT_MPS
_LOWEST = Shape(-_FASTEST, -_FASTEST, -2, 1, 4, -1, -2, -9, -9)
_HIGHEST = Shape(_FASTEST, _FASTEST, 4, 7, 9, 1, 2, 1, 1)


class _Blocks:
    """A composite likelihood: the product of a few small blocks' own, over all their frames."""

    def __init__(self, positions: Floats, step: int, values: Floats) -> None:
        count, rng = len(positions), np.random.default_rng(0)
        size, points, moments = min(_BLOCK_UNITS, count), [], []
        for share, seconds in _BLOCKS:
            distances = np.hypot(*(positions - positions[rng.integers(count)]).T)
            around = np.argsort(distances, kind="stable")[: max(size, int(share * count))]
            units = rng.choice(around, size, replace=False)
            lags = _BLOCK_LAGS * max(min(seconds // step, len(values) // 12), 1)
            rows = np.arange(lags[-1], len(values))
            samples = np.hstack([values[rows - lag][:, units] for lag in lags])
            moments.append(samples.T @ samples / len(rows))
            each = np.tile(units, len(lags))
            points.append([*positions[each].T, np.repeat(-step * lags, size), each])
        coordinates = np.array(points).swapaxes(0, 1)
        self._east, self._north, self._seconds, units = (
            coordinates[..., None] - coordinates[..., None, :]
        )
        self._own, self._moments = units == 0, np.array(moments)

    def _covariances(self, numbers: Floats) -> Floats:
        shape = Shape(*numbers)
        covariances = shape.covariance(self._east, self._north, self._seconds)
        covariances[self._own] += shape.own_covariance(self._seconds[self._own])
        return covariances

    def deviance(self, numbers: Floats) -> tuple[float, Floats]:
        """For each value, with the variance solved for; and its gradient."""
        covariances = self._covariances(numbers)
        precisions, size = np.linalg.inv(covariances), covariances[..., 0].size
        variance = np.vdot(precisions, self._moments) / size + np.finfo(float).tiny
        slope = (precisions - precisions @ self._moments @ precisions / variance) / size
        nudged = numbers + _NUDGE * np.eye(len(numbers))
        gradient = [np.vdot(slope, self._covariances(each) - covariances) for each in nudged]
        deviance = np.log(variance) + np.linalg.slogdet(covariances)[1].sum() / size
        return float(deviance), np.array(gradient) / _NUDGE


def fit_shape(
    positions: Floats, motion: Floats, step: int, values: Floats, *, measured: bool
) -> Shape:
    """The most likely shape. The drift starts at `motion`, and stays there if that is measured."""
    east, north = motion / _SPEED_UNIT_MPS
    start = Shape(east, north, evolution=np.log(max(0.3 * np.hypot(*motion), 1)))
    ends = [_LOWEST, _HIGHEST]
    if measured:
        ends = [replace(end, east=east, north=north) for end in ends]
    best = minimize(
        _Blocks(positions, step, values).deviance,
        astuple(start),
        jac=True,
        method="L-BFGS-B",
        bounds=np.transpose([astuple(end) for end in ends]),
        options={"maxfun": _EVALUATIONS, "ftol": 1e-4},
    )
    return Shape(*best.x.tolist())


def _covariance(positions: Floats, shape: Shape, seconds: Ints) -> Floats:
    """Of the units with themselves each of `seconds` earlier, side by side."""
    east, north = (np.subtract.outer(axis, axis) for axis in positions.T)
    blocks = []
    for each in seconds.tolist():
        blocks.append(shape.covariance(east, north, each))
        blocks[-1][np.diag_indices(len(positions))] += shape.own_covariance(each)
    return np.hstack(blocks)


class Field:
    """The field's mean at each unit, given the recent frames: kriging in space and time."""

    def __init__(self, positions: Floats, step: int, shape: Shape) -> None:
        affordable = min(_CONDITIONS // len(positions), np.sum(_LAGS * step <= MEMORY_SECONDS))
        self._lags = lags = _LAGS[: max(affordable, 2)]
        rows = [_covariance(positions, shape, step * (lags - lag)) for lag in lags]
        self._precision = np.linalg.inv(np.vstack(rows))

        @lru_cache(_KEPT_LEADS)
        def ahead(lead: int) -> Floats:
            return _covariance(positions, shape, step * (lags + lead)).astype(np.float32)

        self._ahead = ahead

    def forecast(self, values: Floats, origins: Ints, leads: Ints) -> Iterator[Floats]:
        """`[origins, units]` for each of `leads`, in steps."""
        conditions = np.hstack([values[np.maximum(origins - lag, 0)] for lag in self._lags])
        weights = (conditions @ self._precision).astype(np.float32)
        for lead in leads.tolist():
            yield weights @ self._ahead(lead).T
