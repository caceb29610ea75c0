// The fan chart and the scenarios, each with the readings over it.

import { h } from "../dom.js";
import { percent } from "../format.js";
import { table } from "../parts.js";
import { band, chart, colour, edge, line, powerAxis, timeAxis } from "./plot.js";

export const QUANTILES = ["0.05", "0.25", "0.5", "0.75", "0.95"];
export const BAND_LEGEND = [
  ["outer", "90% band"],
  ["inner", "50% band"],
  ["median", "Median"],
];

const hasAny = (values) => values.some((value) => value !== null);

/** What both charts have: the intervals' middles, the readings, and the time axis. */
function overTime({ plant: { clock }, query, edges, measured, asOf }) {
  return {
    middles: edges.slice(1).map((end, index) => (edges[index] + end) / 2),
    title: (index) => `${clock.short(edges[index])}–${clock.time(edges[index + 1])}`,
    x: timeAxis(clock, edges[0], edges.at(-1)),
    paint: (plot) =>
      edges[0] < asOf &&
      asOf < edges.at(-1) &&
      markMoment(plot, asOf, query.as_of ? "Issued" : "Now"),
    measuredKey: hasAny(measured) ? [["measured", "Measured"]] : [],
  };
}

export function fanChart(outlook) {
  const { plant, forecast, measured } = outlook;
  const { middles, title, measuredKey, x, paint } = overTime(outlook);
  const levels = QUANTILES.map((level) =>
    forecast.intervals.map((each) => each.quantiles_kw[level]),
  );
  const [lowest, low, median, high, highest] = levels;
  const { number, power } = plant.units;
  return chart({
    label: "Forecast of power",
    tall: true,
    data: [middles, highest, lowest, high, low, median, measured],
    series: [edge(), edge(), edge(), edge(), line("median", 2), line("measured", 1.5)],
    bands: [band(1, 2, "outer"), band(3, 4, "inner")],
    x,
    y: powerAxis(plant, [...highest, ...measured]),
    paint,
    legend: [...BAND_LEGEND, ...measuredKey],
    read: (index) => [
      title(index),
      ["Median", power(median[index])],
      ["50% band", `${number(low[index])} to ${power(high[index])}`],
      ["90% band", `${number(lowest[index])} to ${power(highest[index])}`],
      ["Measured", power(measured[index])],
    ],
  });
}

export function fanTable({ plant: { clock, units }, forecast, edges, measured }) {
  const names = [...QUANTILES.map((level) => `P${Math.round(level * 100)}`), "Measured"];
  const rows = forecast.intervals.map(({ quantiles_kw }, index) => [
    h("time", clock.short(edges[index])),
    ...[...QUANTILES.map((level) => quantiles_kw[level]), measured[index]].map(units.number),
  ]);
  const headings = ["Start", ...names.map((name) => `#${name} (${units.name})`)];
  return h("div.long", table("Forecast of power", headings, rows));
}

export function scenarioChart(outlook, scenarios) {
  const { plant, measured } = outlook;
  const { middles, title, measuredKey, x, paint } = overTime(outlook);
  const ranked = scenarios.toSorted((one, other) => other.probability - one.probability);
  const paths = ranked.map((scenario) => scenario.power_kw);
  const weighted = ({ probability }) => {
    const weight = probability / ranked[0].probability;
    return line("scenario", 0.8 + weight, { alpha: 0.35 + 0.55 * weight });
  };
  return chart({
    label: "Scenarios",
    data: [middles, ...paths, measured],
    series: [...ranked.map(weighted), line("measured", 1.5)],
    x,
    y: powerAxis(plant, [...paths.flat(), ...measured]),
    paint,
    legend: [["scenario", "Scenario"], ...measuredKey],
    read: (index) => [
      title(index),
      ...ranked.map(({ probability, power_kw }) => [
        `${percent(probability)} likely`,
        plant.units.power(power_kw[index]),
      ]),
    ],
  });
}

/** Draws a line at the moment from which the forecast looks ahead. */
function markMoment(plot, moment, label) {
  const { ctx: canvas, bbox } = plot;
  const left = plot.valToPos(moment, "x", true);
  canvas.save();
  canvas.fillStyle = colour("muted")();
  canvas.fillRect(left, bbox.top, devicePixelRatio, bbox.height);
  canvas.textBaseline = "top";
  const isLate = left > bbox.left + 0.75 * bbox.width;
  canvas.textAlign = isLate ? "right" : "left";
  canvas.fillText(label, left + (isLate ? -6 : 6) * devicePixelRatio, bbox.top);
  canvas.restore();
}
