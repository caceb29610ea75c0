"""A spring of the demo's real plant, which comes with pvanalytics and so is always at hand."""

from functools import cache

import pandas as pd

from app.domain.time import DAY, HOUR, format_instant, format_instants
from app.services import demo
from tests.api.serving import ok

PLANT = "/v1/plants/golden"
INVERTER_KW = 2.6
DATE = str(demo.DAY)
MIDNIGHT = demo.AS_OF + 6 * HOUR
EVENING = format_instant(demo.AS_OF)
DAY_AHEAD = {"date": DATE, "as_of": EVENING}


def at(hours):
    """That many hours into `DATE`, on the plant's clock."""
    return format_instant(MIDNIGHT + round(hours * HOUR))


def _spring(rows):
    rows = rows[rows["start"].between(MIDNIGHT - 60 * DAY, MIDNIGHT + 4 * DAY - 1)]
    return rows.assign(time=format_instants(rows["start"].to_numpy()))


@cache
def readings():
    rows = _spring(demo.read_readings())
    return pd.DataFrame(
        {"time": rows["time"], "power_kw": rows["power_kw"].clip(upper=INVERTER_KW)}
    )


@cache
def weather():
    """The observations, passed off as forecasts that were issued three days ahead."""
    rows = _spring(demo.read_weather())
    issued_at = format_instants(rows["start"].to_numpy() // DAY * DAY - 3 * DAY)
    return rows.assign(issued_at=issued_at).drop(columns="start")


def post(client, series, table):
    return ok(client.post(f"{PLANT}/{series}", content=table.to_csv(index=False)))


def load(client):
    ok(client.put(PLANT, json=demo.PLANT.model_dump(mode="json") | {"inverter_kw": INVERTER_KW}))
    post(client, "telemetry", readings())
    post(client, "weather", weather())
