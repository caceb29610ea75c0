// Trains a model, and lists those that there are.

import { get } from "../api.js";
import { h } from "../dom.js";
import { count } from "../format.js";
import { METHODS, input, select, submit, valuesOf } from "../forms.js";
import { JobBox } from "../jobs.js";
import { card, empty, facts, guarded, notice, reloadable, table, warnings } from "../parts.js";
import { instant, iso } from "../time.js";

const MODELS_SHOWN = 20;

export function trainingTab(plant) {
  const [models, reload] = reloadable(() => modelList(plant));
  const job = new JobBox(plant, "train", (model) => {
    reload();
    const see = h("a.button", { href: plant.href("forecast") }, "See the forecast");
    return notice("good", `A \`${model.method}\` model is trained.`, see);
  });
  const onsubmit = guarded(job.element, ({ target }) => {
    const { method, until } = valuesOf(target);
    return job.start({ method, until: until && iso(plant.clock.instantOf(until)) });
  });
  const form = h(
    "form.toolbar",
    { onsubmit },
    select("Method", "method", ["auto", ...METHODS]),
    input("Learn from data before (optional)", "until", { type: "datetime-local" }),
    submit("Train"),
  );
  job.resume();
  const about = "The last model serves until the new one is ready, or if training fails.";
  return [
    card("Train a model", about, form, job.element),
    card("Models", "The newest first.", models),
  ];
}

async function modelList({ path, clock, units, href }) {
  const { items } = await get(`${path}/models`, { limit: MODELS_SHOWN });
  if (!items.length) {
    const advice =
      "Upload readings, then train. Until then, forecasts come from the weather and physics.";
    return empty("No model yet", advice, h("a.button", { href: href("data") }, "Upload readings"));
  }
  const { report } = await get(`${path}/models/${items[0].id}`);
  const when = (time) => h("time", clock.long(instant(time)));
  const rows = items.map((model) => [model.method, when(model.created_at), when(model.data_end)]);
  const learnt = facts([
    ["Days learnt from", report.days && count(report.days)],
    ["Hours left out", report.excluded_hours && count(report.excluded_hours)],
    ["Weather", report.weather],
    ["Ceiling", report.ceiling_kw && units.power(report.ceiling_kw)],
  ]);
  return [
    learnt,
    warnings(report.warnings ?? [], clock),
    table("Models", ["Method", "Trained", "Data until"], rows),
  ];
}
