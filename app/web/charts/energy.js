// Each day's energy as a bar of bands, with what was measured on it.

import { h } from "../dom.js";
import { HOUR, shortDate } from "../time.js";
import { legendOf } from "./plot.js";
import { BAND_LEGEND, QUANTILES } from "./power.js";

// The share of the expected energy that readings must cover for a day to count as measured.
const MIN_COVERED = 0.98;

export function energyBars(outlook, days) {
  const { units, description } = outlook.plant;
  const measured = days.map(({ date }) => measuredEnergy(outlook, date));
  const highest = days.map((day) => day.quantiles_kwh[QUANTILES.at(-1)]);
  const full =
    1.04 *
    Math.max(...highest, ...measured.map((day) => day?.kwh ?? 0), description.capacity_kw / 20);
  const share = (kwh) => `${(100 * kwh) / full}%`;
  const span = (name, low, high) =>
    h(`i.${name}`, { style: { left: share(low), width: share(high - low) } });

  function row({ date, complete, quantiles_kwh }, index) {
    const [lowest, low, median, high, top] = QUANTILES.map((level) => quantiles_kwh[level]);
    const seen = measured[index];
    const marks = [
      span("outer", lowest, top),
      span("inner", low, high),
      span("median", median, median),
    ];
    return h(
      "li",
      h("div", h("span.muted", shortDate(date)), h("b", units.energy(median))),
      h("div.bar", marks, seen?.isWhole && span("measured", seen.kwh, seen.kwh)),
      h(
        "small",
        h("span", `90%: ${units.number(lowest)} to ${units.energy(top)}`),
        !complete && h("span.badge.warning", "Incomplete inputs"),
        seen &&
          h(
            "span",
            `Measured ${units.energy(seen.kwh)}${seen.isWhole ? "" : " in part of the day"}`,
          ),
      ),
    );
  }
  const legend = legendOf([
    ...BAND_LEGEND,
    ...(measured.some((day) => day?.isWhole) ? [["dot", "Measured"]] : []),
  ]);
  return h("figure.energy", h("ul.days", days.map(row)), legend);
}

/** Null if nothing was measured. Many loggers sleep at night, which leaves a day whole. */
function measuredEnergy({ plant, forecast, edges, measured }, date) {
  let [kwh, expected, covered] = [0, 0, 0];
  for (const [index, { mean_kw }] of forecast.intervals.entries()) {
    if (plant.clock.date(edges[index]) !== date) continue;
    expected += mean_kw;
    if (measured[index] === null) continue;
    covered += mean_kw;
    kwh += (measured[index] * (edges[index + 1] - edges[index])) / HOUR;
  }
  return covered || kwh ? { kwh, isWhole: covered >= MIN_COVERED * expected } : null;
}
