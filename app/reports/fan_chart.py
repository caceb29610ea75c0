"""Draws a forecast's quantile bands, with the readings over them."""

import io
import threading
import warnings
from typing import TYPE_CHECKING, Any, Literal
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from app.domain.arrays import Floats, Ints
from app.domain.time import DAY
from app.reports.views import Intervals

if TYPE_CHECKING:
    from matplotlib.axes import Axes

PictureFormat = Literal["png", "svg"]
MEDIA_TYPES = {"png": "image/png", "svg": "image/svg+xml"}

# Okabe and Ito's blue and vermilion stay apart under every common colour blindness.
_FORECAST, _MEASURED, _GREY = "#0072b2", "#d55e00", "#666666"
_MOST_NAMED_BANDS = 4
# Without a fixed salt and date, the same chart would differ from call to call.
_STYLE: Any = {"svg.hashsalt": "heliodrift", "text.parse_math": False, "font.size": 10}
_METADATA = {"png": {"Software": None}, "svg": {"Date": None, "Creator": None}}

# Matplotlib's settings and font cache are global.
_drawing = threading.Lock()


def fan_chart(
    view: Intervals,
    readings: pd.DataFrame,
    timezone: str,
    title: str,
    subtitle: str,
    format: PictureFormat,
) -> bytes:
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    with _drawing, rc_context(_STYLE):
        # A name in a script that the font lacks is drawn with boxes, which is no news for the log.
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        figure = Figure(figsize=(9, 4.2), dpi=130)
        figure.subplots_adjust(left=0.085, right=0.975, top=0.84, bottom=0.19)
        axes = figure.subplots()
        _draw_bands(axes, view)
        _draw_readings(axes, readings)
        _draw_axes(axes, view.edges, timezone)
        figure.text(0.085, 0.94, title, size=13, weight="bold")
        figure.text(0.085, 0.91, subtitle, color=_GREY, size=9, va="top", wrap=True)
        figure.legend(loc="lower center", ncols=7, frameon=False)
        picture = io.BytesIO()
        figure.savefig(picture, format=format, metadata=_METADATA[format])
    return picture.getvalue()


def _draw_bands(axes: "Axes", view: Intervals) -> None:
    """Levels pair up from the outside in. One that is left over in the middle is a line."""
    levels, quantiles = view.levels, view.bands.quantiles_kw
    times = _days(np.r_[view.edges[0], (view.edges[:-1] + view.edges[1:]) / 2, view.edges[-1]])
    quantiles, mean = (_held_to_the_ends(each) for each in (quantiles, view.bands.mean_kw))
    pairs = len(levels) // 2
    for low in range(pairs):
        named = pairs <= _MOST_NAMED_BANDS or low == 0
        axes.fill_between(
            times,
            quantiles[:, low],
            quantiles[:, -1 - low],
            color=_tint(0.14 + 0.4 * low / pairs),
            linewidth=0,
            label=f"P{levels[low] * 100:g} to P{levels[-1 - low] * 100:g}" if named else None,
        )
    if len(levels) % 2:
        axes.plot(times, quantiles[:, pairs], color=_FORECAST, label=f"P{levels[pairs] * 100:g}")
    axes.plot(times, mean, color=_FORECAST, linestyle="--", linewidth=1, label="Mean")


def _draw_readings(axes: "Axes", readings: pd.DataFrame) -> None:
    if readings.empty:
        return
    start, seconds = readings["start"].to_numpy(), readings["seconds"].to_numpy()
    # A NaN breaks the line where readings are missing.
    gaps = np.flatnonzero(np.diff(start) > 1.5 * seconds[:-1]) + 1
    times = np.insert(_days(start + seconds / 2), gaps, np.nan)
    power = np.insert(readings["power_kw"].to_numpy(), gaps, np.nan)
    axes.plot(times, power, color=_MEASURED, linewidth=1.3, label="Measured")


def _draw_axes(axes: "Axes", edges: Ints, timezone: str) -> None:
    from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

    zone = ZoneInfo(timezone)
    locator = AutoDateLocator(zone, minticks=4, maxticks=12)  # type: ignore[no-untyped-call]
    labels = ConciseDateFormatter(locator, zone, show_offset=False)  # type: ignore[no-untyped-call]
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(labels)
    axes.set(xlim=_days(edges[[0, -1]]), xlabel=f"Time in {timezone}", ylabel="Power (kW)")
    axes.set_ylim(bottom=0)
    axes.grid(color="#e6e6e6")
    axes.set_axisbelow(True)
    axes.spines[["top", "right"]].set_visible(False)


def _held_to_the_ends(values: Floats) -> Floats:
    return np.concatenate([values[:1], values, values[-1:]])


def _days(instants: Floats | Ints) -> Floats:
    """Matplotlib counts days since 1970."""
    return np.asarray(instants / DAY)


def _tint(strength: float) -> tuple[float, float, float]:
    red, green, blue = (1 - strength * (1 - part / 255) for part in bytes.fromhex(_FORECAST[1:]))
    return red, green, blue
