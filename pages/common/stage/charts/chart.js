// One chart of the stage. Plotly takes too long to follow a drag, so each frame is drawn ahead,
// off screen, and a copy of it stands in for the live chart while the slider moves.

import { element } from "#viewer/element.js";
import { asShape, overlay, resolved, seriesOf, withLegendClicks } from "../scene.js";
import { fitLayout, phoneHeight } from "./fitting.js";
import { Plotly } from "./plotly.js";

/** @import { Chart, Json, Plot, Theme } from "../types.js" */

/**
 * @typedef {object} Listeners
 * @property {(point: Json) => void} onClick
 * @property {() => void} onZoom
 * @property {(series: string) => void} onLegendClick
 */

/** @param {Chart} chart */
const isEmpty = ({ data, layout }) => !data.length && !Object.keys(layout).length;

/** @implements {Plot} */
export class StageChart {
  /** @type {HTMLElement & Json} Plotly adds to the elements that it draws in. */
  node = element("div", { className: "stage-chart", role: "figure" });
  /** @type {(HTMLElement & Json) | null} Where the copies are drawn. */
  twin = null;
  /** @type {Node | null} Plotly's own drawing, which a copy may have displaced. */
  live = null;
  /** @type {number | null} The frame that the live drawing has. */
  drawn = null;
  /** @type {Map<number, Node>} By frame. */
  copies = new Map();
  /** @type {Record<string, number[]>} The range of each axis that the user has changed. */
  zoom = {};
  /** @type {string[]} */
  flipped = [];
  /** @type {Chart} */
  base;
  /** @type {Chart[]} */
  frames;
  /** @type {Theme} */
  theme;
  /** @type {{ width: number, height: number } | undefined} */
  size;
  /** @type {Json | undefined} Kept, since Plotly starts afresh when it is given another. */
  config;
  subject = "";
  isListening = false;

  /** @param {Listeners} listeners */
  constructor(listeners) {
    this.listeners = listeners;
  }

  /**
   * @param {Chart} base
   * @param {Chart[]} frames
   * @param {string} subject
   * @param {Theme} theme
   */
  load(base, frames, subject, theme) {
    if (`${subject} ${base.label}` !== this.subject) {
      if (this.live) this.node.replaceChildren(this.live);
      for (const node of [this.node, this.twin]) if (node) Plotly?.purge(node);
      Object.assign(this, { zoom: {}, live: null, isListening: false });
    }
    Object.assign(this, { base, frames, theme, subject: `${subject} ${base.label}` });
    this.isStill = frames.length < 2 || frames.every(isEmpty);
    Object.assign(this.node, { ariaLabel: base.label }).style.flex = `${base.width} 1 0`;
    const height = phoneHeight(overlay(base.layout, frames[0].layout), [...base.data, ...frames[0].data]);
    this.node.style.setProperty("--phone-height", height);
    this.forget();
  }

  /**
   * @param {number} index
   * @param {Chart} frame
   */
  replaceFrame(index, frame) {
    this.frames[index] = frame;
    if (this.drawn === index) this.drawn = null;
  }

  /** @param {string[]} flipped */
  flip(flipped) {
    if (flipped.join("|") === this.flipped.join("|")) return;
    this.flipped = flipped;
    this.forget();
  }

  forget() {
    this.copies = new Map(); // a copy that is being drawn goes to the old one
    this.drawn = null;
  }

  measure() {
    const [width, height] = [this.node.clientWidth, this.node.clientHeight];
    if (width === this.size?.width && height === this.size.height) return;
    this.size = { width, height };
    this.forget();
  }

  /**
   * @param {number} index
   * @param {boolean} mayStandIn
   */
  show(index, mayStandIn) {
    if (this.isStill) index = Math.min(index, 0);
    const copy = mayStandIn && this.drawn !== index && this.copies.get(index);
    const next = copy || this.live;
    if (next && next !== this.node.firstChild) this.node.replaceChildren(next);
    if (!copy && this.drawn !== index) this.drawLive(index);
    return !copy;
  }

  /** @param {number} index */
  figure(index) {
    const { theme, base } = this;
    const defaults = {
      ...this.size,
      paper_bgcolor: theme.$paper,
      plot_bgcolor: theme.$paper,
      font: { family: theme.font, size: 13, color: theme.$ink },
      // Plotly may remember which tool is chosen, and nothing else: a copy could not follow it.
      modebar: { bgcolor: theme.$paper, color: theme.$soft, activecolor: theme.$ink, uirevision: 1 },
      legend: { itemdoubleclick: false, traceorder: "normal" },
      hoverlabel: { bgcolor: theme.$paper, bordercolor: theme.$soft, font: { color: theme.$ink } },
    };
    const over = this.frames[index];
    const layout = resolved(overlay(overlay(defaults, base.layout), over.layout), theme);
    fitLayout(layout, [...base.data, ...over.data], Boolean(this.node.closest(".is-presented")));
    for (const [axis, range] of Object.entries(this.zoom)) {
      layout[axis] = { ...layout[axis], range: [...range], autorange: false };
    }
    const data = [...base.data, ...over.data].map((trace) => withLegendClicks(trace, this.flipped));
    const traces = resolved(data, theme).map((/** @type {Json} */ trace, /** @type {number} */ i) => {
      const shape = asShape(trace, i);
      if (shape) (layout.shapes ??= []).push(shape);
      return shape ? { ...trace, x: [], y: [] } : trace;
    });
    return [traces, layout];
  }

  /** @param {number} index */
  drawLive(index) {
    const { node } = this;
    const reset = { name: "Reset the zoom", icon: Plotly.Icons.home, click: () => this.resetZoom() };
    const buttons = [["zoom2d", "pan2d", reset]];
    this.config ??= { displaylogo: false, showTips: false, doubleClick: false, modeBarButtons: buttons };
    const [traces, layout] = this.figure(index);
    node.classList.toggle("smooth", layout.meta === "smooth");
    Plotly.react(node, traces, layout, this.config);
    Object.assign(this, { drawn: index, live: node.firstChild });
    if (this.isListening) return;
    this.isListening = true;
    node.on("plotly_click", (/** @type {Json} */ { points }) => this.listeners.onClick(points[0]));
    node.on("plotly_doubleclick", () => this.resetZoom());
    node.on("plotly_legendclick", (/** @type {Json} */ { data, curveNumber }) => {
      this.listeners.onLegendClick(seriesOf(data[curveNumber]));
      return false;
    });
    node.on("plotly_relayout", (/** @type {Json} */ changes) => {
      for (const [axis, property] of Object.keys(changes).map((key) => key.split("."))) {
        if (property?.startsWith("range")) this.zoom[axis] = [...node.layout[axis].range];
      }
      this.copies = new Map();
      this.listeners.onZoom();
    });
  }

  resetZoom() {
    this.zoom = {};
    this.forget();
    this.listeners.onZoom();
  }

  /** @param {number} index */
  lacksCopy(index) {
    return !this.isStill && !this.copies.has(index);
  }

  /** @param {number} index */
  async drawCopy(index) {
    const { copies } = this;
    this.twin ??= document.body.appendChild(element("div", { className: "stage-twin", inert: true }));
    // Not as a static plot, whose bars Plotly rounds to other pixels.
    await Plotly.react(this.twin, ...this.figure(index), { displayModeBar: false });
    if (!this.twin?._fullLayout) return;
    // Clip paths are found by id, and the twin's will change with its next frame.
    const uid = this.twin._fullLayout._uid;
    const markup = this.twin.innerHTML.replaceAll(uid, `${uid}-${index}`);
    copies.set(index, element("div", { innerHTML: markup }).childNodes[0]);
  }

  dispose() {
    for (const node of [this.node, this.twin]) {
      if (node) Plotly?.purge(node);
      node?.remove();
    }
    this.twin = null;
  }
}
