// A slider with its play button.

const SWEEP_MILLISECONDS = 7000;

class Scrubber {
  // `onMove(index)` follows the hand or the playing; `onRest(hasMoved)` comes when either ends.
  constructor(root, onMove, onRest) {
    Object.assign(this, { root, onMove, onRest });
    this.input = root.querySelector("input[type=range]");
    this.play = root.querySelector("button");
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
    this.input.value = index;
  }

  get isBusy() {
    return Boolean(this.isHeld || this.timer);
  }

  set count(count) {
    this.input.max = this.last = count - 1;
    this.input.disabled = this.play.disabled = count < 2;
  }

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
    this.timer = null;
    this.play.ariaPressed = "false";
  }

  finishPlaying() {
    this.stopPlaying();
    this.pausedAt = this.index < this.last ? this.index : null;
    this.rest();
  }
}
