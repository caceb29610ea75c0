// The law of the power through a day, as a heat map.

import { instant } from "../time.js";
import { chart, colour, edge, powerAxis, timeAxis } from "./plot.js";

// Cells are gathered into this many rows, as their own widths differ from moment to moment.
const ROWS = 60;
// Below 1, so that thin tails show.
const TAIL_GAMMA = 0.7;

export function densityChart(plant, densities, step) {
  const { clock, units } = plant;
  const moments = densities.map(({ at }) => instant(at));
  const highest = densities.map((density) => quantile(density, 0.999));
  const y = powerAxis(plant, highest);
  const columns = densities.map((density) => rowsOf(density, y.range[1]));
  return chart({
    label: "Density of power",
    data: [moments, highest],
    series: [edge()],
    x: timeAxis(clock, moments[0] - step / 2, moments.at(-1) + step / 2),
    y,
    paint: (plot) => paintColumns(plot, columns),
    legend: [["heat", "From unlikely to the moment's likeliest"]],
    read: (index) => [
      clock.short(moments[index]),
      ...[95, 50, 5].map((level) => [
        `P${level}`,
        units.power(quantile(densities[index], level / 100)),
      ]),
    ],
  });
}

function quantile({ edges_kw: edges, probability }, level) {
  let below = 0;
  for (const [cell, mass] of probability.entries()) {
    if (below + mass >= level)
      return edges[cell] + ((level - below) / mass) * (edges[cell + 1] - edges[cell]);
    below += mass;
  }
  return edges.at(-1);
}

/** The probability in each of the equal rows from zero to `topKw`. A night has none to show. */
function rowsOf({ edges_kw: edges, probability }, topKw) {
  if (edges.at(-1) <= 0) return [];
  const shareBelow = (kw, low, high) => (kw <= low ? 0 : Math.min((kw - low) / (high - low), 1));
  const massBelow = (kw) =>
    probability.reduce(
      (sum, mass, cell) => sum + mass * shareBelow(kw, edges[cell], edges[cell + 1]),
      0,
    );
  const below = Array.from({ length: ROWS + 1 }, (_, row) => massBelow((row * topKw) / ROWS));
  return below.slice(1).map((mass, row) => Math.max(mass - below[row], 0));
}

function paintColumns({ ctx: canvas, bbox }, columns) {
  // Whole pixels leave no seams between the cells.
  const left = (column) => Math.round(bbox.left + (column * bbox.width) / columns.length);
  const bottom = (row) => Math.round(bbox.top + bbox.height * (1 - row / ROWS));
  canvas.save();
  canvas.fillStyle = colour("median")();
  for (const [column, masses] of columns.entries()) {
    // The mass that gathers at the plant's ceiling must not pale the rest.
    const [most, next] = masses.toSorted((one, other) => other - one);
    const full = Math.max(next, most / 8);
    for (const [row, mass] of masses.entries()) {
      canvas.globalAlpha = full && Math.min(mass / full, 1) ** TAIL_GAMMA;
      canvas.fillRect(
        left(column),
        bottom(row),
        left(column + 1) - left(column),
        bottom(row + 1) - bottom(row),
      );
    }
  }
  canvas.restore();
}
