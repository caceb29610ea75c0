"""The report of a backtest of nowcasts, as one HTML file."""

import numpy as np
from scipy.spatial import KDTree

from app.nowcast.result import NowcastBacktest
from app.reports import html

# Red, white and blue, which the colour-blind tell apart too.
_SKILLS = (-0.25, 0.0, 0.75)
_COLOURS = np.array([(178, 24, 43), (247, 247, 247), (5, 70, 140)])
_LEGEND = (-0.25, 0.0, 0.25, 0.5, 0.75)
_MAP_SIDE = 100
_RADII = (0.9, 4.0)


def render_report(result: NowcastBacktest) -> str:
    positions = np.array([(unit.x_m, -unit.y_m) for unit in result.units])
    side_m = max(np.ptp(positions, axis=0).max(), 1)
    points = (positions - positions.min(axis=0)) * _MAP_SIDE / side_m
    spacing = np.median(KDTree(points).query(points, [2])[0])
    motions = [(seen.towards_east_mps, seen.towards_north_mps) for seen in result.cloud_motion]
    return html.render(
        "nowcast/report.html",
        result=result,
        dots=list(zip(result.units, points.round(2).tolist(), strict=True)),
        extent=points.max(axis=0).round(2).tolist(),
        radius=round(float(np.clip(spacing / 2, *_RADII)), 2),
        side_m=side_m,
        motion=np.median(motions, axis=0).tolist() if motions else None,
        legend=_LEGEND,
        colour=_colour,
        skill=lambda value: "–" if value is None else f"{value:.2f}",
    )


def _colour(skill: float | None) -> str:
    if skill is None:
        return "none"
    return "#" + "".join(f"{round(np.interp(skill, _SKILLS, band)):02x}" for band in _COLOURS.T)
