"""Nowcasts of a stored plant, from its frames up to `as_of`."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress
from typing import Any

import numpy as np

from app.domain.arrays import Floats, Ints
from app.domain.errors import InvalidInputError, MissingDataError, Notice
from app.domain.time import LATEST, MINUTE, format_duration, format_instant, parse_duration
from app.nowcast.fit import LONGEST_HORIZON_SECONDS, OLDEST_FRAME_SECONDS, fit_instant, lead_ladder
from app.nowcast.frames import Frames
from app.nowcast.law import Nowcast
from app.nowcast.motion import FASTEST_MPS
from app.nowcast.predict import Nowcaster
from app.reports.nowcast.views import Horizons, Paths, describe_motion
from app.services.context import Context
from app.services.limits import MAX_QUANTILE_VALUES, check_limit
from app.services.nowcast.fits import Scene
from app.store import nowcast

MAX_HORIZONS = 120
MAX_PATH_VALUES = 2_000_000
_STALE_STEPS = 3


def parse_horizon(text: str) -> int:
    seconds = parse_duration(text[:40])
    if seconds > LONGEST_HORIZON_SECONDS:
        raise InvalidInputError(
            f"A nowcast reaches {format_duration(LONGEST_HORIZON_SECONDS)} ahead, not {text}. "
            "Ask /forecast for longer horizons."
        )
    return seconds


def parse_horizons(text: str) -> tuple[int, ...]:
    """Rising seconds, each once."""
    seconds = sorted({parse_horizon(part) for part in text.split(",")})
    check_limit(len(seconds), MAX_HORIZONS, "horizons", "Ask for fewer.")
    return tuple(seconds)


def measured_motion(east: float | None, north: float | None) -> Floats | None:
    if east is None and north is None:
        return None
    if east is None or north is None:
        raise InvalidInputError("Give both `towards_east_mps` and `towards_north_mps`, or neither.")
    if not np.hypot(east, north) <= FASTEST_MPS:
        raise InvalidInputError(
            f"Clouds move at up to {FASTEST_MPS:g} m/s. Give their motion in metres a second."
        )
    return np.array([east, north], float)


@dataclass(frozen=True)
class Moment:
    """All that a nowcast at `as_of` may know."""

    plant_id: str
    as_of: int
    frames: Frames
    nowcaster: Nowcaster
    is_measured: bool
    notices: list[Notice]

    @property
    def age(self) -> int:
        """Of the newest frame."""
        return self.as_of - int(self.frames.times[-1])

    def predict(self, horizons: Ints) -> Nowcast:
        return self.nowcaster.predict(self.frames, self.age + horizons)

    def provenance(self, law: Nowcast) -> dict[str, Any]:
        fit = self.nowcaster.fit
        return {
            "plant": self.plant_id,
            "as_of": format_instant(self.as_of),
            "frame_time": format_instant(self.frames.times[-1]),
            "method": "advection" if len(fit.motion) else "persistence",
            "cloud_motion": describe_motion(fit.motion, self.is_measured),
            "warnings": self.notices + law.notices,
        }


def moment(context: Context, plant_id: str, as_of: int | None, motion: Floats | None) -> Moment:
    """Without `as_of`, the time of the newest frame that is not in the future."""
    now = context.now()
    with context.database.reading() as connection:
        scene = Scene.open(connection, plant_id)
        newest = _newest_frame(scene, now if as_of is None else as_of)
        if as_of is not None and as_of - newest > OLDEST_FRAME_SECONDS:
            raise MissingDataError(
                f"The last frame before `as_of` is of {format_instant(newest)}. Post newer frames, "
                f"or pass an `as_of` within {format_duration(OLDEST_FRAME_SECONDS)} of one."
            )
        nowcaster = scene.nowcaster(fit_instant(newest), motion)
        frames = scene.frames(newest - nowcaster.memory_seconds, newest)
    if np.isnan(frames.values).all():
        raise MissingDataError("The newest frames hold none of the layout's units. Post new ones.")
    notices = []
    if (now if as_of is None else as_of) - newest > max(MINUTE, _STALE_STEPS * frames.step()):
        message = f"The newest frame is of {format_instant(newest)}. Check that frames arrive."
        notices.append(Notice("stale_frames", message))
    as_of = newest if as_of is None else as_of
    return Moment(plant_id, as_of, frames, nowcaster, motion is not None, notices)


def _newest_frame(scene: Scene, by: int) -> int:
    if (newest := nowcast.newest_frame(scene.connection, scene.plant, by)) is not None:
        return newest
    last = nowcast.newest_frame(scene.connection, scene.plant, LATEST)
    if last is None:
        plant_id = scene.plant.id
        raise MissingDataError(
            f"Plant {plant_id!r} has no frames. Send them to POST /v1/plants/{plant_id}/frames."
        )
    raise MissingDataError(
        f"All frames are later than {format_instant(by)}. Pass an `as_of` among them; the last is "
        f"of {format_instant(last)}."
    )


def horizons(
    at: Moment, seconds: Sequence[int], levels: Sequence[float], units: bool, ramp_kw: float | None
) -> tuple[dict[str, Any], Horizons]:
    names = at.nowcaster.site.units if units else None
    values = len(seconds) * len(levels) * len(names or ())
    check_limit(values, MAX_QUANTILE_VALUES, "quantiles", "Ask for fewer horizons or levels.")
    watched = np.array(seconds)
    if ramp_kw is not None:
        # A ramp may come and go between two horizons.
        step = at.nowcaster.fit.step
        leads = lead_ladder(step) * step - at.age
        watched = np.union1d(watched, leads[(leads > 0) & (leads < watched[-1])])
    law = at.predict(watched)
    rows = np.searchsorted(watched, seconds)
    return at.provenance(law), Horizons(at.as_of, seconds, law, rows, levels, names, ramp_kw)


def scenarios(
    at: Moment, horizon: int, step: int | None, count: int, seed: int, units: bool
) -> tuple[dict[str, Any], Paths]:
    site, step = at.nowcaster.site, step or at.nowcaster.fit.step
    seconds = np.append(np.arange(step, horizon, step), horizon)
    # The units' noise is drawn at every lead of the models, however few are asked for.
    draws = max(len(seconds), len(lead_ladder(at.nowcaster.fit.step)))
    values = count * draws * (len(site.units) if units else 1)
    check_limit(values, MAX_PATH_VALUES, "random values", "Lower `count` or lengthen `step`.")
    law, rng = at.predict(seconds), np.random.default_rng(seed)
    paths, by_unit = law.scenarios(count, rng), None
    if units:
        parts = law.split(paths, site.positions, rng)
        by_unit = dict(
            compress(zip(site.units, np.moveaxis(parts, 2, 0), strict=True), law.counted)
        )
    return at.provenance(law), Paths(at.as_of + seconds, paths, by_unit)
