import { append, byId, setText, setTone, truckLink } from "./dom.js";

/** @import { Records, StoredRecord } from "./api.js" */

const MAX_ROWS = 50;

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
  append(origin, "time", "", time.toLocaleString([], { dateStyle: isToday ? undefined : "medium", timeStyle: "medium" }));
  if (namesTruck) {
    const link = append(origin, "a");
    link.setAttribute("href", truckLink(record.vehicle_id));
    append(link, "bdi", "", record.vehicle_id);
  }
  if (record.backlog) append(origin, "span", "", "reported late");
  append(row, "p", "", record.text);
  return row;
}

/** Events and haul cycles, the newest first. */
export class RecordList {
  #list = byId("record-rows");
  #note = byId("record-note");

  /**
   * @param {Records} page
   * @param {boolean} namesTrucks
   */
  show(page, namesTrucks) {
    if (page.restart) this.clear();
    for (const record of page.records) this.#list.prepend(makeRow(record, namesTrucks));
    while (this.#list.children.length > MAX_ROWS) this.#list.lastElementChild?.remove();
    setText(this.#note, this.#list.children.length === 0 ? "Nothing has happened yet." : "");
    this.#list.parentElement?.classList.remove("stale");
  }

  showOutage() {
    setText(this.#note, "New events cannot be read just now.");
    this.#list.parentElement?.classList.add("stale");
  }

  clear() {
    this.#list.replaceChildren();
  }
}
