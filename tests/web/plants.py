"""Plants in known states, put straight into the store so that no weather is ever fetched."""

import numpy as np
import pandas as pd

from app.domain.plant import Plant
from app.domain.series import readings_frame
from app.domain.time import DAY, HOUR, MINUTE
from app.scoring.pairs import LEVELS
from app.solar.sun import sun_position
from app.store import issued_forecasts, plants, readings, weather
from tests.api.serving import ROOF

STEP = 15 * MINUTE
HTML_NAME = '<img src=x onerror="alert(1)"><b>Roof</b>'


def light(plant, instants):
    """From 0 to 1: the sun's height under clouds that come and go."""
    clouds = 0.7 + 0.2 * np.sin(instants / 41_000) + 0.1 * np.sin(instants / 9_000)
    return np.maximum(sun_position(plant.description, instants).cos_zenith, 0) * clouds


def output_kw(plant, starts, seconds):
    return 0.85 * plant.description.capacity_kw * light(plant, starts + seconds / 2)


def add_plant(context, plant_id, **description):
    with context.database.writing() as connection:
        return plants.put(connection, plant_id, Plant(**ROOF | description), context.now())[0]


def add_readings(context, plant, start, end):
    starts = np.arange(start, end, STEP)
    jitter = np.random.default_rng(0).uniform(0.9, 1.1, len(starts))
    with context.database.writing() as connection:
        rows = readings_frame(starts, STEP, output_kw(plant, starts, STEP) * jitter)
        readings.put(connection, plant, rows)


def add_weather(context, plant, start, end, issued_at):
    """Each hour is issued a day ahead, or at `issued_at` if that is earlier."""
    starts = np.arange(start, end, HOUR)
    rows = pd.DataFrame(
        {
            "start": starts,
            "issued_at": np.minimum(starts // DAY * DAY - DAY, issued_at).astype(float),
            "ghi_wm2": 950 * light(plant, starts + HOUR / 2),
            "temperature_c": 18.0,
        }
    )
    rows.loc[starts >= issued_at, "issued_at"] = issued_at
    with context.database.writing() as connection:
        weather.put(connection, plant, rows, plant.description.weather_provider)


def add_forecasts(context, plant, as_ofs, factor=1.0):
    """Kept forecasts of two days, whose 90% band is `factor` times the output, give or take 45%."""
    with context.database.writing() as connection:
        for as_of in as_ofs:
            edges = as_of + HOUR * np.arange(49)
            arrays = {
                "edges": edges,
                "quantiles_kw": factor * np.outer(output_kw(plant, edges[:-1], HOUR), LEVELS + 0.5),
                "midnights": edges[:1],
                "quantiles_kwh": np.empty((0, len(LEVELS))),
            }
            window = int(edges[0]), int(edges[-1])
            issued_forecasts.add(connection, plant, "auto", int(as_of), window, arrays)
