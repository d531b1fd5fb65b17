// A painting is text, three letters a dab: column, row and size (see engine/sources/painted.py).

import { find, inkOf, penOf } from "#viewer/element.js";
import { strokePainted } from "../../stage/readouts.js";

/** @import { Component } from "../../internals/component.js" */
/** @typedef {{ dabs: string, hint: string, alphabet: string, most: number, sizeUnit: number }} Rules */

/** @type {Record<string, number[]>} */
const MOVES = { ArrowLeft: [-2, 0], ArrowRight: [2, 0], ArrowUp: [0, 2], ArrowDown: [0, -2] };
const SIDE = 64;

/** @param {number} value */
const onCanvas = (value) => Math.min(Math.max(Math.floor(value), 0), SIDE - 1);

class Easel {
  /** @type {Rules} */
  rules;
  /** @type {Component<Rules>["setTriggerValue"]} */
  send;
  /** @type {string | undefined} The painting that the server last sent. */
  known;
  /** @type {string[]} Paintings whose echo has still to come. */
  sent = [];
  /** @type {string[]} For undoing. */
  past = [];
  /** @type {number[] | null} The latest dab of a stroke that is under way. */
  last = null;
  dabs = "";
  cursor = [32, 32];

  /** @param {HTMLElement} root */
  constructor(root) {
    /** @type {HTMLCanvasElement} */
    this.canvas = find(root, "canvas");
    /** @type {HTMLInputElement} */
    this.brush = find(root, "input");
    /** @type {HTMLButtonElement} */
    this.undo = find(root, "[name=undo]");
    /** @type {HTMLButtonElement} */
    this.clear = find(root, "[name=clear]");
    this.status = find(root, "p");
    const { canvas, brush, undo, clear } = this;
    canvas.onpointerdown = (event) => {
      canvas.setPointerCapture(event.pointerId);
      this.past.push(this.dabs);
      this.dab(this.placeOf(event));
    };
    canvas.onpointermove = (event) => this.last && this.strokeTo(this.placeOf(event));
    canvas.onpointerup = canvas.onpointercancel = () => this.last && this.finish();
    canvas.onkeydown = (event) => this.pressed(event);
    canvas.onfocus = canvas.onblur = brush.oninput = () => this.draw();
    undo.onclick = () => this.replace(this.past.pop() ?? "");
    clear.onclick = () => this.past.push(this.dabs) && this.replace("");
  }

  /** @param {Component<Rules>} component */
  update({ data, setTriggerValue }) {
    Object.assign(this, { rules: data, send: setTriggerValue });
    // The server's echo of a stroke may arrive after the next stroke has begun.
    if (data.dabs !== this.known && !this.sent.includes(data.dabs)) this.dabs = data.dabs;
    if (data.dabs === this.sent.at(-1)) this.sent = [];
    this.known = data.dabs;
    this.draw();
  }

  /** @param {PointerEvent} event */
  placeOf({ clientX, clientY }) {
    const box = this.canvas.getBoundingClientRect();
    return [(clientX - box.left) / box.width, (box.bottom - clientY) / box.height].map((at) => at * SIDE);
  }

  /** @param {number[]} place */
  dab(place) {
    this.last = place;
    if (this.dabs.length < 3 * this.rules.most) {
      const numbers = [...place.map(onCanvas), this.brush.valueAsNumber];
      this.dabs += numbers.map((number) => this.rules.alphabet[number]).join("");
    }
    this.draw();
  }

  /** @param {number[]} place */
  strokeTo([x, y]) {
    const spacing = 1.3 * this.brush.valueAsNumber * this.rules.sizeUnit;
    while (this.last) {
      const from = this.last;
      const far = Math.hypot(x - from[0], y - from[1]);
      if (!(far >= spacing)) return;
      this.dab([x, y].map((to, i) => from[i] + ((to - from[i]) * spacing) / far));
    }
  }

  /** @param {KeyboardEvent} event */
  pressed(event) {
    if (event.key in MOVES) {
      this.cursor = this.cursor.map((at, i) => onCanvas(at + MOVES[event.key][i]));
      this.draw();
    } else if (event.key === " " || event.key === "Enter") {
      this.past.push(this.dabs);
      this.dab(this.cursor);
      this.finish();
    } else return;
    event.preventDefault();
  }

  /** @param {string} dabs */
  replace(dabs) {
    this.dabs = dabs;
    this.finish();
  }

  finish() {
    if (this.last) strokePainted.send();
    this.last = null;
    if (this.dabs) {
      this.sent.push(this.dabs);
      this.send("painted", this.dabs);
    }
    this.draw();
  }

  draw() {
    const { canvas, dabs, rules } = this;
    const pen = penOf(canvas);
    const ink = inkOf(canvas);
    /**
     * @param {number} x
     * @param {number} y
     * @param {number} radius
     */
    const disc = (x, y, radius) => {
      pen.beginPath();
      pen.arc(x + 0.5, y + 0.5, radius, 0, 2 * Math.PI);
    };
    pen.setTransform(canvas.width / SIDE, 0, 0, -canvas.height / SIDE, 0, canvas.height);
    pen.clearRect(0, 0, SIDE, SIDE);
    for (const dab of dabs.match(/.../g) ?? []) {
      const [x, y, size] = [...dab].map((letter) => rules.alphabet.indexOf(letter));
      const radius = 3 * size * rules.sizeUnit;
      pen.fillStyle = pen.createRadialGradient(x + 0.5, y + 0.5, 0, x + 0.5, y + 0.5, radius);
      for (let k = 0; k <= 6; k++) {
        pen.fillStyle.addColorStop(k / 6, `rgba(${ink},${k < 6 ? 0.55 * Math.exp((-k * k) / 8) : 0})`);
      }
      disc(x, y, radius);
      pen.fill();
    }
    if (canvas.matches(":focus-visible")) {
      Object.assign(pen, { strokeStyle: `rgb(${ink})`, lineWidth: 0.4 });
      disc(this.cursor[0], this.cursor[1], 1.5 * this.brush.valueAsNumber * rules.sizeUnit);
      pen.stroke();
    }
    this.undo.disabled = !this.past.length;
    this.clear.disabled = !dabs;
    const isFull = dabs.length >= 3 * rules.most;
    const hint = dabs ? rules.hint : "The canvas is empty. The last picture stays until you paint.";
    this.status.textContent = isFull ? "The canvas holds no more. Undo or clear." : hint;
  }
}

/** @param {Component<Rules>} component */
export default function mountEasel(component) {
  /** @type {HTMLElement & { easel?: Easel }} */
  const root = find(component.parentElement, ".easel");
  root.easel ??= new Easel(root);
  root.easel.update(component);
}
