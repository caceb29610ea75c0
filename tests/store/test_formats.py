"""Opens a database of every stored format that was released, and gets each method's old forecast.

For a new `models.FORMAT_VERSION`, write its files: `python -m tests.store.test_formats`.
Never write a released version's files again: they stand for the databases that users have.
"""

import json
import lzma
import tempfile
from pathlib import Path

import numpy as np
import pytest

from app.domain.series import POINT_FORECASTS, readings_frame
from app.domain.time import DAY, HOUR
from app.methods.catalogue import LEARNT_METHODS
from app.services.backup import back_up, restore
from app.services.forecast import ForecastRequest, outlook
from app.services.train import train
from app.solar.power import mean_clear_sky_kw
from app.solar.sky import clear_sky
from app.store import models, point_forecasts, readings, weather
from tests.databases import NOW, Clock, open_context
from tests.store.stored import add_plant, weather_rows, write

FOLDER = Path(__file__).with_name("formats")
VERSIONS = range(1, models.FORMAT_VERSION + 1)
# Sums differ in their last digits between processors; a misread model is off by far more.
TOLERANCE_KW = 0.01


def forecast(context, method):
    edges = NOW + np.arange(37) * HOUR
    with outlook(context, "roof", ForecastRequest(method=method, as_of=NOW)) as seen:
        bands = seen.forecast(edges[0], edges[-1]).bands(edges, np.array([0.1, 0.5, 0.9]))
    return np.column_stack([bands.mean_kw, bands.quantiles_kw])


@pytest.mark.parametrize("version", VERSIONS)
def test_an_old_database_gives_the_same_forecast(version, backend, empty_database_url, tmp_path):
    file = tmp_path / "old.sqlite"
    file.write_bytes(lzma.decompress((FOLDER / f"{version}.db.xz").read_bytes()))
    with open_context(
        f"sqlite:///{file}" if backend == "sqlite" else empty_database_url
    ) as context:
        if backend == "postgresql":
            restore(context, file)
        expected = json.loads((FOLDER / f"{version}.json").read_text())
        for method, table in expected.items():
            assert np.max(table) > 1
            assert forecast(context, method) == pytest.approx(np.array(table), abs=TOLERANCE_KW)


def invent_plant(context):
    """A month of made-up cloud, forecast with an error, and all else that some method needs."""
    rng, plant = np.random.default_rng(0), add_plant(context, tilt=30, azimuth=180)
    hours = np.arange(NOW - 30 * DAY, NOW + 2 * DAY, HOUR)
    cloud = np.repeat(rng.random(len(hours) // 12), 12)
    foreseen = np.clip(cloud + rng.normal(0, 0.15, len(hours)), 0, 1)
    rows = weather_rows(
        hours, hours // DAY * DAY - 2 * DAY, cloud_cover_pct=(100 * foreseen).round()
    )
    write(context, weather.put, plant, rows)

    starts = np.arange(hours[0], NOW, 900)
    clearness = (1 - 0.8 * np.repeat(cloud, 4)[: len(starts)]) * rng.uniform(0.9, 1, len(starts))
    power = mean_clear_sky_kw(plant.description, starts, starts + 900) * clearness
    write(context, readings.put, plant, readings_frame(starts, 900, power.round(2)))

    past = np.arange(hours[0] - 370 * DAY, hours[0], HOUR)
    light = clear_sky(plant.description, past + HOUR / 2).ghi * rng.uniform(0.2, 1, len(past))
    write(context, weather.put, plant, weather_rows(past, np.nan, ghi_wm2=light.round()))
    bought_kw = mean_clear_sky_kw(plant.description, hours, hours + HOUR) * (1 - 0.8 * foreseen)
    bought = rows[["start", "issued_at"]].assign(seconds=HOUR, provider="vendor")
    bought = bought.assign(power_kw=bought_kw.round(2), lower_kw=np.nan, upper_kw=np.nan)
    write(context, point_forecasts.put, plant, bought.astype(POINT_FORECASTS))


def write_current_version():
    name = FOLDER / str(models.FORMAT_VERSION)
    with (
        tempfile.TemporaryDirectory() as folder,
        open_context(f"sqlite:///{folder}/new", Clock()) as context,
    ):
        invent_plant(context)
        for method in LEARNT_METHODS:
            train(context, "roof", method, NOW, lambda _: None)
        back_up(context, Path(folder, "backup"))
        name.with_suffix(".db.xz").write_bytes(lzma.compress(Path(folder, "backup").read_bytes()))
        tables = {method: forecast(context, method).round(4).tolist() for method in LEARNT_METHODS}
        name.with_suffix(".json").write_text(json.dumps(tables) + "\n")


if __name__ == "__main__":
    write_current_version()
