"""A plant's description."""

from functools import cache
from typing import Annotated, Literal, Self
from zoneinfo import available_timezones

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, model_validator

from app.domain.series import WEATHER_COLUMNS


@cache
def _zone_names() -> frozenset[str]:
    return frozenset(available_timezones() - {"localtime", "Factory"})


def known_zone(name: str) -> str:
    if name not in _zone_names():
        raise ValueError(f"{name!r} is not an IANA time zone; use a name such as Europe/Berlin")
    return name


Kilowatts = Annotated[float, Field(ge=1e-3, le=1e9)]
Tilt = Annotated[float, Field(ge=0, le=90, description="Degrees from the horizontal.")]
Azimuth = Annotated[
    float, Field(ge=0, le=360, description="Degrees clockwise from north: east 90, south 180.")
]
ColumnName = Annotated[str, Field(pattern=r"^[A-Za-z][A-Za-z0-9_]{0,63}$")]
WeatherProvider = Literal["open-meteo", "bright-sky", "met-norway", "nws"]


class PanelArray(BaseModel):
    """Panels that share one orientation."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    capacity_kw: Kilowatts = Field(description="DC nameplate of these panels.")
    tilt: Tilt
    azimuth: Azimuth
    inverter_kw: Kilowatts | None = Field(None, description="AC limit of their own inverter.")


class Plant(BaseModel):
    """Where a plant stands and how it is built."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    latitude: float = Field(ge=-90, le=90, description="Degrees north.")
    longitude: float = Field(ge=-180, le=180, description="Degrees east.")
    timezone: Annotated[str, AfterValidator(known_zone)] = Field(
        description="IANA name. It decides where the plant's days begin."
    )
    capacity_kw: Kilowatts = Field(description="DC nameplate. It is no bound on the output.")
    name: str | None = Field(None, max_length=200, pattern=r"^[^\x00]*$")
    altitude_m: float | None = Field(None, ge=-500, le=9000)
    kind: Literal["solar", "wind"] = "solar"
    tilt: Tilt | None = None
    azimuth: Azimuth | None = None
    inverter_kw: Kilowatts | None = Field(
        None, description="AC limit of the whole plant. Without it the ceiling is learnt."
    )
    arrays: tuple[PanelArray, ...] = Field(
        (), max_length=32, description="Several orientations, in place of `tilt` and `azimuth`."
    )
    extra_inputs: tuple[ColumnName, ...] = Field(
        (), max_length=32, description="Further weather columns to store and learn from."
    )
    weather_provider: WeatherProvider | None = Field(
        None, description="The service to fetch weather from. Without it you post the weather."
    )

    @model_validator(mode="after")
    def _check_consistency(self) -> Self:
        if self.arrays and (self.tilt is not None or self.azimuth is not None):
            raise ValueError("give either `arrays`, or `tilt` and `azimuth`, not both")
        taken = {"time", "start", "issued_at", *WEATHER_COLUMNS}
        for name in self.extra_inputs:
            if name.lower() in taken:
                raise ValueError(f"`extra_inputs` repeats the column {name!r}; leave it out")
            taken.add(name.lower())
        return self
