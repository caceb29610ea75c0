// Lays a plant's readings on the intervals of a forecast.

import { pages } from "./api.js";
import { instant } from "./time.js";

const ROWS_PER_REQUEST = 50000;
// As in the service's scores.
const MIN_COVERED = 0.9;

export async function loadReadings(plant, { start, end }) {
  const query = { start, end, limit: ROWS_PER_REQUEST };
  let readings = [];
  for await (const items of pages(`${plant.path}/telemetry`, query))
    readings = readings.concat(items);
  return readings;
}

/** The mean power between each pair of edges, or null where too little of it was measured. */
export function meansBetween(edges, readings) {
  const sums = edges
    .slice(1)
    .map((end, index) => ({ start: edges[index], end, energy: 0, covered: 0 }));
  let first = 0;
  for (const { time, step_seconds, power_kw } of readings) {
    const start = instant(time);
    const end = start + step_seconds;
    while (sums[first]?.end <= start) first += 1;
    for (let index = first; sums[index]?.start < end; index += 1) {
      const sum = sums[index];
      const seconds = Math.min(end, sum.end) - Math.max(start, sum.start);
      sum.energy += Math.max(power_kw, 0) * seconds;
      sum.covered += seconds;
    }
  }
  return sums.map(({ start, end, energy, covered }) =>
    covered >= MIN_COVERED * (end - start) ? energy / covered : null,
  );
}
