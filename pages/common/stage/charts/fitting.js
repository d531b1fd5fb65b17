// Fitting a chart's title, legend and notes to the room that it has.

import { element, penOf } from "#viewer/element.js";

/** @import { Json } from "../types.js" */

const RULER = penOf(element("canvas"));
const PHONE = matchMedia("(max-width: 640px)");
const LEGEND_ROW = 19;
const TWO_LINE_ROW = 32;
const PRESENTED_SCALE = 1.55;

/**
 * @param {string} text
 * @param {number} size
 * @param {string} family
 */
function widthOf(text, size, family) {
  RULER.font = `${size}px ${family}`;
  return 1.04 * RULER.measureText(text.replace(/<[^>]*>/g, "")).width; // some words are bold
}

/**
 * Breaks at the first space past the middle, or else the last, and never within a tag.
 * @param {string} text
 * @param {string} family
 */
function inTwoLines(text, family) {
  const spaces = [...text.matchAll(/ (?![^<]*>)/g)].map(({ index }) => index);
  if (!spaces.length || text.includes("<br>")) return text;
  const half = widthOf(text, 15, family) / 2;
  const at = spaces.find((index) => widthOf(text.slice(0, index), 15, family) >= half) ?? spaces[spaces.length - 1];
  return `${text.slice(0, at)}<br>${text.slice(at + 1)}`;
}

/** @param {Json[]} data */
const legendNames = (data) => new Set(data.filter((t) => t.name && t.showlegend !== false).map((t) => t.name));

/**
 * On a phone, charts are stacked: a sheet of pictures needs less height, and a legend more.
 * @param {Json} layout
 * @param {Json[]} data
 */
export function phoneHeight(layout, data) {
  const [across, up] = [layout.xaxis, layout.yaxis].map((axis) => axis?.visible === false && axis.range);
  if (across && up && !layout.xaxis2) return `min(400px, 60px + ${(92 * (up[1] - up[0])) / (across[1] - across[0])}vw)`;
  const rows = layout.yaxis?.automargin ? (layout.yaxis.ticktext?.length ?? 0) : 0;
  return `${Math.max(360, 80 + TWO_LINE_ROW * rows) + (layout.showlegend ? LEGEND_ROW * legendNames(data).size : 0)}px`;
}

/**
 * A narrow chart has no empty corner, so its legend goes under the title of its axis.
 * @param {Json} layout
 * @param {Json[]} data
 */
function placeLegend(layout, data) {
  const isBeside = layout.legend?.x > 1;
  if (!layout.showlegend || !(PHONE.matches || (isBeside && layout.width < 560))) return;
  const { margin, font } = layout;
  if (isBeside) margin.r = 8;
  const names = [...legendNames(data)];
  const entry = 45 + Math.max(0, ...names.map((name) => widthOf(name, 11, font.family)));
  const columns = Math.max(Math.floor((layout.width - margin.l - margin.r) / entry), 1);
  const axisRoom = margin.b;
  margin.b += LEGEND_ROW * Math.ceil(names.length / columns) + 14;
  const y = -axisRoom / (layout.height - margin.t - margin.b);
  const below = { x: 0, xanchor: "left", y, yanchor: "top", orientation: "h", maxheight: 0.6 };
  layout.legend = { ...layout.legend, ...below, font: { size: 11 } };
}

/**
 * On a phone, the names of a chart's rows would otherwise take half of its width.
 * @param {Json} layout
 */
function fitRowNames({ yaxis, width, font }) {
  if (!PHONE.matches || !yaxis?.automargin || !yaxis.ticktext) return;
  /** @param {string} name */
  const fitted = (name) => (widthOf(name, 11, font.family) > width / 4 ? inTwoLines(name, font.family) : name);
  Object.assign(yaxis, { ticktext: yaxis.ticktext.map(fitted), tickfont: { ...yaxis.tickfont, size: 11 } });
}

/**
 * A title shrinks a little to fit. If that is not enough, it takes another line.
 * @param {Json} layout
 * @param {number} size
 */
function fitTitle(layout, size) {
  const { title, font, margin } = layout;
  if (!title?.text) return;
  // Long labels on an axis push the plot, and with it the title, to the right.
  if (PHONE.matches || layout.yaxis?.automargin) Object.assign(title, { xref: "container", x: 4 / layout.width });
  const room = layout.width - (title.xref === "container" ? 8 : (margin?.l ?? 80));
  const needed = () => Math.max(...String(title.text).split("<br>").map((line) => widthOf(line, size, font.family)));
  const broken = inTwoLines(title.text, font.family);
  if (0.8 * needed() > room && margin && broken !== title.text) {
    title.text = broken;
    title.pad = { t: size }; // Plotly sets the first of several lines higher
    margin.t += 1.2 * size;
  }
  title.font = { size: size * Math.min(1, room / needed()) };
}

/**
 * Lines of code have no spaces to break at, so their type shrinks to the plot's width.
 * @param {Json} layout
 */
function fitCode({ annotations = [], width, margin }) {
  for (const { text, font } of annotations) {
    if (font?.family !== "monospace") continue;
    const needed = Math.max(...String(text).split("<br>").map((line) => widthOf(line, font.size, font.family)));
    font.size *= Math.min(1, (width - margin.l - margin.r) / needed);
  }
}

/**
 * For the back row: all type, and the margins that hold it.
 * @param {any} part
 * @param {string} [name]
 */
function enlarge(part, name = "") {
  if (Array.isArray(part)) part.forEach((item) => enlarge(item, name));
  if (part?.constructor !== Object) return;
  for (const [key, value] of Object.entries(part)) {
    const isScaled = name === "margin" || (name.endsWith("font") && key === "size");
    if (isScaled && typeof value === "number") part[key] = value * PRESENTED_SCALE;
    else enlarge(value, key);
  }
}

/**
 * Changes `layout`, which must hold the chart's width and height.
 * @param {Json} layout
 * @param {Json[]} data
 * @param {boolean} isPresented
 */
export function fitLayout(layout, data, isPresented) {
  if (isPresented) enlarge(layout);
  fitTitle(layout, isPresented ? 15 * PRESENTED_SCALE : 15);
  fitRowNames(layout);
  fitCode(layout);
  placeLegend(layout, data);
}
