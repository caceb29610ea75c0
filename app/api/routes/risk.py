"""Risk questions on a plant's forecast."""

import math
from collections.abc import Callable
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from pydantic import BeforeValidator, WithJsonSchema

from app.api.forecasting import (
    FORECAST_RESPONSES,
    ForecastParameters,
    ForecastQuery,
    answer_plant,
    view_reply,
)
from app.api.parameters import DEFAULT_STEP, Format, Instant, PathId, Step, StepLength, parsed_by
from app.api.schemas import risk as schemas
from app.api.service import service_of
from app.domain.errors import InvalidInputError
from app.reports.views import View
from app.services import risk
from app.services.forecast import Outlook
from app.services.risk import Threshold
from app.services.views import Answer

router = APIRouter(prefix="/v1/plants/{id}", tags=["Risk"], responses=FORECAST_RESPONSES)

_MOST_KW = 1e12


def _parse_kilowatts(text: str) -> tuple[float, ...]:
    try:
        values = tuple(float(part) for part in text.split(","))
    except ValueError:
        values = (math.nan,)
    if not all(abs(value) <= _MOST_KW for value in values):
        raise InvalidInputError("Write a power in kW, or several with commas between: 0,2.5,4.")
    return values


Level = Annotated[
    float | None,
    Query(ge=0, le=_MOST_KW, description="The level. Give either `below_kw` or `above_kw`."),
]
Commitment = Annotated[
    tuple[float, ...],
    parsed_by(_parse_kilowatts),
    BeforeValidator(",".join),  # FastAPI collects a tuple's parameter into a list
    WithJsonSchema({"type": "string", "examples": ["2.5"]}),
    Query(description="One power, or one for each interval with commas between."),
]


async def _answer(
    request: Request,
    plant_id: str,
    query: ForecastParameters,
    format: str,
    ask: Callable[[Outlook], Answer[View]],
) -> Response:
    def reply(outlook: Outlook) -> Response:
        return view_reply(ask(outlook), format)

    lane = service_of(request).lanes.heavy
    return await answer_plant(request, plant_id, query.request(), reply, lane)


@router.get("/probability", response_model=schemas.ProbabilityReply)
async def get_probability(
    request: Request,
    id: PathId,
    query: ForecastQuery,
    below_kw: Level = None,
    above_kw: Level = None,
    step: Step = DEFAULT_STEP,
    at: Annotated[
        list[Instant] | None,
        Query(description="An instant; may repeat. Default: the start of each step."),
    ] = None,
    format: Format = "json",
) -> Response:
    """The probability that the power is below, or above, a level at single instants."""
    threshold = Threshold.of(below_kw, above_kw, "_kw")
    return await _answer(
        request, id, query, format, lambda seen: risk.probability(seen, step, at or (), threshold)
    )


@router.get("/crossing", response_model=schemas.CrossingReply)
async def get_crossing(
    request: Request,
    id: PathId,
    query: ForecastQuery,
    below_kw: Level = None,
    above_kw: Level = None,
    step: Step = DEFAULT_STEP,
    format: Format = "json",
) -> Response:
    """The probability that the power is beyond a level at any time in the window, and how often.

    Power is watched at the start of each step, so a shorter step sees more. Night is below any
    level but zero: with `below_kw`, choose a window of daylight.
    """
    threshold = Threshold.of(below_kw, above_kw, "_kw")
    return await _answer(
        request, id, query, format, lambda seen: risk.crossing(seen, step, threshold)
    )


@router.get("/ramps", response_model=schemas.RampsReply)
async def get_ramps(
    request: Request,
    id: PathId,
    query: ForecastQuery,
    ramp_kw: Annotated[
        float, Query(ge=0, le=_MOST_KW, description="A ramp is a change by more than this.")
    ],
    duration: Annotated[
        StepLength, Query(description="From a ramp's start to its end, up to `1h`.")
    ] = DEFAULT_STEP,
    at: Annotated[
        list[Instant] | None,
        Query(description="A ramp's start; may repeat. Default: each hour of the window."),
    ] = None,
    format: Format = "json",
) -> Response:
    """The probability that the power rises, and that it falls, by more than a given size."""
    return await _answer(
        request, id, query, format, lambda seen: risk.ramps(seen, at or (), duration, ramp_kw)
    )


@router.get("/imbalance", response_model=schemas.ImbalanceReply)
async def get_imbalance(
    request: Request,
    id: PathId,
    query: ForecastQuery,
    commitment_kw: Commitment,
    step: Step = DEFAULT_STEP,
    format: Format = "json",
) -> Response:
    """The expected energy short of, and above, a commitment, in kWh.

    It is counted moment by moment: a surplus does not cancel a shortfall in the same interval.
    """
    return await _answer(
        request, id, query, format, lambda seen: risk.imbalance(seen, step, commitment_kw)
    )


@router.get("/moments", response_model=schemas.MomentsReply)
async def get_moments(
    request: Request,
    id: PathId,
    query: ForecastQuery,
    step: Step = DEFAULT_STEP,
    explained: Annotated[
        float, Query(gt=0, le=1, description=schemas.EXPLAINED)
    ] = schemas.DEFAULT_EXPLAINED,
    modes: Annotated[
        int | None, Query(ge=1, le=risk.MAX_INSTANTS, description=schemas.MODES)
    ] = None,
    format: Format = "json",
) -> Response:
    """The mean and covariance of the power at each step's start, and its Karhunen-Loève modes.

    Power is about the mean plus each mode's shape times a weight. The weights are uncorrelated,
    with mean 0 and variance 1.
    """
    return await _answer(
        request, id, query, format, lambda seen: risk.moments(seen, step, explained, modes)
    )
