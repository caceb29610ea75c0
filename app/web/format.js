// Numbers as people read them.

import { HOUR, MINUTE } from "./time.js";

export const MISSING = "–";

const formatter = (options) => {
  const format = new Intl.NumberFormat("en", options);
  return (value) => (value === null || value === undefined ? MISSING : format.format(value));
};
export const count = formatter({ maximumFractionDigits: 0 });
export const percent = formatter({ style: "percent" });
/** Three digits, but never a rounded whole part. */
export const figure = formatter({
  maximumSignificantDigits: 3,
  maximumFractionDigits: 0,
  roundingPriority: "morePrecision",
});
export const plural = (number, noun) => `${count(number)} ${noun}${number === 1 ? "" : "s"}`;

export function duration(seconds) {
  if (seconds % HOUR === 0) return `${seconds / HOUR} h`;
  return seconds % MINUTE === 0 ? `${seconds / MINUTE} min` : `${seconds} s`;
}

/** kW and kWh, or MW and MWh for a large plant. */
export function unitsFor(capacityKw) {
  const [name, size] = capacityKw >= 2000 ? ["MW", 1000] : ["kW", 1];
  // Below a watt, or a kilowatt of a large plant, digits are noise.
  const number = (kw) => figure(kw === null ? null : Math.round((kw / size) * 1000) / 1000 + 0);
  const labelled = (unit) => (kw) => (kw === null ? MISSING : `${number(kw)} ${unit}`);
  return { name, number, power: labelled(name), energy: labelled(`${name}h`) };
}

export const capacity = (kw) => unitsFor(kw).power(kw);
