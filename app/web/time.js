// Times on a plant's clock, whatever the browser's zone. An instant is UTC seconds, and a date
// is text such as "2026-06-01".

export const MINUTE = 60;
export const HOUR = 3600;
export const DAY = 86400;

const UTC_TIME = /\d{4}-\d\d-\d\dT\d\d:\d\d:\d\dZ/g;

export const instant = (text) => Date.parse(text) / 1000;
export const iso = (seconds) => `${new Date(seconds * 1000).toISOString().slice(0, 19)}Z`;
export const addDays = (date, days) => iso(instant(date) + days * DAY).slice(0, 10);

const dateFormat = (options) => {
  const format = new Intl.DateTimeFormat("en-GB", { timeZone: "UTC", ...options });
  return (date) => format.format(new Date(date)).replace(",", "");
};
export const shortDate = dateFormat({ weekday: "short", day: "numeric", month: "short" });
export const longDate = dateFormat({ day: "numeric", month: "short", year: "numeric" });

export class Clock {
  #format;

  constructor(timeZone) {
    // Swedish writes dates as ISO 8601 does.
    this.#format = new Intl.DateTimeFormat("sv", {
      timeZone,
      dateStyle: "short",
      timeStyle: "medium",
    });
  }

  /** Such as "2026-06-01T12:00". */
  wall = (seconds) =>
    this.#format
      .format(seconds * 1000)
      .replace(" ", "T")
      .slice(0, 16);
  date = (seconds) => this.wall(seconds).slice(0, 10);
  time = (seconds) => this.wall(seconds).slice(11);
  short = (seconds) => `${shortDate(this.date(seconds))}, ${this.time(seconds)}`;
  long = (seconds) => `${longDate(this.date(seconds))}, ${this.time(seconds)}`;
  midnight = (date) => this.instantOf(`${date}T00:00`);
  /** Puts the UTC times in one of the service's messages on this clock. */
  retell = (message) => message.replace(UTC_TIME, (time) => this.long(instant(time)));

  /** A time that comes twice is the first. One that the clocks skip moves forward with them. */
  instantOf(wall) {
    const asUtc = instant(`${wall}Z`);
    const offsetAt = (seconds) => instant(`${this.wall(seconds)}Z`) - seconds;
    const candidates = [asUtc - DAY, asUtc + DAY].map((near) => asUtc - offsetAt(near));
    return candidates.find((seconds) => this.wall(seconds) === wall) ?? candidates[0];
  }
}

const relative = new Intl.RelativeTimeFormat("en");
const AGES = [
  ["year", 365 * DAY],
  ["day", DAY],
  ["hour", HOUR],
  ["minute", MINUTE],
];

export function ago(then, now) {
  const seconds = instant(now) - instant(then);
  const [unit, length] = AGES.find(([, each]) => seconds >= 2 * each) ?? [];
  return unit ? relative.format(-Math.floor(seconds / length), unit) : "just now";
}
