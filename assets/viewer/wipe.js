// Two pictures of one size on top of each other, with a divider to drag. They zoom as one.
// The app's stage and the check's report both use it. Set `size`, `zoom` and `centre`, fill `sides`,
// and call `measure` and `arrange`.

import { element } from "./element.js";
import { within } from "./numbers.js";

const ZOOMS = [1, 2, 3, 4, 6, 8, 12, 16];

/** @param {KeyboardEvent} event */
export const isFlipKey = (event) => /^f$/i.test(event.key) && !event.ctrlKey && !event.metaKey && !event.altKey;

export class Wipe {
  /** @type {number[]} The pictures' width and height. */
  size;
  /** @type {number[]} The viewer's width and height. */
  box;
  /** @type {number[]} The pictures' pixel that is in the middle of the viewer. */
  centre;
  /** @type {number[]} Where in the viewer the pictures' top left corner is. */
  corner;
  /** @type {{ isDivider: boolean, from: number[] } | null} */
  drag = null;
  zoom = 0; // until there are pictures
  share = 0.5; // of the viewer that lies left of the divider
  turned = 0;

  constructor() {
    /** @param {string} name */
    const part = (name, more = {}) => element("div", { className: `compare-${name}`, ...more });
    /**
     * @param {string} textContent
     * @param {string} ariaLabel
     * @param {() => void} onclick
     */
    const button = (textContent, ariaLabel, onclick) =>
      element("button", { type: "button", textContent, ariaLabel, title: ariaLabel, onclick });
    this.sides = [part("side"), part("side")];
    this.over = part("over");
    this.tags = [part("tag"), part("tag")];
    this.divider = part("divider", { role: "slider", tabIndex: 0, ariaLabel: "Divider" });
    this.scale = element("output");
    this.tools = part("tools");
    this.tools.append(
      button("Flip", "Flip between the two pictures (key F)", () => this.showOtherSide()),
      button("−", "Zoom out", () => this.stepZoom(-1)),
      this.scale,
      button("+", "Zoom in", () => this.stepZoom(1)),
      button("Fit", "Show the whole picture", () => this.zoomTo(this.fit)),
    );
    const parts = [...this.sides, this.over, this.divider, ...this.tags, this.tools];
    this.node = element("div", { className: "wipe", role: "figure", tabIndex: -1 }, parts);
    this.listen();
  }

  listen() {
    const { node, divider } = this;
    /** @param {Event} event */
    const isOnTools = ({ target }) => target instanceof Node && this.tools.contains(target);
    /** @param {MouseEvent} event */
    const place = ({ clientX, clientY }) => {
      const { left, top } = node.getBoundingClientRect();
      return [clientX - left, clientY - top];
    };
    node.onpointerdown = (event) => {
      if (isOnTools(event)) return;
      this.drag = { isDivider: event.target === divider, from: place(event) };
      node.setPointerCapture(event.pointerId);
    };
    node.onpointermove = (event) => {
      const { drag } = this;
      if (!drag) return;
      const to = place(event);
      if (drag.isDivider) this.share = to[0] / this.box[0];
      else this.centre = this.centre.map((at, i) => at - (to[i] - drag.from[i]) / this.zoom);
      drag.from = to;
      this.arrange();
    };
    node.onpointerup = node.onpointercancel = () => (this.drag = null);
    node.ondblclick = (event) => isOnTools(event) || this.stepZoom(1, place(event));
    node.onwheel = (event) => {
      event.preventDefault();
      // A trackpad sends many small turns.
      this.turned += event.deltaY;
      if (Math.abs(this.turned) < 60) return;
      this.stepZoom(-Math.sign(this.turned), place(event));
      this.turned = 0;
    };
    node.onkeydown = (event) => isFlipKey(event) && this.showOtherSide();
    divider.onkeydown = ({ key }) => {
      this.share += { ArrowLeft: -0.05, ArrowRight: 0.05 }[key] ?? 0;
      this.arrange();
    };
  }

  measure() {
    this.box = [this.node.clientWidth, this.node.clientHeight];
  }

  /**
   * The picture's pixel under a pointer event, which may lie outside it.
   * @param {MouseEvent} event
   */
  pixelAt({ clientX, clientY }) {
    const { left, top } = this.node.getBoundingClientRect();
    return [clientX - left, clientY - top].map((at, i) => Math.floor((at - this.corner[i]) / this.zoom));
  }

  // One side whole, then the other: the eye finds a change sooner than a difference.
  showOtherSide() {
    this.share = this.share < 0.5 ? 1 : 0;
    this.arrange();
  }

  get fit() {
    const exact = Math.min(...this.box.map((length, i) => length / this.size[i]));
    return exact < 1 ? exact : Math.min(Math.floor(exact), Math.max(...ZOOMS));
  }

  /**
   * @param {number} direction
   * @param {number[]} [around]
   */
  stepZoom(direction, around) {
    const levels = [...new Set([Math.min(this.fit, 1), ...ZOOMS])];
    const next = direction > 0 ? levels.find((z) => z > this.zoom) : levels.findLast((z) => z < this.zoom);
    this.zoomTo(next ?? this.zoom, around);
  }

  /**
   * @param {number} zoom
   * @param {number[]} [around]
   */
  zoomTo(zoom, around = this.box.map((length) => length / 2)) {
    this.centre = this.centre.map((at, i) => at + (around[i] - this.box[i] / 2) * (1 / this.zoom - 1 / zoom));
    this.zoom = zoom;
    this.arrange();
  }

  arrange() {
    const { zoom, size, box } = this;
    this.centre = this.centre.map((at, i) => {
      const half = Math.min(box[i] / zoom, size[i]) / 2;
      return within(at, half, size[i] - half);
    });
    this.corner = this.centre.map((at, i) => Math.round(box[i] / 2 - at * zoom));
    const [left, top] = this.corner;
    const [width, height] = size.map((length) => length * zoom);
    const rendering = zoom < 1 ? "auto" : "pixelated";
    for (const layer of [...this.sides, this.over].flatMap((part) => [...part.children])) {
      /** @type {HTMLElement} */ (layer).style.cssText = `left:${left}px;top:${top}px;width:${width}px;height:${height}px;image-rendering:${rendering}`;
    }
    const margin = Math.max(left, 0) / box[0];
    this.share = within(this.share, margin, 1 - margin);
    this.tags[0].hidden = this.share === margin;
    this.tags[1].hidden = this.share === 1 - margin;
    this.node.style.setProperty("--share", `${100 * this.share}%`);
    this.divider.ariaValueNow = String(Math.round(100 * this.share));
    this.scale.textContent = `${Math.round(100 * zoom)}%`;
  }
}
