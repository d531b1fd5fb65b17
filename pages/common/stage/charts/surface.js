// A surface with lines on it, turned by dragging. It is plain SVG: Plotly's own needs WebGL,
// which takes seconds to start where there is no graphics card.

import { element, svgElement } from "#viewer/element.js";
import { resolved } from "../scene.js";

/** @import { Chart, Json, Plot, Theme } from "../types.js" */

const TILT = 0.38;
const BOX = [1.2, 1, 0.8];

/**
 * @param {[at: number, colour: string][]} scale
 * @param {number} share
 */
function shade(scale, share) {
  const upper = Math.max(scale.findIndex(([at]) => at >= share), 1);
  const [[from, low], [to, high]] = scale.slice(upper - 1);
  return `color-mix(in srgb, ${high} ${(100 * (share - from)) / (to - from)}%, ${low})`;
}

/** @implements {Plot} */
export class SurfaceChart {
  node = element("div", { className: "stage-chart stage-surface", role: "figure", tabIndex: 0 });
  /** @type {Chart} */
  base;
  /** @type {Chart[]} */
  frames;
  /** @type {Theme} */
  theme;
  /** @type {{ range: number[], tickvals: number[], title: { text: string } }[]} */
  axes;
  /** @type {SVGElement | null} Null while the surface under them has to be drawn again. */
  lines = null;
  turn = 0.9;
  index = 0;
  width = 0;
  height = 0;

  constructor() {
    const { node } = this;
    node.onpointerdown = (event) => node.setPointerCapture(event.pointerId);
    node.onpointermove = (event) => event.buttons && this.turnBy(-event.movementX / 200);
    node.onkeydown = ({ key }) => this.turnBy({ ArrowLeft: 0.1, ArrowRight: -0.1 }[key] ?? 0);
  }

  /**
   * @param {Chart} base
   * @param {Chart[]} frames
   * @param {string} subject
   * @param {Theme} theme
   */
  load(base, frames, subject, theme) {
    Object.assign(this, { base: resolved(base, theme), frames, theme, lines: null });
    Object.assign(this.node, { ariaLabel: base.label }).style.flex = `${base.width} 1 0`;
    this.axes = [..."xyz"].map((name) => this.base.layout.scene[`${name}axis`]);
  }

  measure() {
    const [width, height] = [this.node.clientWidth, this.node.clientHeight];
    if (width !== this.width || height !== this.height) Object.assign(this, { width, height, lines: null });
  }

  /**
   * Seen from the side where D and P are large, so that the surface never hides itself.
   * @param {number} angle
   */
  turnBy(angle) {
    this.turn = Math.min(Math.max(this.turn + angle, 0.3), 1.3);
    this.lines = null;
    this.show(this.index);
  }

  /**
   * @param {number[]} point
   * @param {number[]} [shift]
   */
  project(point, [right, down] = [0, 0]) {
    const [x, y, z] = this.axes.map(({ range }, i) => BOX[i] * ((point[i] - range[0]) / (range[1] - range[0]) - 0.5));
    const [sin, cos] = [Math.sin(this.turn), Math.cos(this.turn)];
    const scale = Math.min((this.width - 110) / 1.56, (this.height - 75) / 1.32);
    const drop = (x * cos + y * sin) * Math.sin(TILT) - z * Math.cos(TILT);
    return [this.width / 2 + 8 + scale * (y * cos - x * sin) + right, this.height / 2 + 2 + scale * drop + down];
  }

  /**
   * @param {number[][]} points
   * @param {Json} style
   */
  path(points, style) {
    return svgElement("path", { d: `M${points.map((p) => this.project(p)).join("L")}`, fill: "none", ...style });
  }

  /**
   * @param {number[]} point
   * @param {number[]} shift
   * @param {string} text
   * @param {Json} [style]
   */
  text(point, shift, text, style = {}) {
    const [x, y] = this.project(point, shift);
    const usual = { "text-anchor": "middle", "font-size": 12, fill: this.theme.$soft };
    return svgElement("text", { x, y, ...usual, ...style }, [text]);
  }

  walls() {
    const [[x0, x1], [y0, y1], [z0, z1]] = this.axes.map(({ range }) => range);
    /** @type {[line: (at: number) => number[][], shift: number[], middle: number[], further: number[]][]} */
    const edges = [
      [(x) => [[x, y1, z0], [x, y0, z0], [x, y0, z1]], [16, 15], [(x0 + x1) / 2, y1, z0], [48, 44]],
      [(y) => [[x1, y, z0], [x0, y, z0], [x0, y, z1]], [-16, 15], [x1, (y0 + y1) / 2, z0], [-48, 44]],
      [(z) => [[x1, y0, z], [x0, y0, z], [x0, y1, z]], [-16, 0], [x1, y0, z1], [0, -22]],
    ];
    return edges.flatMap(([line, shift, middle, further], i) => [
      ...this.axes[i].tickvals.flatMap((tick) => [
        this.path(line(tick), { stroke: this.theme.$grid }),
        this.text(line(tick)[0], shift, String(tick)),
      ]),
      this.text(middle, further, this.axes[i].title.text, { "font-size": 15, fill: this.theme.$ink }),
    ]);
  }

  tiles() {
    const [{ x, y, z, colorscale }] = this.base.data;
    const tiles = [];
    for (let row = 1; row < y.length; row++) {
      for (let column = 1; column < x.length; column++) {
        const corners = [[0, 0], [1, 0], [1, 1], [0, 1]].map(([c, r]) => [x[column - c], y[row - r], z[row - r][column - c]]);
        const fill = shade(colorscale, Math.min(corners[0][2] / this.axes[2].range[1], 1));
        const tile = this.path(corners, { style: `fill:${fill};stroke:#fff5;stroke-width:0.5` });
        const values = corners[0].map((value, i) => `${this.axes[i].title.text}: ${value.toFixed(3)}`);
        tile.append(svgElement("title", {}, [values.join("\n")]));
        tiles.push(tile);
      }
    }
    return tiles;
  }

  /** @param {number} index */
  show(index) {
    this.index = index;
    if (!this.lines) {
      const svg = svgElement("svg", { width: this.width, height: this.height });
      const heading = svgElement("text", { y: 21, "font-size": 15, fill: this.theme.$ink }, [this.base.layout.title.text]);
      svg.append(heading, ...this.walls(), ...this.tiles(), (this.lines = svgElement("g", {})));
      this.node.replaceChildren(svg);
    }
    /** @type {Json[]} */
    const traces = resolved(this.frames[index].data, this.theme);
    const drawn = traces.map(({ x, y, z, line }) =>
      this.path(Array.from(x, (_, i) => [x[i], y[i], z[i]]), { stroke: line.color, "stroke-width": line.width }),
    );
    this.lines.replaceChildren(...drawn);
    return true;
  }

  /**
   * @param {number} index
   * @param {Chart} frame
   */
  replaceFrame(index, frame) {
    this.frames[index] = frame;
  }

  lacksCopy() {
    return false;
  }

  dispose() {
    this.node.remove();
  }
}
