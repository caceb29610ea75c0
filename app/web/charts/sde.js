// The SDE's parameters through a day.

import { h } from "../dom.js";
import { figure } from "../format.js";
import { table } from "../parts.js";
import { HOUR, MINUTE, instant } from "../time.js";
import { band, chart, edge, line, timeAxis } from "./plot.js";

const scientific = (value) =>
  value !== 0 && Math.abs(value) < 0.01 ? value.toExponential(2) : figure(value);

/** The scale in the hour of an instant. */
const scaleAt = (scale, time) => (scale.findLast(({ start }) => start <= time) ?? scale[0]).kw;

export function sdeChart({ clock, units }, { hours, scale }) {
  if (!hours.length) return h("p.muted", "This day is over. Choose a later one, or replay it.");
  const starts = hours.map(({ start }) => instant(start));
  const scales = hours.map(({ start }) => scaleAt(scale, start));
  const byDay = (name) => hours.map((hour, index) => (scales[index] > 0 ? hour[name] : null));
  return chart({
    label: "The SDE's level and bounds",
    data: [starts.map((start) => start + HOUR / 2), byDay("d"), byDay("c"), byDay("b")],
    series: [edge(), edge(), line("median", 2, { points: { show: true, size: 6 } })],
    bands: [band(1, 2, "outer")],
    x: timeAxis(clock, starts[0], starts.at(-1) + HOUR),
    y: { range: [0, 1.06 * Math.max(1, ...byDay("d"))] },
    legend: [
      ["median", "Level b, as a share of the scale"],
      ["outer", "Bounds c to d"],
    ],
    read(index) {
      const { a, b, beta, c, d } = hours[index];
      return [
        clock.short(starts[index]),
        ["Scale", units.power(scales[index])],
        ["Level b", figure(b)],
        ["Bounds", `${figure(c)} to ${figure(d)}`],
        ["Memory 1/a", `${figure(1 / a / MINUTE)} min`],
        ["Noise beta", `${scientific(beta)} /s`],
      ];
    },
  });
}

/** The periods in which the plant can give power, for any family. */
export function sdeTable({ clock, units }, { hours, coefficients, scale }) {
  const periods = (hours?.length ? hours : (coefficients ?? [])).filter(
    ({ start }) => scaleAt(scale, start) > 0,
  );
  const names = Object.keys(periods[0] ?? {}).filter((name) => name !== "start");
  const rows = periods.map((period) => [
    clock.time(instant(period.start)),
    units.number(scaleAt(scale, period.start)),
    ...names.map((name) => scientific(period[name])),
  ]);
  const headings = ["Start", `#Scale (${units.name})`, ...names.map((name) => `#${name}`)];
  return h("div.long", table("The SDE's parameters", headings, rows));
}
