"""Plans a battery a day ahead from reduced scenarios, and replays what each plan would have cost.

    KEY=... python examples/battery_schedule.py roof 2026-06-01 2026-06-30

A site has a steady load, a solar plant and a battery. The battery's schedule is fixed at 18:00 the
evening before, and the grid takes up the rest. Buying costs more than selling earns, so a plan
gains from knowing how wrong the forecast may be. Train the plant with `until` before the first day.
"""

import io
import os
from argparse import ArgumentParser

import httpx
import numpy as np
import pandas as pd
from scipy.optimize import linprog

# Sizes for each kW of the plant's nameplate.
LOAD_KW, BATTERY_KW, BATTERY_KWH = 0.3, 0.4, 1.0
EFFICIENCY = 0.95  # each way
# Prices of a kWh, by the local hour.
BUY = np.repeat([0.12, 0.20, 0.30, 0.20, 0.12], [7, 10, 5, 1, 1])
SELL = 0.04
DRAWN, KEPT = 1000, 10


def plan(solar, probability, buy):
    """The battery's hourly draw that costs least on average over `solar[scenarios, hours]`.

    The unknowns are each hour's charge and discharge, then each scenario's purchases. Since all
    that is left over is sold, a purchase costs `buy - SELL` beyond what selling would have earned.
    """
    count, hours = solar.shape
    so_far, each_hour = np.tri(hours), np.tile(np.eye(hours), (count, 1))
    stored = np.hstack([EFFICIENCY * so_far, -so_far / EFFICIENCY, np.zeros((hours, solar.size))])
    bought = np.hstack([each_hour, -each_hour, -np.eye(solar.size)])
    best = linprog(
        np.r_[np.repeat([SELL, -SELL], hours), np.outer(probability, buy - SELL).ravel()],
        A_ub=np.vstack([stored, -stored, bought]),
        b_ub=np.r_[np.repeat([BATTERY_KWH, 0], hours), solar.ravel() - LOAD_KW],
        bounds=[(0, BATTERY_KW)] * (2 * hours) + [(0, None)] * solar.size,
    )
    return best.x[:hours] - best.x[hours : 2 * hours]


def cost(draw, solar, buy):
    from_grid = LOAD_KW + draw - solar
    return float(np.where(from_grid > 0, buy, SELL) @ from_grid)


def replay_day(get, plant, day):
    """What each plan cost, or None if the meter has a gap in daylight."""
    zone, size = plant["timezone"], plant["capacity_kw"]
    evening = (day - pd.Timedelta(hours=6)).tz_localize(zone)
    asked = {"date": str(day.date()), "as_of": evening.isoformat(), "step": "1h"}
    drawn = get("/scenarios", count=DRAWN, reduce_to=KEPT, **asked).json()
    scenarios = np.array([each["power_kw"] for each in drawn["scenarios"]]) / size
    probability = np.array([each["probability"] for each in drawn["scenarios"]])
    intervals = get("/forecast", quantiles="0.5", **asked).json()["intervals"]
    median = np.array([each["quantiles_kw"]["0.5"] for each in intervals]) / size

    starts = pd.to_datetime(drawn["starts"])
    table = get("/telemetry", start=intervals[0]["start"], end=intervals[-1]["end"], format="csv")
    readings = pd.read_csv(io.StringIO(table.text))
    hour = starts.searchsorted(pd.to_datetime(readings["time"], utc=True), "right") - 1
    measured = readings["power_kw"].groupby(hour).mean().reindex(range(len(starts))) / size
    if measured[median > 0].isna().any():
        return None
    solar, buy = measured.fillna(0).to_numpy(float), BUY[starts.tz_convert(zone).hour]
    draws = {
        "no battery": 0,
        "median": plan(median[None], [1], buy),
        "scenarios": plan(scenarios, probability, buy),
        "perfect foresight": plan(solar[None], [1], buy),
    }
    return {name: size * cost(draw, solar, buy) for name, draw in draws.items()}


def replay(client, plant_id, first, last):
    """A row for each day, and a column for each plan."""

    def get(route, **parameters):
        reply = client.get(f"/v1/plants/{plant_id}{route}", params=parameters)
        if reply.is_error:
            raise SystemExit(reply.json()["detail"])
        return reply

    plant = get("").json()
    days = {day: replay_day(get, plant, day) for day in pd.date_range(first, last)}
    return pd.DataFrame({day: costs for day, costs in days.items() if costs}).T


def report(costs):
    if costs.empty:
        raise SystemExit("None of these days has readings all through its daylight.")
    print(f"Mean cost of a day, over {len(costs)} days:")
    for name, mean in costs.mean().items():
        print(f"  {name:<18}{mean:>12,.2f}")
    saved = costs["median"] - costs["scenarios"]
    print(f"Scenarios save {saved.mean():,.2f} a day on the median", end=" ")
    print(f"(standard error {saved.sem():,.2f}), and cost less on {(saved > 0).sum()} days.")


if __name__ == "__main__":
    parser = ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("plant")
    parser.add_argument("first", help="the first day, such as 2026-06-01")
    parser.add_argument("last", help="the last day")
    parser.add_argument("--url", default="http://127.0.0.1:8000")
    options = parser.parse_args()
    key = os.environ.get("KEY") or parser.error("set KEY to an API key")
    headers = {"Authorization": f"Bearer {key}"}
    with httpx.Client(base_url=options.url, headers=headers, timeout=60) as client:
        report(replay(client, options.plant, options.first, options.last))
