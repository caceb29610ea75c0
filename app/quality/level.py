"""Lasting changes of a plant's level: a lost string, a new array.

Two figures describe each day. Its best hour over the clear sky needs no weather, but falls on dull
days. Its energy over the physical model's allows for dull days, but carries the forecast's error.
A change is a day at which both are far likelier under two levels than under one.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter1d

from app.domain.arrays import Bools, Floats, Ints
from app.quality.evidence import Evidence

# Days compared on each side: enough to outlast a dull spell, too few for the season to move.
_WINDOW = 21
_FEWEST_DAYS_BEFORE = 7
_FEWEST_DAYS_AFTER = 3
# Smaller steps cannot be told from soiling and haze, and recalibration follows them anyway.
_SMALLEST_STEP = np.log(1.3)
# Natural logarithm of the likelihood ratio.
_CERTAINTY = 18.0
_GRID_STEP = 0.025
_CLEAR_DAY_SCATTER = 0.08
_DULL_DAY_DEPTH = 0.5
_STRAY_DAY_DENSITY = 0.01


@dataclass(frozen=True)
class Change:
    row: int  # the first row at the new level
    factor: float


def stated_gain(evidence: Evidence) -> Floats:
    """The last stated capacity over each hour's; 1 where the readings state none."""
    capacity = np.asarray(evidence.hours["capacity_kw"])
    stated = capacity > 0
    if not stated.any():
        return np.ones(len(capacity))
    held = capacity[stated][np.maximum(np.cumsum(stated) - 1, 0)]
    return np.asarray(held[-1] / held)


def find_changes(evidence: Evidence, power_kw: Floats, usable: Bools) -> list[Change]:
    days, best_hour, energy, brightness = _daily_figures(evidence, power_kw, usable)
    if len(days) < _FEWEST_DAYS_BEFORE + _FEWEST_DAYS_AFTER:
        return []
    peak_score, peak_step = _scan(_peak_likelihood(best_hour, brightness))
    score, step = 1.5 * peak_score, peak_step
    if np.isfinite(energy).any():
        energy_score, energy_step = _scan(_energy_likelihood(energy, brightness))
        told = energy_score > 0
        agree = peak_step * energy_step > 0.5 * _SMALLEST_STEP**2
        both = 2 * np.sqrt(peak_score * energy_score) * agree
        score = np.where(told, both, score)
        step = np.where(told, (peak_step + energy_step) / 2, step)
    score = score * (np.abs(step) >= _SMALLEST_STEP)
    found = (score >= _CERTAINTY) & (score == maximum_filter1d(score, _WINDOW))
    return [
        Change(int(evidence.day_firsts[days[at]]), float(np.exp(step[at])))
        for at in np.flatnonzero(found)
    ]


def _daily_figures(
    evidence: Evidence, power_kw: Floats, usable: Bools
) -> tuple[Ints, Floats, Floats, Floats]:
    """The days that can be judged, their two figures as logarithms, and the weather's promise."""
    clear = evidence.clear_kw
    middle = (clear > 0.5 * evidence.daily_max(clear)[evidence.day]) & (evidence.elevation > 10)
    counted = middle & usable
    produced = evidence.daily_sum(power_kw * counted)
    enough = evidence.daily_sum(counted) >= np.maximum(3, 0.7 * evidence.daily_sum(middle))
    days = np.flatnonzero(enough & (produced > 0))
    best_hour = evidence.daily_max(np.where(counted, power_kw / np.maximum(clear, 1e-9), 0))[days]
    expected = evidence.daily_sum(np.where(counted, evidence.expected_kw, 0))[days]
    brightness = expected / evidence.daily_sum(clear * counted)[days]
    energy = produced[days] / np.where(expected > 0, expected, np.nan)
    return days, np.log(best_hour), np.log(energy), np.nan_to_num(brightness, nan=0.6).clip(0, 1)


def _deviations(values: Floats) -> Floats:
    """`[days, levels]`: each value less each level that the plant may be at."""
    centre = np.nanmedian(values)
    low, high = np.clip([np.nanmin(values), np.nanmax(values)], centre - 3, centre + 3)
    return np.asarray(values[:, None] - np.arange(low, high + 2 * _GRID_STEP, _GRID_STEP))


def _peak_likelihood(best_hour: Floats, brightness: Floats) -> Floats:
    """A day's best hour is near the level if the sun came out, and anywhere below it if not."""
    gap = _deviations(best_hour)
    sunny = (0.1 + 0.6 * brightness)[:, None]
    near = np.exp(-0.5 * (gap / _CLEAR_DAY_SCATTER) ** 2) / (
        _CLEAR_DAY_SCATTER * np.sqrt(2 * np.pi)
    )
    below = np.exp(-np.abs(gap) / _DULL_DAY_DEPTH) / _DULL_DAY_DEPTH * (gap < 0)
    return np.asarray(np.log(sunny * near + (1 - sunny) * below + _STRAY_DAY_DENSITY))


def _energy_likelihood(energy: Floats, brightness: Floats) -> Floats:
    """Student's t with three degrees of freedom, as wide as this plant's weather is wrong."""
    width = 1 + 2 * (1 - brightness)
    moves = np.abs(np.diff(energy)) / np.hypot(width[1:], width[:-1])
    moves = moves[np.isfinite(moves)]
    scatter = np.maximum(1.5 * width * (np.median(moves) if len(moves) else 1.0), 0.08)
    return np.nan_to_num(-2 * np.log1p((_deviations(energy) / scatter[:, None]) ** 2 / 3))


def _scan(likelihood: Floats) -> tuple[Floats, Floats]:
    """For each day, the log-likelihood that a new level from then on gains, and the step to it."""
    count = len(likelihood)
    total = np.vstack([np.zeros(likelihood.shape[1]), np.cumsum(likelihood, axis=0)])
    day = np.arange(count)
    before = total[day] - total[np.maximum(day - _WINDOW, 0)]
    after = total[np.minimum(day + _WINDOW, count)] - total[day]
    score = before.max(axis=1) + after.max(axis=1) - (before + after).max(axis=1)
    score *= (day >= _FEWEST_DAYS_BEFORE) & (day <= count - _FEWEST_DAYS_AFTER)
    return score.clip(0), _GRID_STEP * (after.argmax(axis=1) - before.argmax(axis=1))
