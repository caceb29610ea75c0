"""How far to trust each model at each lead, and how wrong the blend then is.

Both are learnt from the models' forecasts over the recent past. All is in normalised power.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.optimize import nnls

from app.domain.arrays import Floats, Ints

MODELS = 3  # the field, the upwind SDE and the shift; persistence takes the weight that they leave
# Their weights before any evidence, give or take. The field leads, as it never fails badly.
_PRIOR_WEIGHTS, _PRIOR_DEVIATION = np.array([0.55, 0.25, 0.2]), 0.4
# A lead is judged on its own errors once the past holds this many stretches of its length.
_FEWEST_STRETCHES = 3
# With no errors to go by: a random walk as large as Iversen et al.'s error at 60 s.
_UNTRAINED_SPREAD_PER_ROOT_SECOND = 0.01
# A calm spell narrows the bands only so far, since it may end at any time.
_LASTING_ACTIVITY = 0.3
_SURGE = 9  # times the usual activity: changes of three times the usual size
# The empirical correlation of the leads is mixed with this share of a random walk's.
_WALK_SHARE = 0.1
_TINY = 1e-12


@dataclass(frozen=True)
class Blend:
    plant_weights: Floats  # [leads, MODELS], for the change of the sum
    unit_weights: Floats  # [leads, MODELS], for a unit's departure from that
    plant_spread: Floats  # [leads], the root mean square error at the usual activity
    unit_spread: Floats  # [leads, units]
    correlation: Floats  # [leads, leads], of the sum's errors
    usual_activity: Floats  # a scalar; 0 if it is not known

    def spreads(self, activity: Floats, step: int, lead_seconds: Ints) -> Floats:
        """`[leads, 1 + units]`: of the sum and then of each unit, at this scalar activity."""
        usual = float(self.usual_activity)
        spreads = np.column_stack([self.plant_spread, self.unit_spread]) * _unrest(activity, usual)
        # The errors of a calm past say nothing about the first cloud after it.
        surge = max(float(activity) - _SURGE * usual, 0) / step
        walk = min(surge**0.5, _UNTRAINED_SPREAD_PER_ROOT_SECOND) * np.sqrt(lead_seconds)
        return np.asarray(np.maximum(spreads, walk[:, None]))


def _unrest(activity: Floats, usual: float) -> Floats:
    relative = activity / usual if usual > _TINY else np.ones_like(activity)
    return np.asarray(np.sqrt((relative + _LASTING_ACTIVITY) / (1 + _LASTING_ACTIVITY)))


def activity(values: Floats, span: int) -> Floats:
    """The units' mean squared change from frame to frame, over the `span` frames up to each."""
    squares = np.mean(np.diff(values, axis=0, prepend=values[:1]) ** 2, axis=1)
    return np.asarray(np.maximum(uniform_filter1d(squares, span, origin=(span - 1) // 2), 0))


def mix(changes: Floats, shares: Floats, plant_weights: Floats, unit_weights: Floats) -> Floats:
    """One change `[origins, units]` from those of the models, `[MODELS, origins, units]`."""
    plant = (changes @ shares)[..., None]
    departures = np.tensordot(unit_weights, changes - plant, 1)
    return np.asarray(np.tensordot(plant_weights, plant, 1) + departures)


@dataclass(frozen=True)
class Trial:
    """The past forecasts at one lead."""

    changes: Floats  # [MODELS, origins, units], as forecast
    outcome: Floats  # [origins, units], as it came; rows are NaN where that is not known
    stretches: float  # how many times the lead fits in the past: its independent errors


def learn_blend(
    trials: Iterable[Trial], lead_seconds: Ints, shares: Floats, activities: Floats
) -> Blend:
    """`trials` follow the leads, and may end early. `activities` belong to their origins."""
    weights = np.full((2, len(lead_seconds), MODELS), _PRIOR_WEIGHTS)
    usual = float(activities.mean()) if len(activities) else 0.0
    unrest = _unrest(activities, usual)[:, None]
    errors, spreads = [], []
    for row, trial in enumerate(trials):
        known = ~np.isnan(trial.outcome[:, 0])
        if trial.stretches < _FEWEST_STRETCHES or known.sum() < _FEWEST_STRETCHES:
            break
        weights[:, row:] = _weights(trial.changes[:, known], trial.outcome[known], shares, trial)
        error = (trial.outcome - mix(trial.changes, shares, *weights[:, row])) / unrest
        errors.append(error @ shares)
        # Weights and spread were fitted to these same errors, so new ones will be larger.
        optimism = 1 + (MODELS + 1) / trial.stretches
        squares = np.column_stack([errors[-1], error])[known] ** 2
        spreads.append(np.sqrt(optimism * squares.mean(axis=0)))
    spread = _extended(spreads, lead_seconds, 1 + len(shares))
    correlation = _correlation(errors, lead_seconds)
    return Blend(weights[0], weights[1], spread[:, 0], spread[:, 1:], correlation, np.array(usual))


def _weights(changes: Floats, outcome: Floats, shares: Floats, trial: Trial) -> Floats:
    plant, plant_outcome = changes @ shares, outcome @ shares
    departures = (changes - plant[..., None]).reshape(MODELS, -1)
    departed = (outcome - plant_outcome[:, None]).ravel()
    # Neighbours err together, so a plant counts for far fewer units than it has.
    for_units = _regress(departures, departed, trial.stretches * np.sqrt(len(shares)))
    return np.array([[_regress(plant, plant_outcome, trial.stretches)], [for_units]])


def _regress(forecasts: Floats, outcome: Floats, samples: float) -> Floats:
    """The most probable weights, none negative, if the errors count as `samples` independent."""
    prior = _PRIOR_WEIGHTS
    pull = (np.mean((outcome - prior @ forecasts) ** 2) + _TINY) / samples / _PRIOR_DEVIATION**2
    root = np.linalg.cholesky(forecasts @ forecasts.T / len(outcome) + pull * np.eye(MODELS))
    target = np.linalg.solve(root, forecasts @ outcome / len(outcome) + pull * prior)
    return np.asarray(nnls(root.T, target)[0])


def _extended(spreads: Sequence[Floats], lead_seconds: Ints, width: int) -> Floats:
    """Spreads that never shrink with the lead, and grow like a random walk's past the last."""
    if not spreads:
        return np.outer(_UNTRAINED_SPREAD_PER_ROOT_SECOND * np.sqrt(lead_seconds), np.ones(width))
    growth = np.sqrt(lead_seconds[len(spreads) :] / lead_seconds[len(spreads) - 1])
    return np.maximum.accumulate(np.vstack([*spreads, np.outer(growth, spreads[-1])]))


def _correlation(errors: Sequence[Floats], lead_seconds: Ints) -> Floats:
    walk = np.sqrt(
        np.minimum.outer(lead_seconds, lead_seconds) / np.maximum.outer(lead_seconds, lead_seconds)
    )
    if not errors:
        return np.asarray(walk)
    count, known = len(errors), np.nan_to_num(errors)
    products = known @ known.T + _TINY * np.eye(count)
    seen = products / np.sqrt(np.outer(np.diag(products), np.diag(products)))
    correlation = walk.copy()
    correlation[:count, :count] += (1 - _WALK_SHARE) * (seen - walk[:count, :count])
    # Later leads go on from the last one that was seen.
    correlation[:count, count:] = np.outer(correlation[:count, count - 1], walk[count - 1, count:])
    correlation[count:, :count] = correlation[:count, count:].T
    return np.asarray(correlation)
