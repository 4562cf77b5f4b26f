import { byId, setText, setTone } from "./dom.js";
import { NEWTONS_PER_TONNE, tonnes } from "./words.js";

/** @import { Truck, Wheel } from "./api.js" */
/** @import { Tone } from "./dom.js" */

// In the drawing's units, with x = 0 on the centre line and y = 0 at the front axle.
const HALF_TRACK = 54;
const TYRE_WIDTH = 26;
const TYRE_LENGTH = 62;
const LABEL_X = 73;
const WHEELBASE = 270;
const OVERHANG = 62;

/**
 * @param {Element} parent
 * @param {string} tag
 * @param {Record<string, string | number>} attributes
 * @returns {SVGElement}
 */
function draw(parent, tag, attributes) {
  const shape = parent.appendChild(document.createElementNS("http://www.w3.org/2000/svg", tag));
  for (const [name, value] of Object.entries(attributes)) shape.setAttribute(name, String(value));
  return shape;
}

/**
 * To scale, except that close axles are spread until their tyres fit.
 * @param {number[]} axleXM
 * @returns {number[]}
 */
function placeAxles(axleXM) {
  const lengthM = axleXM[0] - axleXM[axleXM.length - 1];
  const places = [0];
  for (let axle = 1; axle < axleXM.length; ++axle) {
    const spacing = ((axleXM[axle - 1] - axleXM[axle]) / lengthM) * WHEELBASE;
    places.push(places[axle - 1] + Math.max(spacing, TYRE_LENGTH + 10));
  }
  return places;
}

/**
 * @param {Truck} truck
 * @param {Wheel} wheel
 * @param {number} axleN
 * @returns {Tone}
 */
function wheelTone(truck, wheel, axleN) {
  if (wheel.flags.includes("wheel_lift")) return "warning";
  if (wheel.flags.includes("sensor_fault") || wheel.flags.includes("out_of_range")) return "doubt";
  if (truck.level > 0 && (wheel.load_n ?? 0) < axleN / 2) return truck.level === 2 ? "warning" : "caution";
  return wheel.flags.includes("inferred") ? "doubt" : "normal";
}

/** The truck from above. A tyre fills with its share of the axle's load, and a dot marks the centre of load. */
export class TopView {
  #svg = byId("top-view");
  #layout = "";
  /** @type {{group: SVGElement, level: SVGElement, load: SVGElement, y: number}[]} */
  #wheels = [];
  /** @type {SVGElement | null} */
  #centre = null;

  /** @param {Truck} truck */
  show(truck) {
    const layout = JSON.stringify([truck.axle_x_m, truck.wheels.map(({ name }) => name)]);
    if (layout !== this.#layout) this.#build(truck);
    this.#layout = layout;

    let totalN = 0;
    let moment = 0;
    truck.wheels.forEach((wheel, index) => {
      const { group, level, load, y } = this.#wheels[index];
      const loadN = wheel.load_n ?? 0;
      const axleN = loadN + (truck.wheels[index ^ 1]?.load_n ?? 0);
      const height = axleN > 0 ? ((TYRE_LENGTH - 8) * loadN) / axleN : 0;
      level.setAttribute("y", (y + TYRE_LENGTH / 2 - 4 - height).toFixed(1));
      level.setAttribute("height", height.toFixed(1));
      setText(load, tonnes(wheel.load_n, NEWTONS_PER_TONNE));
      setTone(group, wheelTone(truck, wheel, axleN));
      totalN += loadN;
      moment += loadN * y;
    });
    this.#centre?.setAttribute("visibility", totalN > 0 ? "visible" : "hidden");
    this.#centre?.setAttribute("transform", `translate(${(truck.ltr ?? 0) * HALF_TRACK} ${moment / (totalN || 1)})`);
  }

  /** @param {Truck} truck */
  #build(truck) {
    const svg = this.#svg;
    const places = placeAxles(truck.axle_x_m);
    const length = places[places.length - 1] + 2 * OVERHANG;
    const hasBody = truck.axle_x_m.length > 0;
    svg.replaceChildren();
    svg.setAttribute("viewBox", `-148 ${-OVERHANG - 22} 296 ${length + 48}`);
    svg.style.setProperty("--axles", String(places.length));
    if (hasBody) {
      draw(svg, "text", { class: "name", y: -OVERHANG - 8 }).textContent = "Front";
      draw(svg, "text", { class: "name", y: length - OVERHANG + 20 }).textContent = "\u25cf centre of load";
      draw(svg, "rect", { class: "body", x: -37, y: -OVERHANG, width: 74, height: length, rx: 10 });
      draw(svg, "rect", { class: "cab", x: -29, y: 8 - OVERHANG, width: 58, height: 30, rx: 5 });
      draw(svg, "line", { class: "centre-line", y1: 44 - OVERHANG, y2: length - OVERHANG });
      for (const y of places) draw(svg, "line", { class: "axle", x1: -HALF_TRACK, x2: HALF_TRACK, y1: y, y2: y });
    }
    this.#wheels = truck.wheels.map(({ name }, index) => {
      const side = index % 2 === 0 ? -1 : 1;
      const left = side * HALF_TRACK - TYRE_WIDTH / 2;
      const y = places[Math.floor(index / 2)];
      const group = draw(svg, "g", { class: side < 0 ? "left" : "right" });
      const top = y - TYRE_LENGTH / 2;
      draw(group, "rect", { class: "tyre", x: left, y: top, width: TYRE_WIDTH, height: TYRE_LENGTH, rx: 7 });
      draw(group, "text", { class: "name", x: side * LABEL_X, y: y - 8 }).textContent = name;
      const level = draw(group, "rect", { class: "level", x: left + 4, width: TYRE_WIDTH - 8, rx: 3 });
      return { group, level, load: draw(group, "text", { class: "load", x: side * LABEL_X, y: y + 13 }), y };
    });
    this.#centre = hasBody ? draw(svg, "circle", { class: "centre", r: 8 }) : null;
  }
}
