// Labelled controls.

import { h } from "./dom.js";

export const METHODS = ["jacobi", "tracking", "cloud_states", "clear_sky", "climatology", "paper"];
export const WEATHER_KINDS = [
  ["forecast", "As forecast"],
  ["observed", "As observed"],
];

const labelled = (label, control, hint) =>
  h("label.field", h("span", label), control, hint && h("small", hint));

export function input(label, name, { hint, ...attributes } = {}) {
  return labelled(label, h("input", { name, autocomplete: "off", ...attributes }), hint);
}

/** A choice is a value, or a value and its text. */
export function select(label, name, choices, { value: chosen, hint } = {}) {
  const options = choices.map((choice) => {
    const [value, text = value] = [choice].flat();
    return h("option", { value, selected: value === chosen }, text);
  });
  return labelled(label, h("select", { name }, options), hint);
}

export const submit = (label) => h("button.primary", { type: "submit" }, label);

/** The values of the controls that are filled in. */
export function valuesOf(form) {
  const entries = [...new FormData(form)].map(([name, value]) => [name, value.trim()]);
  return Object.fromEntries(entries.filter(([, value]) => value !== ""));
}
