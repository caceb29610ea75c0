"""The most that a plant can deliver."""

import numpy as np
import pandas as pd

from app.domain.arrays import Floats
from app.domain.plant import Plant
from app.solar.power import inverter_limit_kw

# Cold air and the edge of a cloud lift a plant this far above its nameplate.
NAMEPLATE_HEADROOM = 1.15
_PEAK_HEADROOM = 1.02
# A plateau at the top in this share of the hours shows an inverter's limit.
_PLATEAU_SHARE = 0.01
_PLATEAU_WIDTH = 0.01
_PLATEAU_HOURS = 15
_YEAR_OF_HOURS = 4000


def ceiling_kw(plant: Plant, hours: pd.DataFrame) -> float:
    """The stated inverters' limit, or else one learnt from the hours' peaks."""
    stated = inverter_limit_kw(plant)
    if np.isfinite(stated):
        return stated
    peaks = np.sort(hours["max_kw"].to_numpy())
    peaks = peaks[peaks > 0.01 * plant.capacity_kw]
    if not len(peaks):
        return NAMEPLATE_HEADROOM * plant.capacity_kw
    # A lone spike is no evidence of what the plant can do.
    top = float(min(peaks[-1], 1.1 * np.quantile(peaks, 0.998, method="lower")))
    if is_clipped(peaks, top):
        return top
    # A short history may not have seen the best season yet.
    unseen = plant.capacity_kw if len(peaks) < _YEAR_OF_HOURS else 0.0
    return max(_PEAK_HEADROOM * top, unseen)


def is_clipped(peaks_kw: Floats, top_kw: float) -> bool:
    """Whether the hours' peaks pile up at `top_kw`."""
    at_top = np.count_nonzero(peaks_kw >= (1 - _PLATEAU_WIDTH) * top_kw)
    return bool(at_top >= max(_PLATEAU_HOURS, _PLATEAU_SHARE * len(peaks_kw)))
