// One plant: its heading, its alerts and its tabs.

import { get, plantPath } from "../api.js";
import { fill, h } from "../dom.js";
import { capacity, figure, unitsFor } from "../format.js";
import { empty, failure, loading, notice } from "../parts.js";
import { Clock } from "../time.js";
import { accuracyTab } from "./accuracy.js";
import { dataTab } from "./data.js";
import { descriptionTab } from "./description.js";
import { ALERTS } from "./fleet.js";
import { forecastTab } from "./forecast.js";
import { trainingTab } from "./training.js";
import { offerFile } from "./upload.js";

const TABS = new Map([
  ["forecast", { label: "Forecast", view: forecastTab }],
  ["accuracy", { label: "Accuracy", view: accuracyTab }],
  ["data", { label: "Data", view: dataTab }],
  ["training", { label: "Training", view: trainingTab }],
  ["description", { label: "Description", view: descriptionTab }],
]);

export function plantView(id, tab, options) {
  const current = TABS.has(tab) ? tab : "forecast";
  return loading(async () => {
    const plant = await loadPlant(id);
    if (!plant) {
      const back = h("a.button", { href: "#/" }, "See the fleet");
      return h("div.card", empty("No such plant", `This key sees no plant \`${id}\`.`, back));
    }
    const ondrop = ({ dataTransfer: { files } }) => files.length && offerFile(plant, files[0]);
    const content = TABS.get(current).view(plant, options);
    document.title = `${plant.title} · Heliodrift`;
    return h(
      "div.stack.plant",
      { ondrop },
      heading(plant),
      tabs(plant, current),
      alerts(plant),
      content,
    );
  });
}

/** All that the tabs need to know of a plant. Null if there is none. */
async function loadPlant(id) {
  const path = plantPath(id);
  try {
    const [description, status] = await Promise.all([get(path), get(`${path}/status`)]);
    return {
      id,
      path,
      description,
      status,
      title: description.name || id,
      clock: new Clock(description.timezone),
      units: unitsFor(description.capacity_kw),
      href: (tab) => `#/plants/${id}/${tab}`,
    };
  } catch (error) {
    if (error.status === 404) return null;
    throw error;
  }
}

function heading({ id, title, description }) {
  const { capacity_kw, kind, tilt, azimuth, arrays, timezone } = description;
  const details = [
    title !== id && id,
    `${capacity(capacity_kw)} ${kind}`,
    tilt !== null && `tilt ${figure(tilt)}°`,
    azimuth !== null && `azimuth ${figure(azimuth)}°`,
    arrays.length > 1 && `${arrays.length} arrays`,
    `times in ${timezone}`,
  ];
  return h("header", h("h1", title), h("p.muted", details.filter(Boolean).join(" · ")));
}

function tabs(plant, current) {
  const link = ([name, { label }]) =>
    h("a", { href: plant.href(name), "aria-current": name === current && "page" }, label);
  return h("nav.tabs", { "aria-label": "Plant" }, [...TABS].map(link));
}

/** Also gives the plant its `refresh`, for after work that may have settled an alert. */
function alerts(plant) {
  const box = h("div.stack.tight");
  const alert = ({ code, message }) =>
    notice("warning", `${ALERTS[code]}. ${plant.clock.retell(message)}`);
  const draw = () => fill(box, plant.status.alerts.map(alert));
  plant.refresh = async () => {
    try {
      plant.status = await get(`${plant.path}/status`);
      draw();
    } catch (error) {
      fill(box, failure(error));
    }
  };
  draw();
  return box;
}
