// Whether the quantiles mean what they say.

import { count, percent } from "../format.js";
import { chart, line } from "./plot.js";

const shares = { range: [0, 1], values: (_, ticks) => ticks.map(percent) };
const series = () => [
  line("muted", 1, { dash: [5, 5] }),
  line("median", 2, { points: { show: true, size: 6 } }),
];
const legend = [
  ["median", "Found"],
  ["ideal", "Ideal"],
];

export function reliabilityChart(reliability) {
  const levels = reliability.map(({ level }) => level);
  const found = reliability.map(({ share_below }) => share_below);
  return chart({
    label: "Share of readings below each quantile",
    data: [levels, levels, found],
    series: series(),
    x: shares,
    y: shares,
    legend,
    read: (index) => [
      `Quantile ${percent(levels[index])}`,
      ["Readings below", percent(found[index])],
    ],
  });
}

export function coverageChart(byHour) {
  const hours = byHour.map(({ hour }) => hour);
  const time = (hour) => `${String(hour).padStart(2, "0")}:00`;
  return chart({
    label: "Share of readings in the 90% band, by hour",
    data: [hours, hours.map(() => 0.9), byHour.map(({ coverage_90 }) => coverage_90)],
    series: series(),
    x: {
      range: [hours[0] - 0.5, hours.at(-1) + 0.5],
      incrs: [1, 2, 3, 6],
      values: (_, ticks) => ticks.map(time),
    },
    y: shares,
    legend,
    read: (index) => [
      time(hours[index]),
      ["In the band", percent(byHour[index].coverage_90)],
      ["Intervals", count(byHour[index].intervals)],
    ],
  });
}
