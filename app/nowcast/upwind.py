"""The coupled SDEs of Iversen et al., equations 11 to 13.

    dU = A U dt + sigma dW,    dQ = U dt,    Y = Q + noise

Q is each unit's normalised power and U its rate of change. A state is the row `[U, Q]`.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import accumulate

import numpy as np
from scipy.optimize import minimize

from app.domain.arrays import Floats, Ints
from app.nowcast.stencil import upwind_stencil

# The paper too fits on a cutout, of 35 units, and applies the result to the whole plant.
_CUTOUT_UNITS = 20
# The filter forgets its start within a few frames, as power is measured almost exactly.
FILTER_FRAMES = 7
_FITTED_RUNS = 120
_SERIES_TERMS = 5
_SERIES_REACH = 0.25  # of |A| t: five terms are then right to about 1e-5
_START = np.log([1.0, 0.7, 0.1])  # pure advection, and the paper's mu
_BOUNDS = np.log([(0.05, 5), (0.05, 20), (1e-3, 30)])
_EVALUATIONS = 32


@dataclass(frozen=True)
class UpwindParameters:
    theta: float  # 1 carries a change at the clouds' speed
    mu: float  # how fast a change dies away on the windward edge
    noise: float  # the measurement's standard deviation, over sigma * step ** 1.5


def discretise(drift: Floats) -> tuple[Floats, Floats]:
    """The transition and its noise's covariance over one unit of time, for sigma = 1.

    A short step comes from the power series, and is then doubled. Van Loan's exponential gives
    the same, from a matrix of twice the size.
    """
    count = len(drift)
    reach = max(np.abs(drift).sum(axis=1).max(), _SERIES_REACH)
    doublings = int(np.ceil(np.log2(reach / _SERIES_REACH)))
    time, orders = 0.5**doublings, np.arange(_SERIES_TERMS + 1)
    powers = list(accumulate(orders[1:], lambda a, k: a @ drift * time / k, initial=np.eye(count)))

    def response(share: float) -> Floats:
        """Of `[U, Q]` to U, after a share of the short step."""
        rate = np.tensordot(share**orders, powers, 1)
        return np.vstack(
            [rate, np.tensordot(time * share ** (orders + 1) / (orders + 1), powers, 1)]
        )

    nodes, weights = np.polynomial.legendre.leggauss(3)
    roots = np.hstack(
        [response((x + 1) / 2) * np.sqrt(w * time / 2) for x, w in zip(nodes, weights, strict=True)]
    )
    transition: Floats = np.hstack([response(1), np.eye(2 * count, count, -count)])
    covariance = roots @ roots.T
    for _ in range(doublings):
        covariance = covariance + _carried(transition, covariance)
        transition = _applied(transition, transition)
    return transition, covariance


def _applied(transition: Floats, columns: Floats) -> Floats:
    """`transition @ columns` at half the cost: Q feeds nothing but itself."""
    count = len(transition) // 2
    result = transition[:, :count] @ columns[:count]
    result[count:] += columns[count:]
    return result


def _carried(transition: Floats, covariance: Floats) -> Floats:
    return _applied(transition, _applied(transition, covariance).T)


class KalmanFilter:
    """Runs over `FILTER_FRAMES` frames, with time in steps. Its gains need no data."""

    def __init__(self, drift: Floats, noise: float) -> None:
        count = len(drift)
        self.transition, shock = discretise(drift)
        self._gains = []
        # The first frame gives Q. U starts as wide as the noise of all the frames would make it.
        covariance = np.diag(np.repeat([FILTER_FRAMES, noise**2], count))
        for _ in range(FILTER_FRAMES - 1):
            covariance = _carried(self.transition, covariance) + shock
            self.innovation_covariance = covariance[count:, count:] + noise**2 * np.eye(count)
            gain = np.linalg.inv(self.innovation_covariance) @ covariance[count:]
            covariance = covariance - covariance[:, count:] @ gain
            self._gains.append(gain)

    def run(self, values: Floats, origins: Ints) -> tuple[Floats, Floats]:
        """The state at each of the rows `origins`, and the innovation there."""
        count, rows = values.shape[1], origins - (FILTER_FRAMES - 1)
        state = np.hstack([np.zeros((len(rows), count)), values[np.maximum(rows, 0)]])
        for later, gain in enumerate(self._gains, 1):
            state = _applied(self.transition, state.T).T
            innovation = values[np.maximum(rows + later, 0)] - state[:, count:]
            state = state + innovation @ gain
        return state, innovation


def fit_upwind(
    positions: Floats, motion: Floats, step: int, values: Floats, origins: Ints
) -> UpwindParameters:
    """Maximises the likelihood of the innovations (equation 29), with sigma solved for."""
    from_centre = np.hypot(*(positions - np.median(positions, axis=0)).T)
    cutout = np.argsort(from_centre, kind="stable")[:_CUTOUT_UNITS]
    stencil, values = upwind_stencil(positions[cutout], motion), values[:, cutout]
    origins = origins[:: -(-len(origins) // _FITTED_RUNS)]

    def deviance(logs: Floats) -> float:
        theta, mu, noise = np.exp(logs)
        kalman = KalmanFilter(step * stencil.drift(theta, mu), noise)
        errors, covariance = kalman.run(values, origins)[1], kalman.innovation_covariance
        variance = np.mean(errors.T * np.linalg.solve(covariance, errors.T)) + np.finfo(float).tiny
        return float(np.log(variance) + np.linalg.slogdet(covariance)[1] / len(cutout))

    options = {"maxfun": _EVALUATIONS, "ftol": 1e-4, "eps": 1e-4}
    best = minimize(deviance, _START, method="L-BFGS-B", bounds=_BOUNDS, options=options)
    return UpwindParameters(*np.exp(best.x).tolist())


class Upwind:
    """The model's mean forecast for a whole plant."""

    def __init__(
        self, positions: Floats, motion: Floats, step: int, parameters: UpwindParameters
    ) -> None:
        drift = upwind_stencil(positions, motion).drift(parameters.theta, parameters.mu)
        self._filter = KalmanFilter(step * drift, parameters.noise)
        self._count = count = len(positions)
        # What U does to [U, Q] in 1, 2, 4, ... steps.
        self._jumps = [self._filter.transition[:, :count]]

    def forecast(self, values: Floats, origins: Ints, leads: Ints) -> Iterator[Floats]:
        """`[origins, units]` for each of the rising `leads`, in steps."""
        rate, power = np.hsplit(self._filter.run(values, origins)[0], 2)
        for gap in np.diff(leads, prepend=0).tolist():
            for bit, jump in enumerate(self._jumps_up_to(gap)):
                if gap >> bit & 1:
                    rate, gained = np.hsplit(rate @ jump.T, 2)
                    power = power + gained
            yield power

    def _jumps_up_to(self, steps: int) -> list[Floats]:
        jumps = list(self._jumps)  # a copy, as threads share the model
        while len(jumps) < steps.bit_length():
            doubled = jumps[-1] @ jumps[-1][: self._count]
            doubled[self._count :] += jumps[-1][self._count :]
            jumps.append(doubled)
        self._jumps = jumps
        return jumps
