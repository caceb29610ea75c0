"""The settings of the weather services. Nothing else chooses the address of a request."""

from typing import Annotated

import httpx
from pydantic import AfterValidator, Field, SecretStr
from pydantic_settings import BaseSettings, SettingsConfigDict

from app.domain.plant import WeatherProvider
from app.domain.settings import PREFIX, load


def _base_url(text: str) -> str:
    try:
        url = httpx.URL(text.strip())
    except httpx.InvalidURL:
        url = httpx.URL()
    if url.scheme not in {"http", "https"} or not url.host or url.query or url.fragment:
        raise ValueError("write http://HOST or https://HOST, perhaps with a port and a path")
    return str(url).rstrip("/")


BaseUrl = Annotated[Annotated[str, AfterValidator(_base_url)] | None, Field(repr=False)]


class ProviderSettings(BaseSettings):
    """A URL left unset means the public service."""

    model_config = SettingsConfigDict(env_prefix=PREFIX, env_ignore_empty=True, frozen=True)

    weather_refresh_minutes: int = Field(180, ge=15, le=240)
    weather_timeout_seconds: float = Field(20, gt=0, le=600)
    weather_fallback: WeatherProvider | None = None
    # It goes into the User-Agent header, so it is printable ASCII.
    weather_contact: str | None = Field(None, pattern=r"^[!-~][ -~]{0,199}$")

    open_meteo_key: SecretStr | None = None
    open_meteo_model: str | None = Field(None, pattern=r"^[a-z0-9_]{1,64}$")
    open_meteo_url: BaseUrl = None
    open_meteo_previous_runs_url: BaseUrl = None
    open_meteo_archive_url: BaseUrl = None
    bright_sky_url: BaseUrl = None
    met_norway_url: BaseUrl = None
    nws_url: BaseUrl = None


def load_provider_settings() -> ProviderSettings:
    return load(ProviderSettings)
