// Turning a scene's JSON (see scene.py) into what Plotly takes.

import { inkOf } from "#viewer/element.js";
import { bytesOf } from "#viewer/numbers.js";

/** @import { Json, Theme } from "./types.js" */

/**
 * @param {Element} root
 * @returns {Theme}
 */
export function themeOf(root) {
  const style = getComputedStyle(root);
  const ink = inkOf(root);
  return {
    $ink: `rgb(${ink})`,
    $soft: `rgba(${ink},0.62)`,
    $grid: `rgba(${ink},0.11)`,
    $wash: `rgba(${ink},0.06)`,
    $paper: style.getPropertyValue("--st-background-color").trim(),
    font: style.fontFamily,
    mode: parseInt(ink) > 128 ? "dark" : "light",
  };
}

/** @param {number[]} rgb */
function luminance(rgb) {
  const [r, g, b] = rgb.map((v) => (v <= 10 ? v / 3294.6 : ((v / 255 + 0.055) / 1.055) ** 2.4));
  return 0.2126 * r + 0.7152 * g + 0.0722 * b;
}

/**
 * A method's colour, moved towards the ink until text in it has WCAG's contrast of 4.5 on the bar.
 * @param {string} colour
 * @param {Theme} theme
 */
export function legible(colour, theme) {
  if (!/^#[0-9a-f]{6}$/i.test(colour)) return colour;
  const [bar, ink] = theme.mode === "dark" ? [luminance([38, 39, 48]), 255] : [luminance([240, 242, 246]), 0];
  /** @param {number} own */
  const contrast = (own) => (Math.max(own, bar) + 0.05) / (Math.min(own, bar) + 0.05);
  let rgb = [1, 3, 5].map((at) => parseInt(colour.slice(at, at + 2), 16));
  while (contrast(luminance(rgb)) < 4.6) rgb = rgb.map((v) => v + 0.05 * (ink - v));
  return `rgb(${rgb.map(Math.round)})`;
}

/** @param {{ float32: string, columns: number }} packed */
function unpack({ float32, columns }) {
  const values = new Float32Array(bytesOf(float32).buffer);
  if (!columns) return values;
  return Array.from({ length: values.length / columns }, (_, row) =>
    Array.from(values.subarray(row * columns, (row + 1) * columns)),
  );
}

/**
 * A copy, since Plotly writes into what it is given, with colours and arrays filled in.
 * @param {any} value
 * @param {Theme} theme
 * @returns {any}
 */
export function resolved(value, theme) {
  if (typeof value === "string") return value[0] === "$" ? (theme[value] ?? value) : value;
  if (Array.isArray(value)) return value.map((item) => resolved(item, theme));
  if (value?.constructor !== Object) return value;
  if (value.light && value.dark) return resolved(value[theme.mode], theme);
  if (value.float32 !== undefined) return (value.values ??= unpack(value));
  return Object.fromEntries(Object.entries(value).map(([name, item]) => [name, resolved(item, theme)]));
}

/**
 * Lists of images, shapes and annotations add up; anything else in `over` wins.
 * @param {Json} base
 * @param {Json} over
 */
export function overlay(base, over) {
  const layout = { ...base };
  for (const [name, value] of Object.entries(over)) {
    if (Array.isArray(value)) layout[name] = [...(layout[name] ?? []), ...value];
    else layout[name] = value?.constructor === Object ? { ...layout[name], ...value } : value;
  }
  return layout;
}

/**
 * Plotly styles each piece of a broken line apart, which is slow for thousands of cell borders.
 * As a shape, they are one path. Returns nothing for a trace that must stay a trace.
 * @param {Json} trace
 * @param {number} index
 */
export function asShape(trace, index) {
  const { x, y, mode, line, hoverinfo, showlegend, fill, visible } = trace;
  if (visible === "legendonly") return null;
  if (mode !== "lines" || hoverinfo !== "skip" || showlegend || fill || !x.buffer) return null;
  const steps = [];
  let pieces = 0;
  for (let i = 0; i < x.length; i++) {
    if (isNaN(x[i] + y[i])) continue;
    const isStart = isNaN(x[i - 1] + y[i - 1]);
    if (isStart) pieces++;
    steps.push(`${isStart ? "M" : "L"}${x[i]},${y[i]}`);
  }
  if (pieces < 12) return null;
  // Never the layer "between": Plotly leaves a shape there when the next figure has none.
  const [xref, yref, layer] = [trace.xaxis ?? "x", trace.yaxis ?? "y", index ? "above" : "below"];
  return { type: "path", path: steps.join(""), line, opacity: trace.opacity ?? 1, xref, yref, layer };
}

/**
 * What a click on the legend shows or hides. `series_of` in selection.py says the same.
 * @param {Json} trace
 */
export const seriesOf = (trace) => String(trace.legendgroup ?? trace.name ?? "").replaceAll("|", " ");

/**
 * @param {Json} trace
 * @param {string[]} flipped
 */
export function withLegendClicks(trace, flipped) {
  if (!flipped.includes(seriesOf(trace))) return trace;
  return { ...trace, visible: trace.visible === "legendonly" ? true : "legendonly" };
}
