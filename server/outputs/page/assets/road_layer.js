import { append, byId } from "./dom.js";
import { clockTime, counted, fixed } from "./words.js";

/** @import { Cell, Roads } from "./api.js" */

const METRES_PER_DEGREE = 111_195;
/** A little more than half a cell, so that neighbours join. */
const HALF_STROKE_M = 5.5;
const RISK_COLOURS = ["#2f8f92", "#a9d8a0", "#ffb62e", "#ff6259"];
const PLAIN_COLOURS = ["#36548a", "#4f86c6", "#8fbff0", "#e3f0ff"];
const UNKNOWN_COLOUR = "#566273";
const COMPASS = ["north", "north-east", "east", "south-east", "south", "south-west", "west", "north-west"];

/**
 * What the roads can be coloured by. Its `steps` part the four colours, as multiples of the hot spots' `limit` if it
 * has one.
 * @type {{name: string, unit: string, decimals: number, column: number, steps: number[], limit?: string,
 *   colours?: string[]}[]}
 */
const MEASURES = [
  { name: "Roughness", unit: "mm", decimals: 1, column: 3, steps: [0.7, 1, 1.5], limit: "rough_mm" },
  { name: "Worst hit", unit: "mm", decimals: 0, column: 4, steps: [0.6, 1, 1.5], limit: "bump_mm" },
  { name: "Peak LTR", unit: "", decimals: 2, column: 5, steps: [0.25, 0.45, 0.6] },
  { name: "Grade", unit: "%", decimals: 0, column: 6, steps: [0.5, 1, 1.25], limit: "grade_percent" },
  { name: "Crossfall", unit: "%", decimals: 1, column: 7, steps: [0.5, 1, 1.5], limit: "crossfall_percent" },
  { name: "Speed", unit: "km/h", decimals: 0, column: 8, steps: [10, 20, 35], colours: PLAIN_COLOURS },
];

/**
 * @param {Cell} cell
 * @returns {[number, number][]}
 */
function stroke([latitude, longitude, headingRad]) {
  const north = (HALF_STROKE_M * Math.cos(headingRad)) / METRES_PER_DEGREE;
  const east = (HALF_STROKE_M * Math.sin(headingRad)) / METRES_PER_DEGREE / Math.cos((latitude * Math.PI) / 180);
  return [
    [latitude - north, longitude - east],
    [latitude + north, longitude + east],
  ];
}

/**
 * @param {Cell[]} cells One for each direction of travel.
 * @returns {HTMLElement}
 */
function describe(cells) {
  const table = document.createElement("table");
  const addRow = (/** @type {string} */ name, /** @type {(cell: Cell) => string} */ textOf) => {
    const row = append(table, "tr");
    append(row, "th", "", name);
    for (const cell of cells) append(row, "td", "", textOf(cell));
  };
  addRow("Going", (cell) => COMPASS[(Math.round((4 * cell[2]) / Math.PI) + 8) % 8]);
  for (const { name, unit, decimals, column } of MEASURES) {
    addRow(name, (cell) => `${fixed(cell[column], decimals)} ${unit}`);
  }
  if (cells.some((cell) => cell[9] !== null)) addRow("Caution, laden", (cell) => `${fixed(cell[9], 0)} km/h`);
  addRow("Surveyed", (cell) => counted(cell[10], "time"));
  addRow("Last", (cell) => clockTime(cell[11]));
  return table;
}

/** The roads, coloured by one measure. A line for each colour keeps tens of thousands of cells quick. */
export class RoadLayer {
  #map;
  #choice = /** @type {HTMLSelectElement} */ (byId("measure"));
  /** The unknown first and the worst last, so that the worse direction of a road is the one that shows. */
  #lines;
  /** @type {Roads | null} */
  #roads = null;

  /** @param {L.Map} map */
  constructor(map) {
    this.#map = map;
    this.#lines = [UNKNOWN_COLOUR, ...RISK_COLOURS].map(() => L.polyline([], { interactive: false }).addTo(map));
    for (const { name } of MEASURES) append(this.#choice, "option", "", name);
    this.#choice.addEventListener("change", () => this.#draw());
    map.on("zoomend", () => this.#setWidth());
    map.on("click", ({ latlng }) => this.#describeNear(latlng));
  }

  /** @param {Roads} roads */
  show(roads) {
    this.#roads = roads;
    this.#draw();
  }

  #draw() {
    if (!this.#roads) return;
    const { cells, limits } = this.#roads;
    const { unit, column, steps, limit, colours = RISK_COLOURS } = MEASURES[this.#choice.selectedIndex];
    const bounds = steps.map((step) => Number((step * (limit ? limits[limit] : 1)).toPrecision(3)));
    const strokes = this.#lines.map(() => /** @type {[number, number][][]} */ ([]));
    for (const cell of cells) {
      const value = cell[column];
      strokes[value === null ? 0 : 1 + bounds.filter((bound) => Math.abs(value) >= bound).length].push(stroke(cell));
    }
    const palette = [UNKNOWN_COLOUR, ...colours];
    this.#lines.forEach((line, index) => line.setLatLngs(strokes[index]).setStyle({ color: palette[index] }));

    const labels = ["unknown", `under ${bounds[0]}`, `${bounds[0]}+`, `${bounds[1]}+`, `${bounds[2]}+ ${unit}`];
    const legend = byId("map-legend");
    legend.replaceChildren();
    for (const index of strokes[0].length > 0 ? [1, 2, 3, 4, 0] : [1, 2, 3, 4]) {
      append(legend, "li", "", labels[index]).style.setProperty("--swatch", palette[index]);
    }
  }

  /** About as wide as a lane, but never too thin to see. */
  #setWidth() {
    const weight = Math.max(3, Math.min(16, 6 * 2 ** (this.#map.getZoom() - 17)));
    for (const line of this.#lines) line.setStyle({ weight });
  }

  /** @param {L.LatLng} place */
  #describeNear(place) {
    const reachM = Math.max(10, this.#map.distance(place, this.#shifted(place, 20)));
    const near = (this.#roads?.cells ?? [])
      .map((cell) => ({ cell, distanceM: place.distanceTo([cell[0], cell[1]]) }))
      .filter(({ distanceM }) => distanceM < reachM)
      .sort((a, b) => a.distanceM - b.distanceM)
      .map(({ cell }) => cell);
    if (near.length === 0) return;
    const opposite = near.find((cell) => Math.cos(cell[2] - near[0][2]) < 0);
    this.#map.openPopup(describe(opposite ? [near[0], opposite] : [near[0]]), [near[0][0], near[0][1]]);
  }

  /**
   * @param {L.LatLng} place
   * @param {number} pixels
   * @returns {L.LatLng}
   */
  #shifted(place, pixels) {
    return this.#map.unproject(this.#map.project(place).add([pixels, 0]));
  }
}
