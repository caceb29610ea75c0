// Adds a plant, or changes its description.

import { ApiError, get, plantPath, send } from "../api.js";
import { h } from "../dom.js";
import { input, select, submit, valuesOf } from "../forms.js";
import { card, guarded, warnings } from "../parts.js";

const PROVIDERS = [
  ["", "None: I upload the weather"],
  ["open-meteo", "Open-Meteo (world)"],
  ["bright-sky", "Bright Sky (Germany)"],
  ["met-norway", "MET Norway (world)"],
  ["nws", "National Weather Service (US)"],
];
const TEXTS = ["name", "kind", "timezone", "weather_provider"];
const NUMBERS = [
  "latitude",
  "longitude",
  "altitude_m",
  "capacity_kw",
  "inverter_kw",
  "tilt",
  "azimuth",
];

export function newPlantView() {
  document.title = "Add a plant · Heliodrift";
  const id = input("Id", "id", {
    required: true,
    pattern: "[A-Za-z0-9][A-Za-z0-9._\\-]{0,63}",
    hint: "Letters, digits, dots, dashes and underscores",
    autofocus: true,
  });
  const form = descriptionForm({}, id, "Add the plant", async (values, description) => {
    await refuseTaken(values.id);
    await send("PUT", plantPath(values.id), description);
    location.hash = `#/plants/${values.id}/data`;
  });
  return [h("header.title", h("h1", "Add a plant")), h("section.card", form)];
}

export function descriptionTab(plant) {
  const form = descriptionForm(plant.description, null, "Save", async (_, changes) => {
    // What the form does not show, such as several arrays, stays as it is.
    await send("PUT", plant.path, { ...plant.description, ...changes });
    location.hash = plant.href("forecast");
  });
  const about = "A change keeps the plant's readings and models.";
  return card("Description", about, warnings(plant.description.warnings), form);
}

/** A PUT would replace the description of a plant that has this id. */
async function refuseTaken(id) {
  const existing = await get(plantPath(id)).catch((error) => {
    if (error.status !== 404) throw error;
  });
  if (existing) throw new ApiError(409, `There is a plant \`${id}\` already. Choose another id.`);
}

function descriptionForm(known, idField, action, save) {
  const outcome = h("div.stack");
  const onsubmit = guarded(outcome, ({ target }) => {
    const values = valuesOf(target);
    const texts = TEXTS.map((name) => [name, values[name] ?? null]);
    const numbers = NUMBERS.map((name) => [name, name in values ? Number(values[name]) : null]);
    return save(values, Object.fromEntries([...texts, ...numbers]));
  });
  const zones = Intl.supportedValuesOf("timeZone").map((value) => h("option", { value }));
  return h(
    "form.stack",
    { onsubmit },
    fields(known, idField),
    h("datalist", { id: "zones" }, zones),
    outcome,
    h("div.actions", submit(action)),
  );
}

function fields(known, idField) {
  const group = (legend, ...controls) =>
    h("fieldset", h("legend", legend), h("div.fields", controls));
  const number = (label, name, attributes) =>
    input(label, name, { type: "number", step: "any", value: known[name], ...attributes });
  const hasArrays = known.arrays?.length > 0;
  return [
    group(
      "Plant",
      idField,
      input("Name", "name", { value: known.name, hint: "Optional" }),
      select(
        "Kind",
        "kind",
        [
          ["solar", "Solar"],
          ["wind", "Wind"],
        ],
        { value: known.kind },
      ),
      select("Weather service", "weather_provider", PROVIDERS, {
        value: known.weather_provider,
        hint: "It is sent the position, rounded",
      }),
    ),
    group(
      "Position",
      number("Latitude", "latitude", {
        required: true,
        min: -90,
        max: 90,
        hint: "South is negative",
      }),
      number("Longitude", "longitude", {
        required: true,
        min: -180,
        max: 180,
        hint: "West is negative",
      }),
      input("Time zone", "timezone", {
        required: true,
        list: "zones",
        value: known.timezone,
        hint: "Such as Europe/Berlin",
      }),
      number("Altitude (m)", "altitude_m", { hint: "Optional" }),
    ),
    group(
      "Size and orientation",
      number("Capacity (kW)", "capacity_kw", { required: true, min: 0, hint: "The DC nameplate" }),
      number("Inverter limit (kW)", "inverter_kw", { min: 0, hint: "Learnt if left empty" }),
      !hasArrays &&
        number("Tilt (°)", "tilt", { min: 0, max: 90, hint: "0 is flat. Learnt if left empty" }),
      !hasArrays &&
        number("Azimuth (°)", "azimuth", { min: 0, max: 360, hint: "East is 90, south 180" }),
    ),
  ];
}
