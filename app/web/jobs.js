// Starts long work, and shows its progress until it ends.

import { get, send } from "./api.js";
import { fill, h } from "./dom.js";
import { percent } from "./format.js";
import { failure, notice } from "./parts.js";

const POLL_MS = 600;
const KINDS = {
  train: { route: "models", label: "Training" },
  backtest: { route: "backtests", label: "Backtest" },
  fetch_weather: { route: "weather/fetch", label: "Fetching weather" },
};

const isOver = (job) => job.status === "succeeded" || job.status === "failed";

/** The place where a plant's jobs of one kind show. `succeeded` gives what to show of a result. */
export class JobBox {
  element = h("div.stack", { "aria-live": "polite" });
  #followed;

  constructor(plant, kind, succeeded) {
    Object.assign(this, { plant, kind, succeeded }, KINDS[kind]);
  }

  async start(body) {
    await this.#follow(await send("POST", `${this.plant.path}/${this.route}`, body));
  }

  /** Takes up a job that was started earlier, or from elsewhere. */
  async resume() {
    try {
      const { items } = await get("jobs", { plant: this.plant.id, kind: this.kind, limit: 1 });
      if (items.length && !isOver(items[0]) && !this.#followed) await this.#follow(items[0]);
    } catch (error) {
      fill(this.element, failure(error));
    }
  }

  async #follow(job) {
    const bar = h("progress", { max: 1, "aria-label": this.label });
    const state = h("span", { "aria-hidden": "true" });
    this.#followed = bar;
    fill(this.element, h("div.job", h("b", this.label), bar, state));
    while (!isOver(job)) {
      if (job.status === "running") bar.value = job.progress;
      state.textContent = job.status === "running" ? percent(job.progress) : "Waiting for its turn";
      await new Promise((resolve) => setTimeout(resolve, POLL_MS));
      if (!bar.isConnected) return;
      job = await get(`jobs/${job.id}`);
    }
    this.plant.refresh();
    const failed = job.status === "failed";
    fill(
      this.element,
      failed ? notice("error", this.plant.clock.retell(job.error)) : this.succeeded(job.result),
    );
  }
}
