// What all charts share: size, colours, axes, a legend, and a cursor that the keyboard can move.

import { fill, h } from "../dom.js";
import { DAY, HOUR, addDays, shortDate } from "../time.js";
import uPlot from "../vendor/uplot-1.6.32/uPlot.esm.js";

const darkMode = matchMedia("(prefers-color-scheme: dark)");
const TICK_PIXELS = 74;
const KEY_STEPS = {
  ArrowLeft: -1,
  ArrowRight: 1,
  PageUp: -8,
  PageDown: 8,
  Home: -Infinity,
  End: Infinity,
};

/** A colour of the style sheet, looked up at each drawing so that it follows dark mode. */
export const colour = (name) => () => getComputedStyle(document.body).getPropertyValue(`--${name}`);

export const line = (name, width, more) => ({
  stroke: colour(name),
  width,
  points: { show: false },
  ...more,
});
/** A series that only bounds a band. */
export const edge = (more) => line("clear", 0, more);
export const band = (upper, lower, name) => ({ series: [upper, lower], fill: colour(name) });

/**
 * Beside uPlot's own `data`, `series` and `bands`, a chart has: a `label` for screen readers,
 * a `legend` of pairs of a swatch's class and its text, the axes `x` and `y` (each with a `range`),
 * `read(index)`, which gives the text for a point, and perhaps `paint(plot)` to draw more.
 */
export function chart({ label, legend, read, tall, ...drawing }) {
  const tip = h("div.tip", { role: "status" });
  const attributes = {
    tabindex: 0,
    role: "application",
    "aria-label": `${label}. Arrow keys read its values.`,
  };
  const frame = h(tall ? "div.plot.tall" : "div.plot", attributes);
  let plot = null;
  const repaint = () => plot.redraw(false, true);
  const observer = new ResizeObserver(() => {
    const size = { width: frame.clientWidth, height: frame.clientHeight };
    if (!frame.isConnected) {
      observer.disconnect();
      darkMode.removeEventListener("change", repaint);
      plot?.destroy();
    } else if (plot) {
      plot.setSize(size);
    } else {
      plot = new uPlot(
        { ...size, ...options(drawing, () => showTip(plot, tip, read)) },
        drawing.data,
        frame,
      );
      plot.over.append(tip);
      darkMode.addEventListener("change", repaint);
    }
  });
  observer.observe(frame);
  frame.addEventListener("keydown", (event) => moveCursor(plot, event));
  frame.addEventListener("blur", () => plot?.setCursor({ left: -10, top: -10 }));
  return h("figure", frame, legendOf(legend));
}

export const legendOf = (keys) =>
  h(
    "ul.legend",
    keys.map(([swatch, text]) => h("li", h(`i.swatch.${swatch}`), text)),
  );

function options({ series, bands, x, y, paint }, cursorMoved) {
  const font = `12px ${getComputedStyle(document.body).fontFamily}`;
  const axis = {
    font,
    stroke: colour("muted"),
    grid: { stroke: colour("grid"), width: 1 },
    ticks: { show: false },
  };
  const { range: xRange, ...xAxis } = x;
  const { range: yRange, ...yAxis } = y;
  return {
    series: [{}, ...series],
    bands,
    scales: { x: { time: false, range: xRange }, y: { range: yRange } },
    axes: [
      { ...axis, size: 32, gap: 10, ...xAxis },
      { ...axis, size: 62, space: 44, ...yAxis },
    ],
    padding: [10, 18, 0, 0],
    legend: { show: false },
    cursor: { y: false, points: { show: false }, drag: { x: false, y: false } },
    hooks: { setCursor: [cursorMoved], draw: paint ? [paint] : [] },
  };
}

function showTip(plot, tip, read) {
  const { idx: index, left } = plot?.cursor ?? {};
  if (index === null || index === undefined) return fill(tip);
  const [title, ...rows] = read(index);
  fill(
    tip,
    h("b", title),
    rows.map(([name, value]) => h("div", h("span", name), " ", value)),
  );
  const room = plot.over.clientWidth - tip.offsetWidth;
  const beside = left + 12 <= room ? left + 12 : left - 12 - tip.offsetWidth;
  tip.style.left = `${Math.max(beside, 0)}px`;
}

function moveCursor(plot, event) {
  if (!(event.key in KEY_STEPS) || event.altKey) return;
  event.preventDefault();
  const [xs] = plot.data;
  const wanted = (plot.cursor.idx ?? Math.floor(xs.length / 2)) + KEY_STEPS[event.key];
  const index = Math.min(Math.max(wanted, 0), xs.length - 1);
  plot.setCursor({ left: plot.valToPos(xs[index], "x"), top: 0 });
}

/** Ticks at round hours of the plant's clock. uPlot's own would go through the browser's zone. */
export function timeAxis(clock, start, end) {
  function splits(plot) {
    const hours = ((end - start) / HOUR) * (TICK_PIXELS / (plot.width - 80));
    const every = [1, 2, 3, 6, 12, 24, 48].find((each) => each >= hours) ?? 72;
    const ticks = [];
    for (
      let date = clock.date(start);
      clock.midnight(date) < end;
      date = addDays(date, Math.ceil((every * HOUR) / DAY))
    ) {
      for (let hour = 0; hour < 24; hour += every) {
        ticks.push(clock.instantOf(`${date}T${String(hour).padStart(2, "0")}:00`));
      }
    }
    return [...new Set(ticks)].filter((tick) => start <= tick && tick < end);
  }
  const name = (tick) =>
    tick === clock.midnight(clock.date(tick)) ? shortDate(clock.date(tick)) : clock.time(tick);
  return { range: [start, end], splits, values: (_, ticks) => ticks.map(name) };
}

export function powerAxis({ units, description }, values) {
  // A night, or a day under snow, keeps a scale that suits the plant.
  const peak = values.reduce((most, kw) => Math.max(most, kw ?? 0), description.capacity_kw / 20);
  return { range: [0, peak * 1.06], values: (_, ticks) => ticks.map(units.power) };
}
