// Numbers, states and flags as a dispatcher would say them.

/** @import { Summary, Truck } from "./api.js" */
/** @import { Tone } from "./dom.js" */

export const NEWTONS_PER_TONNE = 9810;
const NO_VALUE = "\u2013";

/** @type {Record<string, string>} */
const HAUL_STATES = { empty: "Empty", loading: "Loading", hauling: "Hauling", tipping: "Tipping" };

/** @type {Record<string, [string, Tone]>} */
const FLAGS = {
  warming_up: ["Warming up: figures may be off", "doubt"],
  gap: ["Samples missing, and bridged", "doubt"],
  sensor_fault: ["Sensor gives no reading", "doubt"],
  out_of_range: ["Pressure out of range", "doubt"],
  end_stop: ["Strut at its end stop", "caution"],
  wheel_lift: ["Wheel off the ground", "warning"],
  quasi_static: ["Slow sensors: bumps do not show", "doubt"],
  outside_table: ["Outside the lookup table", "doubt"],
  inferred: ["Load inferred", "doubt"],
  short_lookahead: ["The data ended here", "old"],
  wrong_rate: ["Sample rate differs from the profile", "doubt"],
  implausible: ["Impossible result: starting again", "doubt"],
  clock_off: ["The truck's clock is wrong", "doubt"],
  input_rejected: ["An input disagrees, and is not used", "doubt"],
  too_slow_to_warn: ["Samples too slow to warn in time", "doubt"],
};

/**
 * @param {number | null} value
 * @param {number} decimals
 * @returns {string}
 */
export function fixed(value, decimals) {
  return value === null ? NO_VALUE : value.toFixed(decimals).replace(/^-(?=[0.]*$)/, "");
}

/**
 * @param {number | null} value
 * @param {number} unitsPerTonne
 * @returns {string}
 */
export function tonnes(value, unitsPerTonne) {
  return value === null ? NO_VALUE : `${fixed(value / unitsPerTonne, 1)} t`;
}

/**
 * @param {number} seconds
 * @returns {string}
 */
export function duration(seconds) {
  if (seconds < 100) return `${Math.floor(seconds)} s`;
  return seconds < 6000 ? `${Math.floor(seconds / 60)} min` : `${Math.floor(seconds / 3600)} h`;
}

/**
 * In the browser's time zone, and with its date unless that is today.
 * @param {number} timeMs
 * @returns {string}
 */
export function clockTime(timeMs) {
  const time = new Date(timeMs);
  const isToday = time.toDateString() === new Date().toDateString();
  return time.toLocaleString([], { dateStyle: isToday ? undefined : "medium", timeStyle: "medium" });
}

/**
 * @param {number} count
 * @param {string} one
 * @param {string} [several]
 * @returns {string}
 */
export function counted(count, one, several = `${one}s`) {
  return `${count.toLocaleString("en")} ${count === 1 ? one : several}`;
}

/**
 * @param {string} severity
 * @returns {Tone}
 */
export function severityTone(severity) {
  return severity === "warning" || severity === "caution" ? severity : "normal";
}

/**
 * @param {number} ltr
 * @returns {string}
 */
export function heavySide(ltr) {
  return ltr > 0 ? "right" : "left";
}

/**
 * Whether the truck's figures describe some time other than now.
 * @param {Summary} truck
 * @returns {boolean}
 */
export function isStale(truck) {
  return truck.state !== "live" && truck.state !== "warming_up";
}

/**
 * @param {Summary} truck
 * @returns {{text: string, tone: Tone}}
 */
export function status(truck) {
  if (truck.state === "offline") return { text: "Offline", tone: "old" };
  if (truck.state === "catching_up") return { text: "Sending old data", tone: "old" };
  if (truck.state === "silent") {
    const silence = `Silent ${duration(truck.idle_s)}`;
    return truck.level > 0 ? { text: `${silence}, was at risk`, tone: "caution" } : { text: silence, tone: "old" };
  }
  if (truck.level === 2) return { text: "Rollover warning", tone: "warning" };
  if (truck.level === 1) return { text: "Rollover caution", tone: "caution" };
  if (truck.faulty) return { text: "Sensor fault", tone: "doubt" };
  if (truck.state === "warming_up") return { text: "Warming up", tone: "doubt" };
  return { text: HAUL_STATES[truck.haul_state] ?? "Live", tone: "normal" };
}

/**
 * A sentence to go under the status.
 * @param {Truck} truck
 * @returns {string}
 */
export function explanation(truck) {
  if (truck.state === "offline") return "The daemon has no data from this truck";
  if (isStale(truck)) return "The figures below are not current";
  if (truck.level > 0) return `Weight is moving to the ${heavySide(truck.ltr_predicted ?? 0)}`;
  if (truck.faulty || truck.state === "warming_up") return "A rollover warning may be late or missing";
  return truck.axle_x_m.length > 0 ? "No rollover alert" : "A strut on a bench";
}

/**
 * @param {Truck} truck
 * @returns {{flag: string, text: string, tone: Tone}[]}
 */
export function flagsInWords(truck) {
  return truck.flags.map((flag) => {
    const [text, tone] = FLAGS[flag] ?? [flag, "doubt"];
    const wheels = truck.wheels.filter((wheel) => wheel.flags.includes(flag)).map((wheel) => wheel.name);
    const isLocal = wheels.length > 0 && wheels.length < truck.wheels.length;
    return { flag, text: isLocal ? `${wheels.join(", ")}: ${text}` : text, tone };
  });
}
