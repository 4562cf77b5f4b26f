import { byId, setBar, setItems, setText, setTone } from "./dom.js";
import { Plots } from "./plots.js";
import { TopView } from "./top_view.js";
import { explanation, fixed, flagsInWords, heavySide, isStale, status, tonnes } from "./words.js";

/** @import { History, Truck } from "./api.js" */
/** @import { Tone } from "./dom.js" */

/** A flag may last a single sample, so its line stays long enough to be read. */
const FLAG_HOLD_MS = 2000;
/** The share of the rated payload that fills its gauge; page.css puts the mark for 100 % to match. */
const PAYLOAD_GAUGE_SPAN = 1.25;

/**
 * @param {Truck} truck
 * @returns {Tone}
 */
function calmTone(truck) {
  return truck.faulty || truck.state === "warming_up" ? "doubt" : "normal";
}

/** @param {Truck} truck */
function showLtr(truck) {
  const ltr = truck.ltr ?? 0;
  setTone(byId("ltr-tile"), truck.level === 2 ? "warning" : truck.level === 1 ? "caution" : calmTone(truck));
  setText(byId("ltr"), fixed(truck.ltr, 2));
  setText(byId("ltr-side"), Math.abs(ltr) < 0.1 ? "" : `${heavySide(ltr)} side heavy`);
  setBar(byId("ltr-bar"), ltr);
  const lines = [`Predicted ${fixed(truck.ltr_predicted, 2)}`];
  if (truck.level > 0 && truck.time_to_lift_s !== null) {
    lines.push(`One side lifts in ${fixed(truck.time_to_lift_s, 1)} s`);
  }
  setText(byId("ltr-detail"), lines.join("\n"));
}

/** @param {Truck} truck */
function showPayload(truck) {
  const isRated = truck.rated_kg > 0 && truck.payload_kg !== null;
  const share = isRated ? Math.max(0, Number(truck.payload_kg) / truck.rated_kg) : 0;
  setTone(byId("payload-tile"), share > 1.2 ? "warning" : share > 1.1 ? "caution" : calmTone(truck));
  setText(byId("payload"), tonnes(truck.payload_kg, 1000));
  setText(byId("payload-share"), isRated ? `${fixed(100 * share, 0)} %` : "");
  setBar(byId("payload-bar"), share / PAYLOAD_GAUGE_SPAN);
  const lines = isRated ? [`Rated ${tonnes(truck.rated_kg, 1000)}`] : [];
  const offsetM = truck.payload_offset_y_m ?? 0;
  // On the move, a turn looks like an offset.
  if (truck.haul_state === "loading" && Math.abs(offsetM) >= 0.05) {
    lines.push(`${fixed(Math.abs(offsetM), 2)} m ${offsetM > 0 ? "left" : "right"} of centre`);
  }
  setText(byId("payload-detail"), lines.join("\n"));
}

/** Everything about the selected truck. */
export class TruckView {
  #section = byId("truck");
  #topView = new TopView();
  #plots = new Plots();
  #shownId = "";
  /** @type {Map<string, {text: string, tone: Tone, seenMs: number}>} */
  #flags = new Map();

  /**
   * @param {Truck} truck
   * @param {History} history
   * @param {number | null} [playheadS] The moment of an incident that `truck` describes.
   */
  show(truck, history, playheadS = null) {
    this.#section.hidden = false;
    byId("no-truck").hidden = true;
    this.#section.classList.toggle("stale", isStale(truck));
    const { text, tone } = status(truck);
    setTone(byId("banner"), tone);
    setText(byId("truck-id"), truck.id);
    setText(byId("truck-profile"), `Profile ${truck.profile}, ${truck.method} method`);
    setText(byId("truck-status"), text);
    setText(byId("truck-advice"), explanation(truck));
    showLtr(truck);
    showPayload(truck);
    this.#showFlags(truck, playheadS === null);
    this.#topView.show(truck);
    this.#plots.show(truck, history, playheadS);
  }

  /**
   * @param {Truck} truck
   * @param {boolean} holds Whether flags stay for a while; a playback can be paused instead.
   */
  #showFlags(truck, holds) {
    if (truck.id !== this.#shownId || !holds) this.#flags.clear();
    this.#shownId = truck.id;
    const nowMs = performance.now();
    for (const line of flagsInWords(truck)) this.#flags.set(line.flag, { ...line, seenMs: nowMs });
    for (const [flag, { seenMs }] of this.#flags) if (nowMs - seenMs > FLAG_HOLD_MS) this.#flags.delete(flag);
    const isClear = this.#flags.size === 0 && truck.state !== "offline";
    setItems(byId("flags"), isClear ? [{ text: "No doubts raised", tone: "normal" }] : [...this.#flags.values()]);
  }

  /** Keeps the figures, but withdraws the claim that they are current. */
  showOutage() {
    this.#section.classList.add("stale");
    setTone(byId("banner"), "old");
    setText(byId("truck-status"), "Unknown");
    setText(byId("truck-advice"), "The figures below are not current");
  }

  /** @param {string} message */
  showNothing(message) {
    this.#section.hidden = true;
    byId("no-truck").hidden = false;
    setText(byId("no-truck"), message);
  }
}
