"""Fits the chain to past cloud cover, and each state's law to the readings under it."""

from typing import Any

import numpy as np

from app.domain.errors import MissingDataError
from app.domain.known import Known
from app.domain.time import DAY, HOUR
from app.methods.base import Model, Progress
from app.methods.clear_sky import describe
from app.methods.cloud_states.chain import STATES, UNKNOWN, Skies, fit_chain, stationary
from app.methods.cloud_states.model import CloudModel, forecast_signals, state_signals
from app.methods.jacobi.history import load_history
from app.methods.packing import pack
from app.methods.tracking.cases import Cases, SteadyLaw
from app.methods.tracking.scale import FEWEST_HOURS, learn_scale

# What a state does to the output changes less with the season than the states' shares do.
_HALF_LIFE = 120 * DAY


def fit(known: Known, previous: Model | None, progress: Progress) -> Model:
    known, scale, observed = learn_scale(known, "cloud_states", load_history)
    # The forecasts of the evening before, so that the states' laws hold their errors too.
    skies = Skies.of(known.day_ahead_weather(int(observed.start[0]) - DAY, known.as_of))
    states = skies.at(observed.start + HOUR // 2)
    rows = np.flatnonzero(states != UNKNOWN)
    if len(rows) < FEWEST_HOURS:
        raise MissingDataError(
            f"The method `cloud_states` needs `cloud_cover_pct` for {FEWEST_HOURS} daylight hours "
            f"that have readings; there are {len(rows)}. Post it to /weather, or use `clear_sky`."
        )
    cases = Cases.of(scale, observed, rows, observed.start[rows], _HALF_LIFE)
    signals = forecast_signals(cases.hours, skies)
    model = CloudModel(
        scale,
        fit_chain(skies),
        by_state=SteadyLaw.fit(cases, state_signals(cases.hours, states[rows])),
        by_forecast=SteadyLaw.fit(cases, signals),
        learnt_from_observations=bool(np.isnan(skies.issued_at).mean() > 0.5),
    )
    arrays = pack(model) | cases.recent_errors(model.by_forecast.marginal, signals)
    report = {**describe(scale, cases, model.by_state), "states": _table(model, cases)}
    return Model("cloud_states", known.as_of, arrays, report)


def _table(model: CloudModel, cases: Cases) -> list[dict[str, Any]]:
    shares, means = stationary(model.chain), model.laws_of_states(cases.hours)[:, 0]
    betas = np.average(means, axis=1, weights=cases.weight)
    columns = (column.round(3).tolist() for column in (shares, betas, model.chain))
    return [
        {"state": name, "share": share, "beta": beta, "next": following}
        for name, share, beta, following in zip(STATES, *columns, strict=True)
    ]
