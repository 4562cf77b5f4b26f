import { append, byId, setBar, setItems, setText, setTone, truckLink } from "./dom.js";
import { fixed, isStale, status, tonnes } from "./words.js";

/** @import { Fleet, Summary } from "./api.js" */
/** @import { Tone } from "./dom.js" */

/** @type {[string, string, Tone][]} */
const COUNTS = [
  ["warning", "in warning", "warning"],
  ["caution", "in caution", "caution"],
  ["faulty", "with a sensor fault", "doubt"],
  ["live", "live", "normal"],
  ["catching_up", "sending old data", "old"],
  ["silent", "silent", "old"],
  ["offline", "offline", "old"],
];

class Row {
  /** @param {string} id */
  constructor(id) {
    this.link = Object.assign(document.createElement("a"), { className: "row", href: truckLink(id), title: id });
    append(this.link, "bdi", "id", id);
    this.ltr = append(this.link, "span", "ltr");
    this.payload = append(this.link, "span", "payload");
    this.status = append(this.link, "span", "status");
    this.bar = append(append(this.link, "span", "gauge centred"), "i");
  }

  /** @param {Summary} truck */
  show(truck) {
    const { text, tone } = status(truck);
    setText(this.status, text);
    setTone(this.link, tone);
    this.link.classList.toggle("stale", isStale(truck));
    setText(this.ltr, fixed(truck.peak_ltr, 2));
    setBar(this.bar, truck.peak_ltr ?? 0);
    setText(this.payload, tonnes(truck.payload_kg, 1000));
  }
}

/** The fleet in the daemon's order, and the counts in the header. */
export class FleetList {
  #list = byId("fleet-rows");
  /** @type {Map<string, Row>} */
  #rows = new Map();
  #alerts = "";

  /**
   * @param {Fleet} fleet
   * @param {string} search
   */
  show(fleet, search) {
    const previous = this.#rows;
    this.#rows = new Map(fleet.vehicles.map(({ id }) => [id, previous.get(id) ?? new Row(id)]));
    for (const [id, row] of previous) if (!this.#rows.has(id)) row.link.remove();
    for (const truck of fleet.vehicles) this.#rows.get(truck.id)?.show(truck);

    // Rows hold still under the pointer, so that a click hits the intended one, unless an alert changes.
    const alerts = JSON.stringify(fleet.vehicles.filter(({ level }) => level > 0).map(({ id, level }) => [id, level]));
    const isComplete = this.#list.children.length === this.#rows.size;
    if (!isComplete || alerts !== this.#alerts || !this.#list.matches(":hover")) this.#arrange();
    this.#alerts = alerts;

    const shown = COUNTS.filter(([key]) => fleet.counts[key] > 0 || key === "live");
    setItems(byId("counts"), shown.map(([key, label, tone]) => ({ text: `${fleet.counts[key]} ${label}`, tone })));
    setText(byId("fleet-note"), noteBelow(fleet, search));
  }

  /** @param {string | null} selectedId */
  mark(selectedId) {
    for (const [id, { link }] of this.#rows) {
      const current = id === selectedId ? "true" : null;
      if (link.ariaCurrent !== current) link.ariaCurrent = current;
    }
  }

  #arrange() {
    const focused = document.activeElement;
    let next = this.#list.firstElementChild;
    for (const { link } of this.#rows.values()) {
      if (link === next) next = link.nextElementSibling;
      else this.#list.insertBefore(link, next);
    }
    // Moving a row takes the keyboard's focus from it.
    if (focused instanceof HTMLElement && focused !== document.activeElement) focused.focus({ preventScroll: true });
  }
}

/**
 * @param {Fleet} fleet
 * @param {string} search
 * @returns {string}
 */
function noteBelow(fleet, search) {
  const hidden = fleet.matching - fleet.vehicles.length;
  if (hidden > 0) return `${hidden} more at lower risk. Search to find one.`;
  if (fleet.matching > 0) return "";
  return search ? "No truck matches." : "No truck has sent data yet. For simulated ones, run: strutctl simulate";
}
