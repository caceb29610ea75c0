import json

import numpy as np
import pandas as pd
import pytest

from app.domain.errors import InvalidInputError
from app.readers.options import WeatherOptions
from app.readers.weather import read_weather
from tests.readers.files import MUNICH, as_bytes, at, clear_days, codes, lines

NOON = at("2026-05-12T10:00Z")


def read(body, plant=MUNICH, **options):
    return read_weather(as_bytes(body), plant, WeatherOptions(**options))


def every(seconds, header, *columns, first=NOON):
    times = first + seconds * np.arange(len(columns[0]))
    return lines(f"time;{header}", times, *columns, separator=";")


@pytest.mark.parametrize(
    ("header", "cell", "name", "value"),
    [
        ("Cloud cover (okta)", "6", "cloud_cover_pct", 75),
        ("Bedeckungsgrad [Achtel]", "9", "cloud_cover_pct", 100),
        ("Cloud", "4/8", "cloud_cover_pct", 50),
        ("Total sky cover (tenths)", "3", "cloud_cover_pct", 30),
        ("Solar radiation (MJ/m²)", "1.8", "ghi_wm2", 500),
        ("ghi_mj_m2", "1.8", "ghi_wm2", 500),
        ("Globalstrahlung [J/cm2]", "180", "ghi_wm2", 500),
        ("GHI", "500", "ghi_wm2", 500),
        ("Diffuse radiation (Wh/m^2)", "120", "dhi_wm2", 120),
        ("Wind speed (km/h)", "36", "wind_speed_ms", 10),
        ("wind_speed_kmh", "36", "wind_speed_ms", 10),
        ("Wind speed (0.1 m/s)", "45", "wind_speed_ms", 4.5),
        ("Wind speed (10 m) [m/s]", "4", "wind_speed_ms", 4),
        ("Wind", "10 mph", "wind_speed_ms", 4.4704),
        ("Wind (kt)", "10", "wind_speed_ms", 5.14444),
        ("wind_direction_deg", "WSW", "wind_direction_deg", 247.5),
        ("Wind direction", "North-east", "wind_direction_deg", 45),
        ("Temperature (°F)", "50", "temperature_c", 10),
        ("t2m [K]", "283.15", "temperature_c", 10),
        ("Lufttemperatur", "10,5 °C", "temperature_c", 10.5),
        ("Relative humidity", "103", "humidity_pct", 100),
        ("Pressure (inHg)", "29.92", "pressure_hpa", 1013.21),
        ("pressure_hpa", "1.013", "pressure_hpa", 1013),
        ("Rain (in)", "0.1", "precipitation_mm", 2.54),
        ("Sunshine (h)", "0.5", "sunshine_minutes", 30),
    ],
)
def test_the_units_of_public_reports(header, cell, name, value):
    assert list(read(every(3600, header, [cell] * 2)).frame[name]) == pytest.approx(
        [value] * 2, 1e-5
    )


def test_the_letter_o_is_east_or_west_by_its_company():
    for points, degrees in ((["NO", "SW"], [45, 225]), (["NO", "SE"], [315, 135])):
        assert list(read(every(3600, "Windrichtung", points)).frame.wind_direction_deg) == degrees
    with pytest.raises(InvalidInputError, match="east or west"):
        read(every(3600, "Windrichtung", ["NO", "S"]))


def test_finer_rows_become_means_sums_and_angles():
    header = "temperature_c;precipitation_mm;wind_direction_deg;Radiation (MJ/m2)"
    frame = read(every(1800, header, [10, 12], [1, 2], [350, 20], [0.9, 1.8])).frame
    assert frame.drop(columns="issued_at").to_dict("records") == [
        {
            "start": NOON,
            "temperature_c": 11,
            "precipitation_mm": 3,
            "wind_direction_deg": 5,
            "ghi_wm2": 750,
        }
    ]


def test_hours_of_a_half_hour_zone_are_split_and_keep_their_sums():
    body = every(
        3600, "ghi_wm2;precipitation_mm", [0, 400, 600, 0], [0, 2, 4, 0], first=NOON + 1800
    )
    frame = read(body).frame
    assert list(frame.start - NOON) == [0, 3600, 7200, 10800, 14400]
    assert list(frame.ghi_wm2) == [0, 200, 500, 300, 0]
    assert list(frame.precipitation_mm) == [0, 1, 3, 2, 0]


def test_coarse_light_follows_the_sun_and_keeps_its_energy():
    hourly = 200 * clear_days("2026-05-12", 1, 60)
    coarse = hourly.resample("3h").mean()
    frame = read(lines("time,ghi_wm2,precipitation_mm", coarse.index, coarse, [3] * 8)).frame
    assert frame.ghi_wm2.sum() == pytest.approx(hourly.sum())
    np.testing.assert_allclose(frame.ghi_wm2, hourly, atol=5)
    np.testing.assert_allclose(frame.precipitation_mm, 1)


def test_issues_stay_apart_and_a_row_without_one_is_an_observation():
    times = ["2026-10-25 01:00", "2026-10-25 02:00", "2026-10-25 02:00", "2026-10-25 03:00"]
    issues = np.repeat(["2026-10-24T00:00Z", "2026-10-24T12:00Z", ""], 4)
    parsed = read(lines("time,issued_at,temperature_c", times * 3, issues, range(12)))
    assert not parsed.notices
    assert list(parsed.frame.temperature_c) == [0, 4, 8, 1, 5, 9, 2, 6, 10, 3, 7, 11]
    expected = [at("2026-10-24T00:00Z"), at("2026-10-24T12:00Z"), np.nan]
    np.testing.assert_array_equal(parsed.frame.issued_at[:3], expected)


@pytest.mark.parametrize("blank", ["null", "-999"])
def test_missing_light_is_never_darkness(blank):
    frame = read(every(3600, "ghi_wm2", [600, blank, 640])).frame
    np.testing.assert_array_equal(frame.ghi_wm2, [600, np.nan, 640])


def test_values_in_another_unit_are_refused():
    with pytest.raises(InvalidInputError, match=r"'283' in line 2.*unit"):
        read(every(3600, "temperature_c", [283, 284]))


def test_the_user_says_what_a_cryptic_column_holds():
    body = every(3600, "Q;Wind speed;Dew point (°C);aod", [180, 90], [36, 18], [5, 5], [0.1, 0.2])
    plant = MUNICH.model_copy(update={"extra_inputs": ("aod",)})
    parsed = read(body, plant, column=["ghi_wm2=Q [J/cm2]"], stamp="start")
    assert parsed.frame.iloc[0, 2:].to_dict() == {"ghi_wm2": 500, "aod": 0.1}
    assert codes(parsed) == {"unclear_columns", "ignored_columns"}
    assert read(body, column=["wind_speed_ms=Wind speed [km/h]"]).frame.wind_speed_ms[0] == 10


def test_the_sun_shows_that_a_report_stamps_the_end_of_each_hour():
    light = 200 * clear_days("2026-03-05", 10, 60)
    frame = read(lines("Time,GHI (W/m2)", light.index + pd.Timedelta("1h"), light)).frame
    assert frame.start[0] == light.index[0].timestamp()


def test_columns_of_json_with_their_units_and_zone_beside_them():
    document = {
        "latitude": 48.1,
        "timezone": "GMT",
        "hourly_units": {"time": "iso8601", "wind_speed_10m": "km/h", "wind_gusts_10m": "km/h"},
        "hourly": {
            "time": ["2026-05-12T10:00", "2026-05-12T11:00"],
            "wind_speed_10m": [36, None],
            "wind_gusts_10m": [72, 72],
        },
    }
    frame = read(json.dumps(document)).frame
    assert (frame.start[0], frame.wind_speed_ms[0]) == (NOON, 10)
