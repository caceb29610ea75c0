"""Replies to energy managers. Their clients fix these names and units."""

from pydantic import BaseModel, Field

from app.api.schemas.common import Time


class EvccSlot(BaseModel):
    start: Time
    end: Time
    value: float = Field(description="Expected power at `start`, in W.")


class EmhassForecast(BaseModel):
    """Mean power in W, keyed by each interval's start."""

    pv_power_forecast: dict[str, float] = Field(description="The median.")
    pv_power_forecast_p10: dict[str, float] = Field(description="The 10% quantile.")


class EosForecast(BaseModel):
    start_datetime: str = Field(examples=["2026-06-01T00:00:00+02:00"])
    interval: str = Field(examples=["1 hour", "15 minutes"])
    pvforecast_ac_power: list[float] = Field(description="Expected mean power in W.")


class RooftopSite(BaseModel):
    resource_id: str = Field(description="The plant's id.")
    name: str
    latitude: float
    longitude: float
    capacity: float = Field(description="The inverters' limit in kW, or else the DC nameplate.")
    capacity_dc: float
    azimuth: float = Field(description="Of the largest array: west 90, east -90, south 180.")
    tilt: float
    install_date: str = Field(description="When the plant was registered.")
    loss_factor: float = Field(description="Always 1: the forecast holds the losses.")
    tags: list[str]


class RooftopSites(BaseModel):
    sites: list[RooftopSite]
    total_records: int
    page_count: int
    current_page: int


class RooftopEstimate(BaseModel):
    period_end: str = Field(examples=["2026-06-01T10:30:00.0000000Z"])
    period: str = Field(examples=["PT30M"])
    pv_estimate: float = Field(description="The median of the period's mean power, in kW.")


class RooftopForecast(RooftopEstimate):
    pv_estimate10: float
    pv_estimate90: float


class RooftopForecasts(BaseModel):
    forecasts: list[RooftopForecast]


class RooftopActuals(BaseModel):
    estimated_actuals: list[RooftopEstimate]
