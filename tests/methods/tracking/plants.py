"""Invented plants whose errors have a known law."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from app.domain.known import Known
from app.domain.memory import MemoryRecords
from app.domain.plant import Plant
from app.domain.series import POINT_FORECASTS, readings_frame
from app.domain.time import DAY, HOUR
from app.methods import catalogue
from app.solar.power import mean_clear_sky_kw
from tests.scoring.plants import ROOF

FARM = Plant(latitude=54, longitude=7, timezone="UTC", capacity_kw=1000, kind="wind")
BEGIN = 1_740_787_200  # 2025-03-01
DAYS = 70
# The evening before the last day with readings.
EVENING = BEGIN + (DAYS - 1) * DAY - 6 * HOUR
TOMORROW = EVENING + 6 * HOUR
# The deviations of two providers' independent errors, as shares of the scale.
ERRORS = {"good": 0.04, "poor": 0.08}


def wander(rng, shape, kept):
    """Standard normals that keep this share of themselves from one to the next."""
    noise = rng.standard_normal(shape)
    noise[..., 0] /= np.sqrt(1 - kept**2)
    return lfilter([np.sqrt(1 - kept**2)], [1, -kept], noise)


@cache
def invented(kind="wind", step=HOUR):
    """Each day is forecast at noon the day before."""
    rng, start = np.random.default_rng(1), np.arange(BEGIN, BEGIN + DAYS * DAY, step)
    plant = FARM if kind == "wind" else ROOF
    scale = 1000 if kind == "wind" else mean_clear_sky_kw(ROOF, start, start + step)
    state = 0.5 + 0.3 * np.tanh(wander(rng, len(start), 0.95 ** (step / HOUR)))
    issues = {"start": start, "seconds": step, "issued_at": start // DAY * DAY - 12 * HOUR}
    frames = [
        pd.DataFrame({**issues, "provider": name, "lower_kw": np.nan, "upper_kw": np.nan}).assign(
            power_kw=scale * (state + size * wander(rng, len(start), 0.8 ** (step / HOUR)))
        )
        for name, size in ERRORS.items()
    ]
    forecasts = pd.concat(frames).sort_values("start", ignore_index=True)
    return MemoryRecords(
        plant,
        readings_frame(start, step, scale * state),
        all_point_forecasts=forecasts[list(POINT_FORECASTS)].astype(POINT_FORECASTS),
    )


def train(records, method, as_of=EVENING):
    return catalogue.train(method, Known(records, as_of), lambda _: None, lambda _: None)


@cache
def trained(kind="wind", step=HOUR):
    return train(invented(kind, step), "tracking")


def forecast(records, *models, method="auto", as_of=EVENING, start=TOMORROW, days=1):
    load = {model.method: model for model in models}.get
    return catalogue.forecast(method, Known(records, as_of), load, start, start + days * DAY)


def with_forecasts(records, change):
    return replace(records, all_point_forecasts=change(records.all_point_forecasts.copy()))


def without_forecasts(records):
    return with_forecasts(records, lambda rows: rows[:0])


def hours_of(start=TOMORROW, days=1, step=HOUR):
    return np.arange(start, start + days * DAY + 1, step)


def band(made, edges=None):
    """The 0.1 and the 0.9 quantiles."""
    return made.bands(hours_of() if edges is None else edges, np.array([0.1, 0.9])).quantiles_kw.T
