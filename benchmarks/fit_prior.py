"""Writes the prior that `physical` forecasts with: `python -m benchmarks.fit_prior`.

Only days before any scored period go in, so no accuracy figure has seen its own days.
"""

import json
from dataclasses import asdict
from functools import cache

import numpy as np

from app.domain.known import Known
from app.domain.time import DAY, EARLIEST
from app.learning.quantiles import FITTED_LEVELS, weighted_quantiles, with_tails
from app.methods.jacobi.history import load_history
from app.methods.jacobi.inputs import conditions
from app.methods.jacobi.levels import HIGHEST_LEVEL, Examples
from app.methods.jacobi.prior import Prior
from app.solar.envelope import Envelope
from benchmarks.datasets import GEFCOM, OBSERVED, PVOD, ROOT, load_plant

PLANTS = (*PVOD, *GEFCOM, *OBSERVED)
EXPECTED = np.linspace(0, 1.2, 13)
NEIGHBOURHOOD = 0.06
# The PVOD plants share their weather, so they all stop before the first of them is scored.
LAST_DAY = dict.fromkeys(PVOD, "2019-01-20") | dict.fromkeys(GEFCOM, "2013-07-01")


@cache
def plant_hours(name: str) -> dict[str, np.ndarray]:
    """Each hour's level over the plant's own yield, and the levels that the weather implies."""
    records = load_plant(name)
    first, last = records.all_readings["start"].iloc[[0, -1]]
    until = int(first + 0.6 * (last - first)) - DAY
    if name in LAST_DAY:
        until = int(np.datetime64(LAST_DAY[name], "s").astype(np.int64))
    history = load_history(Known(records, until), EARLIEST)
    weather = conditions(records.plant, history.weather, int(first), until)
    examples = Examples.of(history, weather, Envelope.geometric(records.plant))
    examples = examples.where(np.isfinite(weather.inputs["physical"][examples.rows]))
    expected = weather.inputs["physical"][examples.rows]
    plant_yield = examples.scale_kw @ examples.level / (examples.scale_kw @ expected)
    dark = history.weather.drop(columns=["ghi_wm2", "dni_wm2", "dhi_wm2"], errors="ignore")
    from_cloud = conditions(records.plant, dark, int(first), until).inputs["physical"]
    return {
        "level": examples.level / plant_yield,
        "weight": examples.weight / len(expected),
        "from_irradiance": expected,
        "from_cloud": from_cloud[examples.rows],
        "log_yield": np.log([plant_yield]),
    }


def fit_prior(names: tuple[str, ...]) -> Prior:
    """Every plant counts the same, however long its history."""
    plants = [plant_hours(name) for name in names]
    hours = {key: np.concatenate([plant[key] for plant in plants]) for key in plants[0]}

    def row(nearness: np.ndarray | float) -> np.ndarray:
        fitted = weighted_quantiles(hours["level"], hours["weight"] * nearness, FITTED_LEVELS)
        return with_tails(fitted, HIGHEST_LEVEL)

    def table(expected: np.ndarray) -> np.ndarray:
        knots = np.clip(EXPECTED, *np.nanquantile(expected, [0.005, 0.995]))
        nearness = np.exp(-(((expected - knots[:, None]) / NEIGHBOURHOOD) ** 2) / 2)
        return np.array([row(np.nan_to_num(near)) for near in nearness])

    # From the mean absolute deviation, so that one broken plant does not set it.
    spread = float(np.sqrt(np.pi / 2) * np.abs(hours["log_yield"]).mean())
    # With the GEFCom zones left out, no plant has cloud cover.
    cloud = "from_cloud" if np.isfinite(hours["from_cloud"]).any() else "from_irradiance"
    tables = table(hours["from_irradiance"]), table(hours[cloud])
    return Prior(EXPECTED, *tables, row(1.0), spread)


def main() -> None:
    fields = asdict(fit_prior(PLANTS))
    lines = [
        f'"{name}": {json.dumps(np.round(value, 3).tolist())}' for name, value in fields.items()
    ]
    text = "{\n" + ",\n".join(lines).replace("], [", "],\n  [") + "\n}\n"
    (ROOT / "app" / "methods" / "jacobi" / "prior.json").write_text(text, encoding="utf-8")


if __name__ == "__main__":
    main()
