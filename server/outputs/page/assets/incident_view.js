import { errorInWords, get, poll, routeUrl, STORE_TIMEOUT_MS } from "./api.js";
import { append, appendLink, byId, pageLink, setText, setTone } from "./dom.js";
import { clockTime, fixed, severityTone } from "./words.js";

/** @import { Frame, History, Incident, Playback } from "./api.js" */
/** @import { TruckView } from "./truck_view.js" */

const REFRESH_MS = 2000;
const FRAME_MS = 100;
/** A playback starts this long before its event; the slider reaches further back. */
const LEAD_S = 8;
const MAX_LISTED = 200;

/**
 * @param {number} timeS
 * @returns {string}
 */
function signedSeconds(timeS) {
  return `${timeS >= 0.05 ? "+" : ""}${fixed(timeS, 1)} s`;
}

/**
 * @param {Frame} frame
 * @returns {string}
 */
function motionInWords({ speed_kmh: speed, grade_percent: grade, crossfall_percent: crossfall }) {
  const parts = [];
  if (speed !== null) parts.push(`${fixed(speed, 0)} km/h`);
  if (grade !== null) parts.push(`${fixed(Math.abs(grade), 0)} % ${grade > 0 ? "uphill" : "downhill"}`);
  if (crossfall !== null) {
    parts.push(`${fixed(Math.abs(crossfall), 0)} % crossfall, ${crossfall > 0 ? "right" : "left"} low`);
  }
  return parts.join(" \u00b7 ");
}

/** The list of incidents, and the playback of one in the panels of the live truck. */
export class IncidentView {
  #truckView;
  #slider = /** @type {HTMLInputElement} */ (byId("player-slider"));
  #pace = /** @type {HTMLSelectElement} */ (byId("player-pace"));
  /** @type {URLSearchParams | null} */
  #address = null;
  /** @type {Playback | null} */
  #playback = null;
  /** @type {History} */
  #history = { cursor: "", restart: true, rows: [] };
  #listed = "";
  /** @type {number | undefined} Set while it plays. */
  #timer;
  #hurry = poll(REFRESH_MS, () => this.#update(), (error) => this.#fail(error));

  /** @param {TruckView} truckView */
  constructor(truckView) {
    this.#truckView = truckView;
    this.#slider.addEventListener("input", () => this.#pauseAt(this.#slider.valueAsNumber));
    byId("player-play").addEventListener("click", () => {
      if (this.#timer !== undefined) return this.#pause();
      this.#play(this.#slider.value === this.#slider.max ? 0 : this.#slider.valueAsNumber);
    });
  }

  /** @param {URLSearchParams | null} address Null while another view is shown. */
  open(address) {
    this.#address = address;
    this.#playback = null;
    this.#pause();
    byId("player").hidden = true;
    byId("incident-event-rows").replaceChildren();
    if (!address) return;
    this.#truckView.showNothing("Loading");
    this.#hurry();
  }

  async #update() {
    const address = this.#address;
    if (!address) return;
    /** @type {Incident[]} */
    const incidents = await get("incidents", {}, STORE_TIMEOUT_MS);
    this.#list(incidents);
    if (address !== this.#address) return;
    const id = this.#playback?.id ?? address.get("incident") ?? incidents[0]?.id;
    if (!id) return this.#truckView.showNothing("A rollover warning, unsafe tip or overturn will be recorded here.");
    if (!this.#playback || this.#playback.recording) {
      const playback = await get("incident", { id }, STORE_TIMEOUT_MS);
      if (address === this.#address) this.#load(playback);
    }
    for (const link of byId("incident-rows").getElementsByTagName("a")) {
      link.ariaCurrent = link.hash === pageLink({ incident: this.#playback?.id ?? "" }) ? "true" : null;
    }
  }

  /** @param {unknown} error */
  #fail(error) {
    if (this.#address && !this.#playback) this.#truckView.showNothing(errorInWords(error));
  }

  /** @param {Incident[]} incidents */
  #list(incidents) {
    const shown = incidents.slice(0, MAX_LISTED);
    if (JSON.stringify(shown) === this.#listed) return;
    this.#listed = JSON.stringify(shown);
    const list = byId("incident-rows");
    list.replaceChildren();
    for (const incident of shown) {
      const link = appendLink(append(list, "li"), { incident: incident.id }, "entry");
      const origin = append(link, "div", "origin");
      append(origin, "bdi", "", incident.vehicle_id);
      append(origin, "time", "", clockTime(incident.time_ms));
      append(link, "p", "", incident.text);
    }
    const more = incidents.length > shown.length ? "The report links to earlier ones." : "";
    setText(byId("incident-note"), shown.length === 0 ? "None so far." : more);
  }

  /** @param {Playback} playback */
  #load(playback) {
    const { frames } = playback;
    const isNew = this.#playback === null;
    this.#playback = playback;
    this.#history.rows = frames.map((at) => [at.time_s, at.ltr, at.ltr_predicted, ...at.wheels.map((w) => w.load_n)]);
    this.#slider.max = String(frames.length - 1);
    byId("player").hidden = false;
    const note = playback.recording ? " (still recording)" : "";
    setText(byId("player-title"), `${clockTime(playback.time_ms)}: ${playback.text}${note}`);
    byId("player-map").hidden = playback.position === null;
    byId("player-map").setAttribute("href", pageLink({ view: "map", at: String(playback.position) }));
    byId("player-csv").setAttribute("href", routeUrl("incident", { id: playback.id, file: "csv" }));
    byId("player-csv").setAttribute("download", `incident-${playback.id}.csv`);

    const list = byId("incident-event-rows");
    list.replaceChildren();
    for (const event of playback.events) {
      const row = append(list, "li");
      setTone(row, severityTone(event.severity));
      const button = append(row, "button", "entry");
      append(button, "div", "origin", signedSeconds(event.time_s));
      append(button, "p", "", event.text);
      button.addEventListener("click", () => this.#pauseAt(this.#frameAt(event.time_s)));
    }
    if (isNew) this.#play(this.#frameAt(-LEAD_S));
    else this.#show(this.#slider.valueAsNumber);
  }

  /**
   * @param {number} timeS
   * @returns {number} The index of the frame that covers it, or of the last.
   */
  #frameAt(timeS) {
    const index = this.#playback?.frames.findIndex((frame) => frame.time_s >= timeS) ?? -1;
    return index < 0 ? Number(this.#slider.max) : index;
  }

  /** @param {number} index */
  #play(index) {
    setText(byId("player-play"), "Pause");
    this.#show(index);
    if (index >= Number(this.#slider.max) && !this.#playback?.recording) return this.#pause();
    const next = () => this.#play(Math.min(index + 1, Number(this.#slider.max)));
    this.#timer = setTimeout(next, FRAME_MS / Number(this.#pace.value));
  }

  #pause() {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    setText(byId("player-play"), "Play");
  }

  /** @param {number} index */
  #pauseAt(index) {
    this.#pause();
    this.#show(index);
  }

  /** @param {number} index */
  #show(index) {
    const frame = this.#playback?.frames[index];
    if (!frame) return;
    this.#slider.valueAsNumber = index;
    setText(byId("player-time"), signedSeconds(frame.time_s));
    setText(byId("player-motion"), motionInWords(frame));
    this.#truckView.show(frame, this.#history, frame.time_s);
  }
}
