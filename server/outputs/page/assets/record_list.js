import { get, poll } from "./api.js";
import { append, byId, setText, setTone, truckLink } from "./dom.js";

/** @import { Records, StoredRecord } from "./api.js" */

const MAX_ROWS = 50;
const PERIOD_MS = 1000;

/**
 * @param {StoredRecord} record
 * @param {boolean} namesTruck
 * @returns {HTMLElement}
 */
function makeRow(record, namesTruck) {
  const row = document.createElement("li");
  setTone(row, record.severity === "warning" || record.severity === "caution" ? record.severity : "normal");
  const origin = append(row, "div", "origin");
  const time = new Date(record.time_ms);
  const isToday = time.toDateString() === new Date().toDateString();
  const dateStyle = isToday ? undefined : "medium";
  append(origin, "time", "", time.toLocaleString([], { dateStyle, timeStyle: "medium" }));
  if (namesTruck) {
    const link = append(origin, "a");
    link.setAttribute("href", truckLink(record.vehicle_id));
    append(link, "bdi", "", record.vehicle_id);
  }
  if (record.backlog) append(origin, "span", "", "reported late");
  append(row, "p", "", record.text);
  return row;
}

/** A panel of events and haul cycles, the newest first, that keeps itself up to date. */
export class RecordList {
  #panel;
  #list;
  #note;
  #hurry;
  /** @type {string | null} */
  #vehicleId = null;
  #cursor = "";

  /** @param {string} panelId */
  constructor(panelId) {
    this.#panel = byId(panelId);
    this.#list = this.#panel.getElementsByTagName("ol")[0];
    this.#note = this.#panel.getElementsByClassName("note")[0];
    const onError = () => this.#showState("New events cannot be read just now.", true);
    this.#hurry = poll(PERIOD_MS, () => this.#update(), onError);
  }

  /** @param {string | null} vehicleId Empty for the alerts of the whole fleet, and null for nothing. */
  watch(vehicleId) {
    this.#vehicleId = vehicleId;
    this.#cursor = "";
    this.#list.replaceChildren();
    this.#hurry();
  }

  async #update() {
    const [id, cursor] = [this.#vehicleId, this.#cursor];
    if (id === null) return;
    /** @type {Records} */
    const page = await get("records", { id, cursor });
    if (id !== this.#vehicleId || cursor !== this.#cursor) return;
    this.#cursor = page.cursor;
    if (page.restart) this.#list.replaceChildren();
    for (const record of page.records) this.#list.prepend(makeRow(record, id === ""));
    while (this.#list.children.length > MAX_ROWS) this.#list.lastElementChild?.remove();
    this.#showState(this.#list.children.length === 0 ? "None so far." : "", false);
  }

  /**
   * @param {string} note
   * @param {boolean} isStale
   */
  #showState(note, isStale) {
    setText(this.#note, note);
    this.#panel.classList.toggle("stale", isStale);
  }
}
