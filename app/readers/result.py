"""What a reader hands back."""

from dataclasses import dataclass, field

import pandas as pd
from pydantic import BaseModel, Field

from app.domain.errors import Notice
from app.readers.options import DateOrder, DecimalMark, Quantity, Stamp, Unit


class ReadAs(BaseModel):
    """The settings with which a file was read. One that played no part is null."""

    format: str = Field("csv", description="csv, json, spreadsheet or parquet.")
    rows: int = Field(0, description="Data rows in the file.")
    encoding: str | None = None
    sheet: str | None = None
    decimal: DecimalMark | None = None
    time_column: str | None = None
    date_order: DateOrder | None = None
    timezone: str | None = Field(None, description="Null where every time carries its offset.")
    column: list[str] = []
    sensor: list[str] = []
    unit: Unit | None = None
    quantity: Quantity | None = None
    stamp: Stamp | None = None
    step_seconds: int | None = Field(None, description="The commonest length of an interval.")


@dataclass(frozen=True)
class Parsed:
    """A frame of `app.domain.series`, never empty, with the caveats and settings behind it."""

    frame: pd.DataFrame
    notices: list[Notice]
    read_as: ReadAs


@dataclass
class Report:
    """Gathers the caveats and settings while a file is read."""

    notices: list[Notice] = field(default_factory=list)
    read_as: ReadAs = field(default_factory=ReadAs)

    def warn(self, code: str, message: str) -> None:
        if all(notice.code != code for notice in self.notices):
            self.notices.append(Notice(code, message))

    def finish(self, frame: pd.DataFrame) -> Parsed:
        return Parsed(frame, self.notices, self.read_as)
