// A slider with its play button.

import { find } from "#viewer/element.js";

const SWEEP_MILLISECONDS = 7000;

export class Scrubber {
  /** @type {number | undefined} Set while it plays. */
  timer;
  /** @type {number | null} */
  pausedAt = null;
  last = 0;
  isHeld = false;
  hasMoved = false;

  /**
   * `onMove(index)` follows the hand or the playing; `onRest(hasMoved)` comes when either ends.
   * @param {HTMLElement} root
   * @param {(index: number) => void} onMove
   * @param {(hasMoved: boolean) => void} onRest
   */
  constructor(root, onMove, onRest) {
    this.root = root;
    this.onMove = onMove;
    this.onRest = onRest;
    /** @type {HTMLInputElement} */
    this.input = find(root, "input[type=range]");
    /** @type {HTMLButtonElement} */
    this.play = find(root, "button");
    this.input.oninput = () => {
      this.stopPlaying();
      this.moveTo(this.index);
    };
    this.input.onpointerdown = () => (this.isHeld = true);
    this.input.onpointerup = this.input.onpointercancel = () => {
      this.isHeld = false;
      this.rest();
    };
    this.input.onchange = () => this.rest();
    this.play.onclick = () => (this.timer ? this.finishPlaying() : this.startPlaying());
  }

  get index() {
    return this.input.valueAsNumber;
  }

  set index(index) {
    this.input.value = String(index);
  }

  get isBusy() {
    return Boolean(this.isHeld || this.timer);
  }

  /** @param {number} count */
  set count(count) {
    this.last = count - 1;
    this.input.max = String(this.last);
    this.input.disabled = this.play.disabled = count < 2;
  }

  /** @param {number} index */
  moveTo(index) {
    this.index = index;
    this.hasMoved = true;
    this.onMove(index);
  }

  rest() {
    const { hasMoved } = this;
    this.hasMoved = false;
    this.onRest(hasMoved);
  }

  startPlaying() {
    const step = () => (this.index < this.last ? this.moveTo(this.index + 1) : this.finishPlaying());
    this.play.ariaPressed = "true";
    this.timer = setInterval(step, Math.min(SWEEP_MILLISECONDS / (this.last + 1), 700));
    // Carry on from a pause; otherwise show the whole sweep.
    if (this.pausedAt !== this.index) this.moveTo(0);
  }

  stopPlaying() {
    clearInterval(this.timer);
    this.timer = undefined;
    this.play.ariaPressed = "false";
  }

  finishPlaying() {
    this.stopPlaying();
    this.pausedAt = this.index < this.last ? this.index : null;
    this.rest();
  }
}
