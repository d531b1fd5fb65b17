// Draws one frame of a scene (see scene.py) for each position of the slider.

import { element, find } from "#viewer/element.js";
import { StageChart } from "./charts/chart.js";
import { CompareChart } from "./charts/compare.js";
import { loadPlotly, Plotly } from "./charts/plotly.js";
import { SurfaceChart } from "./charts/surface.js";
import { cueChanged, cueFor } from "./cues.js";
import { postReadouts, withdrawReadouts } from "./readouts.js";
import { legible, themeOf } from "./scene.js";
import { Scrubber } from "./scrubber.js";
import { distance, latestSelection, LIVE, nearestIndex, shownIndex } from "./selection.js";
import { presentedStage, spotlightMoved } from "./spotlight.js";

/** @import { Component } from "../internals/component.js" */
/** @import { Listeners } from "./charts/chart.js" */
/** @import { Chart, Cue, Frame, Json, Plot, Scene, StageData, Theme } from "./types.js" */

const REST_MILLISECONDS = 250;

const whenIdle = window.requestIdleCallback ?? ((work) => setTimeout(work, 30));

/** @param {number} value */
const format = (value) => {
  const rounded = Number(value.toPrecision(6));
  const isPlain = !rounded || (Math.abs(rounded) >= 1e-3 && Math.abs(rounded) < 1e7);
  return isPlain ? String(rounded) : rounded.toExponential().replace("+", "");
};

/**
 * @param {Chart} chart
 * @returns {new (listeners: Listeners) => Plot}
 */
function kindOf({ layout }) {
  if (layout.scene) return SurfaceChart;
  return layout.meta === "compare" ? CompareChart : StageChart;
}

class Stage {
  /** @type {Component<StageData>} */
  component;
  /** @type {Scene} */
  scene;
  /** @type {Cue} */
  cue;
  /** @type {Theme} */
  theme;
  /** @type {Frame[]} The scene's, then its replay's; and at `LIVE`, any that is still changing. */
  frames = [];
  /** @type {Plot[]} */
  plots = [];
  /** @type {number} The slider's. */
  value;
  /** @type {number | null} The replay's, if that is rewound. */
  step = null;
  /** @type {string[]} */
  flipped = [];
  /** @type {number[]} Of the readings. */
  widths = [];
  version = "";
  index = 0; // of the frame on show
  stamp = 0; // of the last move that was reported
  pending = 0; // the animation frame that will draw
  resting = 0; // the timer that will draw ahead
  areLive = false; // whether no copy stands in for a chart
  isTyping = false;
  lifetime = new AbortController();

  /** @param {HTMLElement} root */
  constructor(root) {
    this.root = root;
    this.bar = find(root, ".stage-bar");
    this.control = find(root, ".stage-control");
    this.ticks = find(root, ".stage-ticks");
    this.readings = find(root, ".stage-readings");
    this.charts = find(root, ".stage-charts");
    this.slider = new Scrubber(
      this.control,
      (index) => this.moveTo(this.scene.frames[index].value, true),
      (hasMoved) => (hasMoved ? this.report() : this.follow()),
    );
    this.replay = new Scrubber(
      find(root, ".stage-replay"),
      (index) => this.rewindTo(index),
      (hasMoved) => (hasMoved ? this.report() : this.follow()),
    );
    /** @type {HTMLInputElement} */
    this.box = find(root, ".stage-value input");
    this.box.onchange = () => this.acceptTyped();
    this.box.oninput = () => {
      this.box.setCustomValidity("");
      this.isTyping = true;
    };
    this.box.onblur = () => (this.isTyping = false);
    const { signal } = this.lifetime;
    /**
     * Another control is about to replace the scene, and should have the processor.
     * @param {Event} event
     */
    const giveWay = (event) => event.composedPath().includes(root) || this.restFor(6 * REST_MILLISECONDS);
    addEventListener("pointerdown", giveWay, { capture: true, signal });
    cueChanged.listen(() => this.takeCue(), signal);
    spotlightMoved.listen(() => this.fillScreen(), signal);
    this.observer = new ResizeObserver(() => {
      this.drawTicks();
      this.redraw();
    });
    this.observer.observe(this.charts);
  }

  get isBusy() {
    return this.slider.isBusy || this.replay.isBusy;
  }

  get hasScene() {
    return Boolean(this.scene) && !this.lifetime.signal.aborted;
  }

  /** @param {Component<StageData>} component */
  update(component) {
    this.component = component;
    this.takeCue();
    loadPlotly(component.data.plotly).then(
      () => this.redraw(),
      () => (this.charts.textContent = "The charts could not be loaded. Reload the page."),
    );
  }

  takeCue() {
    const { data } = this.component;
    const { version, scene } = data;
    const cue = cueFor(data);
    if (!cue || !this.root.isConnected) return; // its page may have been left
    const theme = themeOf(this.root);
    const isNewScene = version !== this.version || theme.$ink !== this.theme?.$ink;
    const isNewLive = cue.live !== this.cue?.live;
    const parts = /** @type {const} */ (["value", "step", "series", "heard"]);
    const isSame = parts.every((part) => cue[part] === this.cue?.[part]);
    this.cue = cue;
    if (isNewScene) {
      const subject = this.scene?.subject;
      Object.assign(this, { version, theme, scene: JSON.parse(scene) });
      // With no engine to train at a typed value, only the frames' values can be chosen.
      if (data.isFixed && this.scene.slider) this.scene.slider.limits = null;
      if (subject !== this.scene.subject) this.slider.stopPlaying();
      this.arrange();
      spotlightMoved.send(); // which stage is presented may have changed
    }
    if (isNewScene || isNewLive) {
      this.frames[LIVE] = cue.live && JSON.parse(cue.live);
      this.plots.forEach((plot, i) => plot.replaceFrame(LIVE, this.frames[LIVE]?.charts[i]));
    }
    if (isNewScene || isNewLive || !isSame) this.follow(isNewScene);
  }

  follow(isNewScene = false) {
    const { value: wanted, step, flipped } = latestSelection(this.cue, this);
    Object.assign(this, { step, flipped });
    this.moveTo(wanted);
    // The new scene may lack the position that they chose. The URL follows to the nearest.
    if (isNewScene && this.stamp && !this.isBusy && distance(wanted, this.value) > 1e-6) this.report();
  }

  arrange() {
    const { slider, frames, charts, subject, reserved, height, replay } = this.scene;
    const taken = `${reserved + (replay ? 40 : 0)}px - var(--taken-height, 0px)`;
    const fitted = `clamp(340px, 100vh - ${taken}, min(760px, 39vw))`;
    this.root.style.setProperty("--stage-height", height ? `${height}px` : fitted);
    this.frames = [...frames, ...(replay?.frames ?? [])];
    this.control.hidden = !slider;
    this.bar.hidden = !slider && !frames[0].readings.length;
    if (slider) {
      this.control.title = slider.help;
      find(this.root, ".stage-value span").textContent = this.slider.input.ariaLabel = slider.label;
      this.box.readOnly = !slider.limits;
      this.slider.count = frames.length;
      this.drawTicks();
    }
    this.replay.stopPlaying();
    this.replay.root.hidden = !replay;
    if (replay) {
      find(this.replay.root, "label span").textContent = `Replay ${replay.title}`;
      this.replay.count = replay.frames.length;
    }
    this.fitReadings();
    for (const plot of this.plots.splice(charts.length)) plot.dispose();
    charts.forEach((chart, i) => {
      const Kind = kindOf(chart);
      if (this.plots[i]?.constructor !== Kind) {
        this.plots[i]?.dispose();
        this.plots[i] = new Kind({
          onClick: (point) => this.clicked(point),
          onZoom: () => this.redraw(),
          onLegendClick: (series) => this.flip(series),
        });
        this.charts.insertBefore(this.plots[i].node, this.charts.children[i] ?? null);
      }
      this.plots[i].load(chart, this.frames.map((frame) => frame.charts[i]), subject, this.theme);
    });
  }

  fillScreen() {
    const isPresented = presentedStage() === this.root;
    if (isPresented === this.root.classList.contains("is-presented") || !this.hasScene) return;
    this.root.classList.toggle("is-presented", isPresented);
    this.fitReadings();
    this.redraw();
  }

  drawTicks() {
    const frames = this.scene?.frames ?? [];
    const room = this.root.classList.contains("is-presented") ? 76 : 48;
    const stride = Math.ceil((room * frames.length) / Math.max(this.ticks.clientWidth, room));
    const ticks = frames.map(({ value }, i) => {
      const tick = element("span", { textContent: i % stride ? "" : format(value) });
      tick.style.left = `${(100 * i) / Math.max(frames.length - 1, 1)}%`;
      return tick;
    });
    this.ticks.replaceChildren(...ticks);
  }

  /**
   * @param {number} value
   * @param {boolean} [isMoving]
   */
  moveTo(value, isMoving = false) {
    const { frames, slider, replay } = this.scene;
    const nearest = (this.slider.index = nearestIndex(frames, value));
    this.value = slider?.limits ? value : frames[nearest].value;
    this.slider.input.ariaValueText = format(this.value);
    if (!this.isTyping) this.box.value = format(this.value);

    if (this.value !== replay?.at) this.step = null;
    if (replay) this.showStep(replay.frames);
    this.index = shownIndex(this.scene, value, this.step, this.frames[LIVE]);
    postReadouts(this.root, this.frames[this.index].readings);
    if (isMoving) this.draw(true);
    else this.redraw();
  }

  /** @param {Frame[]} frames */
  showStep(frames) {
    const last = frames[frames.length - 1].value;
    const index = nearestIndex(frames, this.step ?? last);
    const text = `step ${frames[index].value} of ${last}`;
    this.replay.index = index;
    find(this.replay.root, "output").textContent = this.replay.input.ariaValueText = text;
  }

  /** @param {number} index */
  rewindTo(index) {
    this.slider.stopPlaying();
    if (!this.scene.replay) return;
    const { frames, at } = this.scene.replay;
    this.step = index < frames.length - 1 ? frames[index].value : null;
    this.moveTo(at, true);
  }

  /** @param {string} series */
  flip(series) {
    const others = this.flipped.filter((name) => name !== series);
    this.flipped = this.flipped.includes(series) ? others : [...others, series];
    this.report();
  }

  report() {
    this.stamp = Math.max(Date.now(), this.stamp + 1);
    this.component.setStateValue("moved", [this.value, this.stamp, this.step, this.flipped.join("|")]);
    this.redraw();
  }

  /** @param {number} value */
  choose(value) {
    this.slider.stopPlaying();
    this.replay.stopPlaying();
    this.moveTo(value);
    this.report();
  }

  acceptTyped() {
    if (!this.scene.slider?.limits) return;
    const typed = Number(this.box.value.trim() || NaN);
    const [low, high] = this.scene.slider.limits;
    if (!(typed >= low && typed <= high)) {
      this.box.setCustomValidity(`Type a number from ${format(low)} to ${format(high)}, such as 2.5.`);
      this.box.reportValidity();
      return;
    }
    this.isTyping = false;
    this.choose(typed);
  }

  redraw(isUrgent = false) {
    this.pending ||= requestAnimationFrame(() => {
      this.pending = 0;
      if (!this.hasScene) return;
      // Charts below the fold wait until those on screen are up.
      this.areLive = false;
      const isHeld = this.slider.isHeld || this.replay.isHeld;
      if (isUrgent || this.charts.getBoundingClientRect().top < innerHeight - 40) this.draw(isHeld);
      else this.restFor(2 * REST_MILLISECONDS);
    });
  }

  // Readings keep the width of their widest frame, or the slider would shift under the pointer.
  fitReadings() {
    this.widths = [];
    const rows = this.frames.map((frame) => this.readingsOf(frame));
    this.readings.replaceChildren(...rows.flat());
    this.widths = rows[0].map((_, i) => Math.max(...rows.map((row) => (row[i]?.offsetWidth ?? 0) + 1)));
    this.readings.replaceChildren(...this.readingsOf(this.scene.frames[0]));
  }

  /** @param {Frame} frame */
  readingsOf(frame) {
    /** @param {[string, string]} pair */
    const value = ([text, colour]) =>
      element("dd", { textContent: text, style: `color:${this.theme[colour] ?? legible(colour, this.theme)}` });
    return frame.readings.map(({ label, values, help }, i) =>
      element("div", { title: help, style: `width:${this.widths[i]}px` }, [
        element("dt", { textContent: label }),
        ...values.map(value),
      ]),
    );
  }

  /** @param {boolean} isMoving */
  draw(isMoving) {
    const frame = this.frames[this.index];
    const canPlot = Plotly && this.charts.clientWidth;
    for (const plot of canPlot ? this.plots : []) {
      plot.measure();
      plot.flip?.(this.flipped);
    }
    this.readings.replaceChildren(...this.readingsOf(frame));
    if (!canPlot) return;
    this.areLive = this.plots.map((plot) => plot.show(this.index, isMoving)).every(Boolean);
    this.root.dataset.shown = String(frame.value);
    this.restFor(REST_MILLISECONDS);
  }

  /** @param {number} milliseconds */
  restFor(milliseconds) {
    clearTimeout(this.resting);
    const rest = () => (this.areLive || this.isBusy ? this.drawAhead() : this.redraw(true));
    this.resting = setTimeout(rest, milliseconds);
  }

  // One chart at a time, nearest frames first, so that no input waits for more than one.
  drawAhead() {
    const { resting } = this;
    whenIdle(() => {
      if (!this.hasScene || resting !== this.resting) return;
      if (this.frames[LIVE]) return; // a codec is learning, and needs the processor more
      /** @param {number} index */
      const away = (index) => Math.abs(index - this.index);
      for (const index of [...this.frames.keys()].sort((a, b) => away(a) - away(b))) {
        const plot = this.plots.find((candidate) => candidate.lacksCopy(index));
        if (plot?.drawCopy) return plot.drawCopy(index).then(() => this.drawAhead());
      }
    });
  }

  /** @param {Json} point */
  clicked({ data, x, y, customdata }) {
    if (data.meta === "pick") this.component.setTriggerValue("picked", [x, y]);
    if (data.meta === "move") this.choose(customdata);
  }

  dispose() {
    this.slider.stopPlaying();
    this.replay.stopPlaying();
    this.lifetime.abort();
    this.observer.disconnect();
    withdrawReadouts(this.root);
    cancelAnimationFrame(this.pending);
    clearTimeout(this.resting);
    for (const plot of this.plots.splice(0)) plot.dispose();
  }
}

/** @param {Component<StageData>} component */
export default function mountStage(component) {
  /** @type {HTMLElement & { stage?: Stage | null }} */
  const root = find(component.parentElement, ".stage");
  root.stage ??= new Stage(root);
  root.stage.update(component);
  return () => {
    root.stage?.dispose();
    root.stage = null;
  };
}
