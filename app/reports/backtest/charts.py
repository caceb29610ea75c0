"""The charts of a backtest's report, each as SVG in a data URL."""

from base64 import b64encode
from collections.abc import Sequence
from dataclasses import dataclass
from io import BytesIO

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from app.scoring.card import Group
from app.scoring.result import BacktestResult, ExampleDay

_INK, _MUTED, _GRID, _FORECAST = "#1c2430", "#5b6675", "#e4e8ee", "#d9730d"
# Told apart by their dashes as well, for print and for colour-blind readers.
_BASELINES = {
    "climatology": ("#0072b2", "--"),
    "persistence": ("#7c8794", ":"),
    "physical": ("#009e73", "-."),
}
_MEGAWATT_PLANT_KW = 1000


@dataclass(frozen=True)
class Unit:
    name: str
    kw: float

    @staticmethod
    def suiting(capacity_kw: float) -> "Unit":
        return Unit("MW", 1000) if capacity_kw >= _MEGAWATT_PLANT_KW else Unit("kW", 1)


def fan_charts(days: Sequence[ExampleDay], unit: Unit) -> list[str]:
    """One chart a day, all on the same axes."""
    peaks = [np.fmax(_measured(day), day.quantiles_kw["0.95"]) for day in days]
    top = max((peak.max() for peak in peaks), default=0.0) or unit.kw
    lit = [
        hour
        for day, peak in zip(days, peaks, strict=True)
        for hour in np.array(day.hours[:-1])[peak > 0.005 * top]
    ]
    span = max(min(lit, default=0) - 1, 0), min(max(lit, default=24) + 2, 24)
    return [_fan_chart(day, unit, span, top) for day in days]


def reliability_chart(result: BacktestResult) -> str:
    figure, axes = _chart("Quantile of the forecast", "Measurements below it")
    axes.plot([0, 1], [0, 1], color=_MUTED, linewidth=1, linestyle="--", label="calibrated")
    points = np.array([(point.level, point.share_below) for point in result.reliability])
    axes.plot(*points.T, "o-", color=_FORECAST, markersize=3.5, label=result.method)
    axes.set(xlim=(0, 1), ylim=(0, 1))
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.legend(frameon=False, fontsize=8.5)
    return _data_url(figure)


def hour_chart(result: BacktestResult, unit: Unit) -> str:
    hours = [group.hour + 0.5 for group in result.by_hour]
    return _loss_chart("Hour on the plant's clock", hours, result.by_hour, result.method, unit)


def lead_chart(result: BacktestResult, unit: Unit) -> str:
    leads = [(group.from_hours + group.to_hours) / 2 for group in result.by_lead]
    return _loss_chart("Hours after the issue", leads, result.by_lead, result.method, unit)


def _fan_chart(day: ExampleDay, unit: Unit, span: tuple[float, float], top_kw: float) -> str:
    figure, axes = _chart("", unit.name, height=2.3)
    middles = (np.array(day.hours[:-1]) + day.hours[1:]) / 2
    power = {level: np.array(kw) / unit.kw for level, kw in day.quantiles_kw.items()}
    for low, high, alpha in (("0.05", "0.95", 0.2), ("0.25", "0.75", 0.32)):
        axes.fill_between(middles, power[low], power[high], color=_FORECAST, alpha=alpha, lw=0)
    axes.plot(middles, power["0.5"], color=_FORECAST, linewidth=1.5)
    marker = "o" if len(middles) < 30 else ""
    axes.plot(middles, _measured(day) / unit.kw, color=_INK, linewidth=1.1, marker=marker, ms=2.5)
    axes.set_xticks(range(0, 25, 3 if span[1] - span[0] < 18 else 6))
    axes.xaxis.set_major_formatter("{x:02.0f}:00")
    axes.set(xlim=span, ylim=(0, 1.05 * top_kw / unit.kw))
    return _data_url(figure)


def _loss_chart(
    label: str, places: list[float], groups: Sequence[Group], method: str, unit: Unit
) -> str:
    figure, axes = _chart(label, f"Pinball loss ({unit.name})")
    own = [group.pinball_kw / unit.kw for group in groups]
    axes.plot(places, own, "o-", color=_FORECAST, markersize=3.5, label=method, zorder=3)
    for name, (colour, dashes) in _BASELINES.items():
        loss = np.array([group.baseline_pinball_kw.get(name, np.nan) for group in groups])
        if not np.isnan(loss).all():
            axes.plot(places, loss / unit.kw, f".{dashes}", color=colour, lw=1.2, ms=3, label=name)
    axes.set_ylim(0, 1.25 * axes.get_ylim()[1])
    axes.xaxis.set_major_locator(MaxNLocator(7, integer=True, steps=[1, 2, 3, 6, 10]))
    axes.legend(frameon=False, fontsize=8.5, ncols=2, loc="upper center", borderaxespad=0)
    return _data_url(figure)


def _measured(day: ExampleDay) -> np.ndarray:
    return np.array(day.measured_kw, dtype=float)


def _chart(across: str, up: str, height: float = 3.1) -> tuple[Figure, Axes]:
    figure = Figure(figsize=(3.7, height), layout="constrained")
    axes = figure.add_subplot(axisbelow=True)
    axes.set_xlabel(across, color=_MUTED, fontsize=9)
    axes.set_ylabel(up, color=_MUTED, fontsize=9)
    axes.tick_params(colors=_MUTED, labelsize=8.5, length=0)
    axes.grid(color=_GRID)
    axes.spines[:].set_visible(False)
    return figure, axes


def _data_url(figure: Figure) -> str:
    image = BytesIO()
    figure.savefig(image, format="svg", metadata={"Date": None, "Creator": None})
    return f"data:image/svg+xml;base64,{b64encode(image.getvalue()).decode()}"
