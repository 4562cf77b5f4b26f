import { append, byId } from "./dom.js";
import { NEWTONS_PER_TONNE } from "./words.js";

/** @import { History, Truck } from "./api.js" */

const WINDOW_S = 30;
/** Rows further apart than this are not joined by a line. */
const GAP_S = 0.5;
const FIRST_LOAD_COLUMN = 3;

/**
 * @param {string} name
 * @returns {string}
 */
function themeColour(name) {
  return getComputedStyle(document.documentElement).getPropertyValue(`--${name}`);
}

/**
 * Left wheels are blue and right ones green, darker towards the rear.
 * @param {number} wheel
 * @param {number} wheelCount
 * @returns {string}
 */
function wheelColour(wheel, wheelCount) {
  const rearward = Math.floor(wheel / 2) / Math.max(1, wheelCount / 2 - 1);
  return wheel % 2 === 0 ? `hsl(212 95% ${84 - 30 * rearward}%)` : `hsl(135 55% ${78 - 36 * rearward}%)`;
}

/** A uPlot chart that fills its element. */
class Plot {
  /** @type {uPlot | null} */
  #chart = null;
  #element;
  #legend;
  /** @type {[number, number]} */
  #spanS = [-WINDOW_S, 0];
  /** @type {number | null} */
  #playheadS = null;

  /** @param {string} name */
  constructor(name) {
    this.#element = byId(`${name}-plot`);
    this.#legend = byId(`${name}-legend`);
    new ResizeObserver(() => this.#chart?.setSize(this.#size())).observe(this.#element);
  }

  /**
   * @param {{label: string, stroke: string, width: number}[]} series
   * @param {uPlot.Scale.Range} range
   * @param {[number, string][]} limits Levels to mark, with their colours.
   */
  rebuild(series, range, limits) {
    const axis = {
      stroke: themeColour("muted"),
      font: "11px system-ui, sans-serif",
      grid: { stroke: themeColour("line"), width: 1 },
      ticks: { show: false },
    };
    this.#chart?.destroy();
    this.#chart = new uPlot(
      {
        ...this.#size(),
        padding: [10, 14, 0, 0],
        cursor: { show: false },
        legend: { show: false },
        scales: { x: { time: false, range: () => this.#spanS }, y: { range } },
        axes: [
          { ...axis, size: 24, incrs: [5, 10, 30], values: (_, ticks) => ticks.map((time) => `${time} s`) },
          { ...axis, size: 38, space: 24 },
        ],
        series: [{}, ...series.map((line) => ({ ...line, points: { show: false }, pxAlign: 0 }))],
        hooks: { drawAxes: [(chart) => drawLimits(chart, limits)], draw: [(chart) => drawPlayhead(chart, this.#playheadS)] },
      },
      [[], ...series.map(() => [])],
      this.#element,
    );
    this.#legend.replaceChildren();
    for (const { label, stroke } of series) {
      append(this.#legend, "span", "", label).style.setProperty("--swatch", stroke);
    }
  }

  /**
   * @param {number[]} times
   * @param {(number | null)[][]} columns
   * @param {number | null} playheadS With one, all the times are shown; without, the last seconds.
   */
  show(times, columns, playheadS) {
    this.#spanS = playheadS === null ? [-WINDOW_S, 0] : [times[0], times[times.length - 1]];
    this.#playheadS = playheadS;
    this.#chart?.setData([times, ...columns]);
  }

  /** @returns {{width: number, height: number}} */
  #size() {
    return { width: this.#element.clientWidth, height: this.#element.clientHeight };
  }
}

/**
 * @param {uPlot} chart
 * @param {[number, string][]} limits
 */
function drawLimits(chart, limits) {
  const { ctx: context, bbox: box } = chart;
  context.save();
  context.setLineDash([4 * devicePixelRatio, 5 * devicePixelRatio]);
  context.lineWidth = devicePixelRatio;
  for (const [level, colour] of limits) {
    const y = Math.round(chart.valToPos(level, "y", true)) + 0.5;
    context.strokeStyle = colour;
    context.beginPath();
    context.moveTo(box.left, y);
    context.lineTo(box.left + box.width, y);
    context.stroke();
  }
  context.restore();
}

/**
 * @param {uPlot} chart
 * @param {number | null} timeS
 */
function drawPlayhead(chart, timeS) {
  if (timeS === null) return;
  const { ctx: context, bbox: box } = chart;
  context.save();
  context.fillStyle = themeColour("normal");
  context.fillRect(chart.valToPos(timeS, "x", true) - devicePixelRatio, box.top, 2 * devicePixelRatio, box.height);
  context.restore();
}

/** One truck's LTR and loads: up to its latest estimate, or through the whole of an incident. */
export class Plots {
  #ltr = new Plot("ltr");
  #loads = new Plot("load");
  #layout = "";
  /** @type {(number | null)[][]} */
  #rows = [];

  /**
   * @param {Truck} truck
   * @param {History} history
   * @param {number | null} playheadS
   */
  show(truck, history, playheadS) {
    const layout = JSON.stringify([truck.wheels.map(({ name }) => name), truck.caution_ltr, truck.warning_ltr]);
    const isNewLayout = layout !== this.#layout;
    if (isNewLayout) this.#rebuild(truck);
    this.#layout = layout;

    const { restart, rows } = history;
    if (!restart && !isNewLayout && rows.length === 0) return;
    if (restart) this.#rows = [];
    for (const row of rows) {
      const previousS = this.#rows.at(-1)?.[0] ?? Infinity;
      if (Number(row[0]) - previousS > GAP_S) this.#rows.push([previousS + GAP_S / 2]);
      this.#rows.push(row);
    }
    const zeroS = playheadS === null ? Number(this.#rows.at(-1)?.[0]) : 0;
    if (playheadS === null) this.#rows = this.#rows.filter((row) => Number(row[0]) >= zeroS - WINDOW_S);

    const times = this.#rows.map((row) => Number(row[0]) - zeroS);
    this.#ltr.show(times, [this.#column(2, 1), this.#column(1, 1)], playheadS);
    const loads = truck.wheels.map((_, wheel) => this.#column(FIRST_LOAD_COLUMN + wheel, NEWTONS_PER_TONNE));
    this.#loads.show(times, loads, playheadS);
  }

  /**
   * @param {number} index
   * @param {number} unit
   * @returns {(number | null)[]}
   */
  #column(index, unit) {
    return this.#rows.map((row) => (typeof row[index] === "number" ? row[index] / unit : null));
  }

  /** @param {Truck} truck */
  #rebuild(truck) {
    const [caution, warning] = [themeColour("caution"), themeColour("warning")];
    this.#ltr.rebuild(
      [
        { label: "predicted", stroke: "#6b7c93", width: 1 },
        { label: "now", stroke: themeColour("text"), width: 2 },
      ],
      [-1.05, 1.05],
      [
        [truck.warning_ltr, warning],
        [truck.caution_ltr, caution],
        [-truck.caution_ltr, caution],
        [-truck.warning_ltr, warning],
      ],
    );
    const wheelCount = truck.wheels.length;
    this.#loads.rebuild(
      truck.wheels.map(({ name }, wheel) => ({ label: name, stroke: wheelColour(wheel, wheelCount), width: 1.5 })),
      (_, least, most) => uPlot.rangeNum(Math.min(0, least ?? 0), most || 1, 0.1, true),
      [],
    );
  }
}
