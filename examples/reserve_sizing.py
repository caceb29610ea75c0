"""Sizes a reserve from a forecast's moments and modes alone, and checks it against scenarios.

    KEY=... python examples/reserve_sizing.py roof 2026-06-01

A plant sells its expected energy for the day. How much must it hold in reserve to make up the
day's deficit with a given confidence?
"""

import os
from argparse import ArgumentParser

import httpx
import numpy as np
from scipy.stats import norm

STEP, STEP_HOURS = "15m", 0.25
CONFIDENCE = 0.95
SCENARIOS = 10_000


def size_reserves(moments):
    """The energy sold and its standard deviation, and the reserve by each rule; all in kWh."""
    sold = STEP_HOURS * sum(moments["mean_kw"])
    # The modes' weights are uncorrelated and have variance 1, so their energies add as squares.
    energies = [STEP_HOURS * sum(mode["shape_kw"]) for mode in moments["modes"]]
    deviation = float(np.linalg.norm(energies))
    reserves = {
        "normal": norm.ppf(CONFIDENCE) * deviation,
        # Cantelli's inequality holds for every law with this mean and variance.
        "any law": np.sqrt(CONFIDENCE / (1 - CONFIDENCE)) * deviation,
    }
    return sold, deviation, {rule: min(kwh, sold) for rule, kwh in reserves.items()}


def run(client, plant_id, **window):
    def get(route, **parameters):
        reply = client.get(f"/v1/plants/{plant_id}/{route}", params=window | parameters)
        if reply.is_error:
            raise SystemExit(reply.json()["detail"])
        return reply.json()

    moments = get("moments", step=STEP, explained=0.95)
    sold, deviation, reserves = size_reserves(moments)
    print(f"{len(moments['modes'])} modes explain {moments['modes'][-1]['explained']:.0%}.")

    drawn = get("scenarios", step="1h", count=SCENARIOS)["scenarios"]
    deficit = sold - np.array([sum(each["power_kw"]) for each in drawn])
    print(f"Sold: {sold:,.1f} kWh. Scenarios deliver {sold - deficit.mean():,.1f} on average.")
    print(f"Standard deviation: {deviation:,.1f} kWh. Scenarios have {deficit.std():,.1f}.")
    for rule, kwh in (reserves | {"scenarios": np.quantile(deficit, CONFIDENCE)}).items():
        print(f"Reserve by {rule}: {kwh:,.1f} kWh, enough in {np.mean(deficit <= kwh):.1%}.")


if __name__ == "__main__":
    parser = ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("plant")
    parser.add_argument("date")
    parser.add_argument("--as-of", help="replay the past, as of this time")
    parser.add_argument("--url", default="http://127.0.0.1:8000")
    options = parser.parse_args()
    key = os.environ.get("KEY") or parser.error("set KEY to an API key")
    headers = {"Authorization": f"Bearer {key}"}
    replay = {"as_of": options.as_of} if options.as_of else {}
    with httpx.Client(base_url=options.url, headers=headers, timeout=60) as client:
        run(client, options.plant, date=options.date, **replay)
