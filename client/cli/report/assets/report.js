// Draws the charts of a report from the JSON that chart_data.cc puts in the page.

/**
 * @typedef {(number | null)[]} Values
 * @typedef {{methods: Values[], truth?: Values}} Sources
 * @typedef {{title: string, unit: string, decimals: number, limits?: [number, number],
 *            series: (Sources & {label: string})[]}} Chart
 * @typedef {{label: string, tone: string, methods: [number, number][][]}} Lane
 * @typedef {{wheel: string, start_s: number, end_s: number, pressure_mpa: number[],
 *            force_kn: Sources, speed_mps: Sources}} Loop
 * @typedef {{methods: string[], time_s: number[], charts: Chart[], lanes: Lane[], loops: Loop[]}} ReportData
 */

/** @param {string} id */
const byId = (id) => /** @type {HTMLElement} */ (document.getElementById(id));

/** @param {string} name */
const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`);

/** @type {ReportData} */
const data = JSON.parse(byId("data").textContent ?? "");
const chosen = { method: 0, wheel: 0 };

const LABEL_WIDTH_PX = 112;
const LANE_HEIGHT_PX = 20;

/** @type {(() => void)[]} */
const redraws = [];

/**
 * @param {uPlot.Axis} options
 * @returns {uPlot.Axis}
 */
function axis(options = {}) {
  const line = { stroke: colour("rule"), width: 1 };
  const font = "12px system-ui, sans-serif";
  return { stroke: colour("muted"), font, labelFont: font, grid: line, ticks: { ...line, size: 4 }, ...options };
}

/**
 * Adds a captioned plot that follows the page's width.
 * @param {HTMLElement} parent
 * @param {string} title
 * @param {Omit<uPlot.Options, "width">} options
 * @param {uPlot.AlignedData} values
 */
function addPlot(parent, title, options, values) {
  const figure = parent.appendChild(document.createElement("figure"));
  figure.appendChild(document.createElement("figcaption")).textContent = title;
  const plot = new uPlot({ ...options, width: figure.clientWidth }, values, figure);
  new ResizeObserver(() => {
    if (figure.clientWidth !== plot.width) plot.setSize({ width: figure.clientWidth, height: options.height });
  }).observe(figure);
  return plot;
}

/**
 * Runs `paint` with the canvas clipped to the plot's area.
 * @param {uPlot} plot
 * @param {(context: CanvasRenderingContext2D) => void} paint
 */
function paintInside(plot, paint) {
  const { ctx, bbox } = plot;
  ctx.save();
  ctx.beginPath();
  ctx.rect(bbox.left, bbox.top, bbox.width, bbox.height);
  ctx.clip();
  paint(ctx);
  ctx.restore();
}

/**
 * Adds a plot over time. All of them share their cursor and their zoom.
 * @param {string} title
 * @param {Omit<uPlot.Options, "width">} options
 * @param {Values[]} curves
 */
function addTimePlot(title, options, curves) {
  /** @type {uPlot.Series} */
  const time = { label: "Time, s", value: (_, value) => value?.toFixed(3) ?? "" };
  return addPlot(
    byId("charts"),
    title,
    {
      ...options,
      padding: [8, 16, 0, 0],
      cursor: { y: false, sync: { key: "time" } },
      scales: { x: { time: false }, ...options.scales },
      series: [time, ...options.series],
    },
    [data.time_s, ...curves],
  );
}

/**
 * @param {uPlot} plot
 * @param {[number, number]} limits The LTRs of a caution and of a warning.
 */
function drawLimits(plot, limits) {
  paintInside(plot, (context) => {
    context.lineWidth = devicePixelRatio;
    context.setLineDash([6 * devicePixelRatio, 5 * devicePixelRatio]);
    limits.forEach((limit, index) => {
      context.strokeStyle = colour(index === 0 ? "caution" : "warning");
      context.beginPath();
      for (const y of [plot.valToPos(limit, "y", true), plot.valToPos(-limit, "y", true)]) {
        context.moveTo(plot.bbox.left, y);
        context.lineTo(plot.bbox.left + plot.bbox.width, y);
      }
      context.stroke();
    });
  });
}

/** @param {Chart} chart */
function addChart(chart) {
  /** @type {uPlot.Series.Value} */
  const value = (_, number) => number?.toFixed(chart.decimals) ?? "";
  const common = { value, points: { show: false } };
  const tones = ["first", "second"];
  /** @type {uPlot.Series[]} */
  const estimates = chart.series.map(({ label }, i) => ({ ...common, label, stroke: colour(tones[i]), width: 1.5 }));
  const truths = chart.series.flatMap(({ label, truth }, i) => {
    const series = { ...common, label: `${label}, true`, stroke: colour(`${tones[i]}-truth`), width: 0.8 };
    return truth ? [{ truth, series }] : [];
  });
  const curves = () => [
    ...chart.series.map((series) => series.methods[chosen.method]),
    ...truths.map(({ truth }) => truth),
  ];
  const { limits } = chart;
  // The predicted LTR must not hide the LTR.
  if (limits) Object.assign(estimates[1], { width: 1, alpha: 0.6 });
  const plot = addTimePlot(
    chart.unit ? `${chart.title}, ${chart.unit}` : chart.title,
    {
      height: chart.title === "Payload" ? 140 : 220,
      series: [...estimates, ...truths.map(({ series }) => series)],
      axes: [axis({ size: 26 }), axis({ size: LABEL_WIDTH_PX })],
      hooks: { drawAxes: limits ? [(self) => drawLimits(self, limits)] : [] },
    },
    curves(),
  );
  redraws.push(() => {
    plot.setData([data.time_s, ...curves()], false);
    plot.redraw();
  });
}

/** @param {uPlot} plot */
function drawLanes(plot) {
  paintInside(plot, (context) => {
    data.lanes.forEach((lane, index) => {
      context.fillStyle = colour(lane.tone);
      const top = plot.valToPos(index + 0.2, "y", true);
      const bottom = plot.valToPos(index + 0.8, "y", true);
      for (const [start, end] of lane.methods[chosen.method]) {
        const [left, right] = [plot.valToPos(start, "x", true), plot.valToPos(end, "x", true)];
        // However short, and even at the plot's edge, a flag stays visible.
        const margin = Math.max(0, 2 * devicePixelRatio - (right - left));
        context.fillRect(left - margin, top, right - left + 2 * margin, bottom - top);
      }
    });
  });
}

function addLanes() {
  const { lanes } = data;
  const labels = axis({
    size: LABEL_WIDTH_PX,
    splits: () => lanes.map((_, index) => index + 0.5),
    values: () => lanes.map((lane) => lane.label),
  });
  const plot = addTimePlot(
    "Flags",
    {
      height: 34 + LANE_HEIGHT_PX * lanes.length,
      series: [{ points: { show: false } }],
      legend: { show: false },
      scales: { y: { dir: -1, range: () => [0, lanes.length] } },
      axes: [axis({ size: 26 }), labels],
      hooks: { draw: [drawLanes] },
    },
    [data.time_s.map(() => null)],
  );
  redraws.push(() => plot.redraw());
}

/**
 * @param {Values} values
 * @returns {uPlot.Range.MinMax}
 */
function paddedRange(values) {
  const numbers = values.filter((value) => value !== null);
  if (numbers.length === 0) return [0, 1];
  const least = numbers.reduce((a, b) => Math.min(a, b));
  const greatest = numbers.reduce((a, b) => Math.max(a, b));
  const margin = 0.05 * (greatest - least) || 0.01;
  return [least - margin, greatest + margin];
}

/**
 * A loop doubles back, which uPlot's own lines cannot, so it only supplies the axes and the legend.
 * @param {string} title
 * @param {"force_kn" | "speed_mps"} key
 */
function addLoop(title, key) {
  const loop = () => data.loops[chosen.wheel];
  const curves = () => [loop()[key].methods[chosen.method], loop()[key].truth ?? []];
  /** @type {uPlot.Series[]} */
  const series = [{ label: "Estimate", stroke: colour("first"), width: 1.5, points: { show: false } }];
  if (data.loops.some((one) => one[key].truth)) {
    series.push({ label: "True", stroke: colour("first-truth"), width: 0.8, points: { show: false } });
  }
  /** @param {uPlot} plot */
  const draw = (plot) =>
    paintInside(plot, (context) =>
      series.forEach(({ stroke, width = 1 }, index) => {
        if (!plot.series[index + 1].show) return;
        context.strokeStyle = String(stroke);
        context.lineWidth = width * devicePixelRatio;
        context.lineJoin = "round";
        context.beginPath();
        curves()[index].forEach((value, sample) => {
          if (value === null) return;
          context.lineTo(plot.valToPos(loop().pressure_mpa[sample], "x", true), plot.valToPos(value, "y", true));
        });
        context.stroke();
      }),
    );
  /** @returns {uPlot.AlignedData} */
  const blank = () => [[0, 1], ...series.map(() => [null, null])];
  const plot = addPlot(
    byId("loops"),
    title,
    {
      height: 340,
      series: [{}, ...series],
      cursor: { show: false },
      legend: { live: false, show: series.length > 1 },
      scales: {
        x: { time: false, range: () => paddedRange(loop().pressure_mpa) },
        y: { range: () => paddedRange(curves().flat()) },
      },
      axes: [axis({ label: "Gas pressure, MPa absolute", size: 26 }), axis()],
      hooks: { draw: [draw] },
    },
    blank(),
  );
  redraws.push(() => plot.setData(blank()));
}

function describeLoop() {
  const { wheel, start_s, end_s, pressure_mpa } = data.loops[chosen.wheel];
  byId("loop-caption").textContent =
    pressure_mpa.length === 0
      ? `${wheel} has no good samples after the warm-up.`
      : `From ${start_s} s to ${end_s} s, where the pressure of ${wheel} moves most. Compression is positive.`;
}

/**
 * @param {HTMLElement} fieldset
 * @param {string[]} names
 * @param {keyof typeof chosen} key
 */
function addChoice(fieldset, names, key) {
  fieldset.hidden = names.length < 2;
  names.forEach((name, index) => {
    const button = Object.assign(document.createElement("input"), { type: "radio", name: key, value: name });
    button.checked = index === chosen[key];
    button.addEventListener("change", () => {
      chosen[key] = index;
      for (const redraw of redraws) redraw();
    });
    fieldset.appendChild(document.createElement("label")).append(button, ` ${name}`);
  });
}

addChoice(byId("methods"), data.methods, "method");
addChoice(byId("wheels"), data.loops.map((loop) => loop.wheel), "wheel");
data.charts.forEach((chart, index) => {
  addChart(chart);
  if (index === 0 && data.lanes.length > 0) addLanes();
});
addLoop("Strut force, kN", "force_kn");
addLoop("Strut speed, m/s", "speed_mps");
redraws.push(describeLoop);
describeLoop();
