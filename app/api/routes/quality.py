"""What is wrong with a plant's readings."""

from dataclasses import asdict
from typing import Annotated

import pandas as pd
from fastapi import APIRouter, Query, Response
from pydantic import BaseModel, Field

from app.api.dependencies import HEAVY, ContextDep
from app.api.parameters import Format, Instant, PathId
from app.api.replies import ALSO_CSV, table_reply
from app.api.schemas.common import Time
from app.domain.time import format_instant
from app.quality.findings import Kind
from app.services import quality

router = APIRouter(prefix="/v1/plants/{id}", tags=["Data"])


class QualityFinding(BaseModel):
    kind: Kind
    start: Time
    end: Time
    excluded_hours: int = Field(description="Hours that training leaves out for this reason.")
    message: str = Field(description="What was seen, and what to do about it.")


class QualityReply(BaseModel):
    plant: str
    as_of: Time
    hours: int = Field(description="Hours with readings, from `start` to `end`.")
    usable_hours: int = Field(description="Those of them that a model may learn from.")
    findings: list[QualityFinding] = Field(description="The oldest first.")


@router.get("/quality", response_model=QualityReply, responses=ALSO_CSV, dependencies=[HEAVY])
def get_quality(
    context: ContextDep,
    id: PathId,
    start: Annotated[Instant | None, Query(description="Default: the first reading.")] = None,
    end: Annotated[Instant | None, Query(description="Exclusive. Default: `as_of`.")] = None,
    as_of: Annotated[
        Instant | None, Query(description="Judge by what was known then. Default: now.")
    ] = None,
    format: Format = "json",
) -> Response:
    """Faults, gaps and lasting changes in the readings, and doubts about the description.

    The readings themselves are kept as they came.
    """
    report = quality.report(context, id, as_of, start, end)
    findings = [
        asdict(found) | {"start": format_instant(found.start), "end": format_instant(found.end)}
        for found in report.findings
    ]
    document = {
        "plant": id,
        "as_of": format_instant(report.as_of),
        "hours": report.hours,
        "usable_hours": report.usable_hours,
        "findings": findings,
    }
    columns = list(QualityFinding.model_fields)
    return table_reply(format, lambda: document, lambda: pd.DataFrame(findings, columns=columns))
