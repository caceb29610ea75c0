"""What the latest readings say about the hours to come."""

from dataclasses import dataclass

import numpy as np

from app.domain.arrays import Floats, Ints
from app.domain.known import Known
from app.domain.time import HOUR, MINUTE
from app.learning.quantiles import score_of
from app.methods.jacobi.copula import Belief, Copula, condition
from app.methods.jacobi.outlook import Outlook
from app.methods.jacobi.volatility import SLOT
from app.solar.envelope import Envelope
from app.solar.sun import solar_day

LOOKBACK = 36 * HOUR
# This recent past is read slot by slot, and the rest hour by hour.
_DETAILED = 2 * HOUR
# A reading this old no longer says where the path is.
_FRESH = 10 * MINUTE
# The variance that fast swings and the meter add to a slot's score. Dim light adds much more.
_NOISE = 0.03
_DIM_SHARE = 0.04
_EXTREME_SCORE = 3.0


@dataclass(frozen=True)
class Latest:
    belief: Belief | None = None
    # The instant at which the last reading ended, and its level, if it is fresh.
    instant: int | None = None
    level: float = 0.0


def read_latest(known: Known, envelope: Envelope, outlook: Outlook, copula: Copula) -> Latest:
    starts, ends, power, last_kw = _recent_means(known)
    if not len(starts):
        return Latest()
    middles, scale = (starts + ends) // 2, envelope.mean(starts, ends)
    # Nothing at all in good light is an outage, which says nothing of the sky, unless it snowed.
    snowy = np.interp(middles, outlook.starts, outlook.snow) > 0
    telling = (scale > 0) & ((power > 0) | snowy) & (middles > outlook.starts[0])
    if not telling.any():
        return Latest()
    middles, level = middles[telling], np.maximum(power[telling], 0) / scale[telling]
    scores = score_of(outlook.at(middles)[0], level[:, None])[:, 0]
    noon_kw = envelope.plant.capacity_kw * float(np.exp(envelope.log_correction.mean()))
    noise = _NOISE + (_DIM_SHARE * noon_kw / scale[telling]) ** 2
    scores = np.clip(scores, -_EXTREME_SCORE, _EXTREME_SCORE)
    belief = condition(copula, middles, solar_day(envelope.plant, middles), scores, noise)
    if not telling[-1] or known.as_of - ends[-1] > _FRESH or noise[-1] > 1:
        return Latest(belief)
    start, end, kw = last_kw
    at_reading = float(envelope.mean(np.array([start]), np.array([end]))[0])
    return Latest(belief, int(end), max(kw, 0) / at_reading) if at_reading else Latest(belief)


def _recent_means(known: Known) -> tuple[Ints, Ints, Floats, tuple[int, int, float]]:
    """Starts, ends and mean power of the trustworthy recent spans, and the last reading."""
    detailed = (known.as_of - _DETAILED) // HOUR * HOUR
    hours, readings = known.hours(known.as_of - LOOKBACK, detailed), known.readings(detailed)
    sound = ~hours["curtailed"].to_numpy() & (hours["repeated_seconds"].to_numpy() < HOUR / 2)
    older = [hours[name].to_numpy()[sound] for name in ("first_start", "last_end", "mean_kw")]
    start, seconds, power = (readings[name].to_numpy() for name in ("start", "seconds", "power_kw"))
    stuck = len(power) > 3 and np.ptp(power[len(power) // 3 :]) == 0
    keep = ~readings["curtailed"].to_numpy() & (not stuck)
    start, seconds, power = start[keep], seconds[keep], power[keep]
    if not len(start):
        return older[0], older[1], older[2], (0, 0, 0.0)
    # Slots count back from the last reading, so that the newest one is whole.
    firsts = np.flatnonzero(np.diff((start - start[-1] - seconds[-1]) // SLOT, prepend=-np.inf))
    mean = np.add.reduceat(power * seconds, firsts) / np.add.reduceat(seconds, firsts)
    newer = start[firsts], np.maximum.reduceat(start + seconds, firsts), mean
    starts, ends, means = (np.r_[old, new] for old, new in zip(older, newer, strict=True))
    return starts, ends, means, (int(start[-1]), int(start[-1] + seconds[-1]), float(power[-1]))
