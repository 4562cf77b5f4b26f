import { get, poll } from "./api.js";
import { append, appendLink, byId, setText, setTone } from "./dom.js";
import { clockTime, severityTone } from "./words.js";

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
  setTone(row, severityTone(record.severity));
  const origin = append(row, "div", "origin");
  append(origin, "time", "", clockTime(record.time_ms));
  if (namesTruck) append(appendLink(origin, { truck: record.vehicle_id }), "bdi", "", record.vehicle_id);
  if (record.backlog) append(origin, "span", "", "reported late");
  const text = append(row, "p");
  if (record.incident) appendLink(text, { incident: record.incident }, "play", record.text).title = "Play it back";
  else setText(text, record.text);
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
