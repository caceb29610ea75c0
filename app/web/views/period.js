// Which days the forecast shows, and from which moment it looks at them.

import { get } from "../api.js";
import { h } from "../dom.js";
import { plural } from "../format.js";
import { METHODS, WEATHER_KINDS, input, select, valuesOf } from "../forms.js";
import { button } from "../parts.js";
import { DAY, addDays, instant, iso } from "../time.js";

const LENGTHS = ["1", "2", "3", "7"];
const USUAL_LENGTH = 2;
// As in a backtest.
const ISSUE_TIME = "18:00";

const eveningBefore = (date) => `${addDays(date, -1)}T${ISSUE_TIME}`;
const today = ({ clock, status }) => clock.date(instant(status.as_of));

export const usualWeather = (status) =>
  status.last_weather_end && !status.weather_issued_at ? "observed" : "forecast";

/** A period holds the form's values: `date`, `days`, `as_of` (empty for now), `weather`, `method`. */
export async function openingPeriod(plant, options) {
  const date =
    /^\d{4}-\d\d-\d\d$/.test(options.date) && instant(options.date) ? options.date : null;
  const usual = { days: String(USUAL_LENGTH), method: "auto" };
  if (!date) return { ...usual, ...periodFrom(plant, await dayWorthSeeing(plant)) };
  const { days, as_of, weather, method } = { ...usual, ...periodFrom(plant, date), ...options };
  return {
    date,
    days: LENGTHS.includes(days) ? days : usual.days,
    as_of: /^\d{4}-\d\d-\d\dT\d\d:\d\d$/.test(as_of) && instant(`${as_of}Z`) ? as_of : "",
    weather,
    method,
  };
}

/** A day of the past is replayed from the evening before. */
function periodFrom(plant, date) {
  if (date >= today(plant)) return { date, as_of: "", weather: "forecast" };
  return { date, as_of: eveningBefore(date), weather: usualWeather(plant.status) };
}

/** Today, unless the data lie in the past: then the first day that the model has not seen. */
async function dayWorthSeeing(plant) {
  const { clock, status, path } = plant;
  const ends = [status.last_reading_end, status.last_weather_end].filter(Boolean).map(instant);
  if (!ends.length || Math.max(...ends) > instant(status.as_of) - DAY) return today(plant);
  const afterLastDay = clock.date(Math.min(...ends));
  const latest = addDays(afterLastDay, -USUAL_LENGTH);
  const {
    items: [model],
  } = await get(`${path}/models`, { limit: 1 });
  if (!model) return latest;
  const learntUntil = clock.wall(instant(model.data_end));
  const unseen = addDays(learntUntil.slice(0, 10), learntUntil.slice(11) <= ISSUE_TIME ? 1 : 2);
  return unseen < afterLastDay ? unseen : latest;
}

/** The parameters that every view of the forecast takes. */
export function queryOf({ clock }, { date, days, as_of, weather, method }) {
  return {
    start: iso(clock.midnight(date)),
    end: iso(clock.midnight(addDays(date, Number(days)))),
    as_of: as_of && iso(clock.instantOf(as_of)),
    weather,
    method,
  };
}

export function periodForm(plant, period, changed) {
  const report = () => form.checkValidity() && changed({ as_of: "", ...valuesOf(form) });
  function moveTo(date) {
    const { as_of, weather } = periodFrom(plant, date);
    const controls = form.elements;
    // The choice of weather holds from one replay to the next.
    if (Boolean(as_of) !== Boolean(controls.as_of.value)) controls.weather.value = weather;
    controls.as_of.value = as_of;
    // Setting it again would interrupt somebody who is typing the date.
    if (controls.date.value !== date) controls.date.value = date;
    report();
  }
  function step(sign, label, days) {
    const onclick = () => moveTo(addDays(form.elements.date.value || today(plant), days));
    return h("button.step", { type: "button", "aria-label": label, onclick }, sign);
  }
  const onchange = ({ target }) =>
    target.name === "date" && target.validity.valid ? moveTo(target.value) : report();
  const day = {
    type: "date",
    value: period.date,
    required: true,
    min: "1970-01-02",
    max: "2199-12-01",
  };
  const form = h(
    "form.toolbar.period",
    { onchange, onsubmit: (event) => event.preventDefault(), "aria-label": "Period" },
    h(
      "div.joined",
      step("‹", "Day before", -1),
      input("Day", "date", day),
      step("›", "Day after", 1),
      button("Today", () => moveTo(today(plant))),
    ),
    select(
      "Length",
      "days",
      LENGTHS.map((days) => [days, plural(Number(days), "day")]),
      { value: period.days },
    ),
    input("As known at (empty: now)", "as_of", {
      type: "datetime-local",
      value: period.as_of,
      min: "1970-01-01T00:00",
      max: "2199-12-01T00:00",
    }),
    select("Weather", "weather", WEATHER_KINDS, { value: period.weather }),
    select("Method", "method", ["auto", ...METHODS, "physical"], { value: period.method }),
  );
  return form;
}
