import json

import numpy as np
import pandas as pd
import pytest

from app.domain.errors import InvalidInputError
from app.domain.plant import Plant
from app.domain.time import format_instant
from app.readers.grids import read_frames, read_layout
from app.readers.options import FileOptions, PointForecastOptions, TimeOptions, WeatherOptions
from app.readers.point_forecasts import read_point_forecasts
from app.readers.weather import read_weather
from benchmarks.datasets import instants
from tests.readers.files import MUNICH, codes, energy_kwh, read

# Where each export was made, as far as is known, and about its plant's size.
SITES = {
    "fronius_solarweb_5min_de.csv": (47.39, 15.09, "Europe/Vienna", 10),
    "enphase_hourly.csv": (52.1, 5.2, "Europe/Amsterdam", 5),
    "sma_webui_counter_5min.csv": (52.1, 5.2, "Europe/Amsterdam", 9),
    "sungrow_day_5min_de.csv": (51.0, 10.0, "Europe/Berlin", 8),
    "home_assistant_history.csv": (-33.8, 18.7, "Africa/Johannesburg", 80),
}


def export(data, name, *settings, **site):
    expected = json.loads((data / "exports" / "expected.json").read_text())[name]
    fields = dict(
        zip(("latitude", "longitude", "timezone", "capacity_kw"), SITES[name], strict=True)
    )
    options = {key: expected[key] for key in settings or expected["user_must_state"]}
    options |= {key: [options[key]] for key in ("column", "sensor") if key in options}
    return read((data / "exports" / name).read_bytes(), Plant(**fields | site), **options), expected


def described(folder, name):
    meta = json.loads((folder / name).read_text(encoding="utf-8"))
    fields = {key: meta[key] for key in Plant.model_fields if key in meta}
    return Plant(**{"capacity_kw": 1} | fields), meta["step_seconds"]


@pytest.mark.parametrize("name", SITES)
@pytest.mark.parametrize("site", [{}, {"latitude": 48.14, "longitude": 11.58}])
def test_exports_give_their_known_readings(data, name, site):
    parsed, expected = export(data, name, **site)
    frame, read_as = parsed.frame, parsed.read_as
    assert read_as.rows == expected["rows_in_file"]
    assert len(frame) == expected["intervals_with_value"]
    assert format_instant(frame.start.iloc[0]) == expected["first_start_utc"]
    assert format_instant(frame.start.iloc[-1]) == expected["last_start_utc"]
    assert energy_kwh(parsed) == pytest.approx(expected["total_energy_kwh"], abs=1e-3)
    assert frame.power_kw.max() == pytest.approx(expected["peak_kw"], abs=1e-3)
    assert read_as.column == [expected["column"]]
    for key in ("step_seconds", "unit", "quantity", "stamp"):
        assert getattr(read_as, key) == expected[key]


@pytest.mark.parametrize("name", ["enphase_hourly.csv", "sungrow_day_5min_de.csv"])
def test_the_production_column_is_found_among_others(data, name):
    parsed, expected = export(data, name, "timezone")
    assert parsed.read_as.column == [expected["column"]]
    assert not codes(parsed) & {"clock_mismatch", "night_output"}


def test_what_an_export_does_not_settle_is_asked_for(data):
    with pytest.raises(InvalidInputError, match=r"goodwe_total_pv_power.*`sensor`"):
        export(data, "home_assistant_history.csv", "unit")
    with pytest.raises(InvalidInputError, match=r"`unit`.*suit this plant as kW"):
        export(data, "home_assistant_history.csv", "sensor")
    with pytest.raises(InvalidInputError, match=r"`column`.*Metering.TotWhOut"):
        export(data, "sma_webui_counter_5min.csv", "timezone")


def test_a_counter_is_recognised_unasked(data):
    parsed, expected = export(data, "sma_webui_counter_5min.csv", "column")
    assert energy_kwh(parsed) == pytest.approx(expected["total_energy_kwh"])


@pytest.mark.parametrize(
    "folder", ["plants/leoben", "plants/pvod_04", "point_forecasts/elia_wind_2017"]
)
def test_our_own_layout_is_read_as_it_stands(data, folder):
    plant, step = described(data / folder, "plant.json" if "plants" in folder else "meta.json")
    path = data / folder / "telemetry.csv.gz"
    parsed, plain = read(path.read_bytes(), plant), pd.read_csv(path)
    assert not parsed.notices
    assert (parsed.frame.seconds == step).all()
    np.testing.assert_array_equal(parsed.frame.start, instants(plain.time))
    np.testing.assert_allclose(parsed.frame.power_kw, plain.power_kw)


def test_weather_in_our_own_layout_is_read_as_it_stands(data):
    folder = data / "plants" / "gefcom_zone1"
    plain = pd.read_csv(folder / "weather.csv.gz")
    plant = described(folder, "plant.json")[0]
    plant = plant.model_copy(update={"extra_inputs": tuple(plain.columns[9:-1])})
    parsed = read_weather((folder / "weather.csv.gz").read_bytes(), plant, WeatherOptions())
    assert not parsed.notices
    np.testing.assert_array_equal(parsed.frame.issued_at, instants(plain.issued_at))
    names = list(plain.columns[1:-1])
    np.testing.assert_allclose(parsed.frame[names], plain[names])


def test_overlapping_forecast_runs_are_all_kept(data):
    folder = data / "point_forecasts" / "uruguay_wind"
    body = (folder / "forecasts.csv.gz").read_bytes()
    frame = read_point_forecasts(
        body, described(folder, "meta.json")[0], PointForecastOptions()
    ).frame
    assert (frame.groupby("issued_at").size() == 72).all()
    assert (len(frame), set(frame.seconds), set(frame.provider)) == (80 * 72, {3600}, {"mtlog"})


@pytest.mark.parametrize(("grid", "period", "step"), [("melpitz", "a", 1), ("plant1", "b", 10)])
def test_grids_keep_their_names_and_gaps(data, grid, period, step):
    folder = data / "grids" / grid
    layout = read_layout((folder / "layout.csv").read_bytes(), FileOptions()).frame
    pd.testing.assert_frame_equal(layout, pd.read_csv(folder / "layout.csv", dtype={"unit": str}))
    path = folder / f"{period}.csv.gz"
    parsed = read_frames(path.read_bytes(), MUNICH, list(layout.unit), TimeOptions())
    assert parsed.read_as.step_seconds == step
    np.testing.assert_allclose(parsed.frame, pd.read_csv(path)[list(layout.unit)])
