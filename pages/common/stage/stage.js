// Draws one frame of a scene (see scene.py) for each position of the slider.

const REST_MILLISECONDS = 250;
const LIVE = -1; // the index of a frame that is still changing

const whenIdle = window.requestIdleCallback ?? ((work) => setTimeout(work, 30));
const format = (value) => {
  const rounded = Number(value.toPrecision(6));
  const isPlain = !rounded || (Math.abs(rounded) >= 1e-3 && Math.abs(rounded) < 1e7);
  return isPlain ? String(rounded) : rounded.toExponential().replace("+", "");
};
const distance = (a, b) => Math.abs(a > 0 && b > 0 ? Math.log(a / b) : a - b);

function kindOf({ layout }) {
  if (layout.scene) return SurfaceChart;
  return layout.meta === "compare" ? CompareChart : StageChart;
}

function nearestIndex(frames, value) {
  const distances = frames.map((frame) => distance(frame.value, value));
  return distances.indexOf(Math.min(...distances));
}

class Stage {
  constructor(root) {
    Object.assign(this, { root, plots: [], stamp: 0, step: null, flipped: [] });
    for (const part of ["bar", "control", "ticks", "readings", "charts"]) {
      this[part] = root.querySelector(`.stage-${part}`);
    }
    this.slider = new Scrubber(
      this.control,
      (index) => this.moveTo(this.scene.frames[index].value, true),
      (hasMoved) => (hasMoved ? this.report() : this.follow()),
    );
    this.replay = new Scrubber(
      root.querySelector(".stage-replay"),
      (index) => this.rewindTo(index),
      (hasMoved) => (hasMoved ? this.report() : this.follow()),
    );
    this.box = root.querySelector(".stage-value input");
    this.box.onchange = () => this.acceptTyped();
    this.box.oninput = () => {
      this.box.setCustomValidity("");
      this.isTyping = true;
    };
    this.box.onblur = () => (this.isTyping = false);
    // Another control is about to replace the scene, and should have the processor.
    this.giveWay = ({ target }) => root.contains(target) || this.restFor(6 * REST_MILLISECONDS);
    addEventListener("pointerdown", this.giveWay, true);
    this.onCue = () => this.takeCue();
    addEventListener("ratescope-cue", this.onCue);
    this.onPresent = () => this.fillScreen();
    addEventListener("ratescope-present", this.onPresent);
    this.observer = new ResizeObserver(() => {
      this.drawTicks();
      this.redraw();
    });
    this.observer.observe(this.charts);
  }

  get isBusy() {
    return this.slider.isBusy || this.replay.isBusy;
  }

  update({ data, setTriggerValue, setStateValue }) {
    Object.assign(this, { data, send: setTriggerValue, tell: setStateValue });
    this.takeCue();
    loadPlotly(data.plotly).then(
      () => this.redraw(),
      () => (this.charts.textContent = "The charts could not be loaded. Reload the page."),
    );
  }

  // A scene and its cue arrive apart. Nothing changes until they belong together.
  takeCue() {
    const { name, version, scene } = this.data;
    const cue = window.ratescopeCues?.get(name);
    if (cue?.version !== version || !this.root.isConnected) return; // its page may have been left
    const theme = themeOf(this.root);
    const isNewScene = version !== this.version || theme.$ink !== this.theme?.$ink;
    const isNewLive = cue.live !== this.cue?.live;
    const isSame = ["value", "step", "series", "heard"].every((part) => cue[part] === this.cue?.[part]);
    this.cue = cue;
    if (isNewScene) {
      const subject = this.scene?.subject;
      Object.assign(this, { version, theme, scene: JSON.parse(scene) });
      // With no engine to train at a typed value, only the frames' values can be chosen.
      if (this.data.isFixed && this.scene.slider) this.scene.slider.limits = null;
      if (subject !== this.scene.subject) this.slider.stopPlaying();
      this.arrange();
      dispatchEvent(new Event("ratescope-present")); // which stage is presented may have changed
    }
    if (isNewScene || isNewLive) {
      this.frames[LIVE] = cue.live && JSON.parse(cue.live);
      this.plots.forEach((plot, i) => plot.replaceFrame(LIVE, this.frames[LIVE]?.charts[i]));
    }
    if (isNewScene || isNewLive || !isSame) this.follow(isNewScene);
  }

  // The user's latest input wins: the server's value counts only once it has heard of that.
  follow(isNewScene = false) {
    const isCurrent = this.cue.heard >= this.stamp && !this.isBusy;
    if (isCurrent) {
      this.step = this.cue.step ?? null;
      this.flipped = (this.cue.series ?? "").split("|").filter(Boolean);
    }
    const wanted = isCurrent ? this.cue.value : (this.value ?? this.cue.value);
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
      this.box.previousElementSibling.textContent = this.slider.input.ariaLabel = slider.label;
      this.box.readOnly = !slider.limits;
      this.slider.count = frames.length;
      this.drawTicks();
    }
    this.replay.stopPlaying();
    this.replay.root.hidden = !replay;
    if (replay) {
      this.replay.root.querySelector("label span").textContent = `Replay ${replay.title}`;
      this.replay.count = replay.frames.length;
    }
    this.fitReadings();
    for (const plot of this.plots.splice(charts.length)) plot.dispose();
    charts.forEach((chart, i) => {
      const Kind = kindOf(chart);
      if (!(this.plots[i] instanceof Kind)) {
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

  // In the presenting mode, the stage that holds a lesson's evidence does; or else the first.
  fillScreen() {
    const evidence = window.ratescopeEvidence && document.querySelector(window.ratescopeEvidence);
    const presented = (evidence || document).querySelector(".stage");
    const isPresented = "presenting" in document.documentElement.dataset && presented === this.root;
    if (isPresented === this.root.classList.contains("is-presented") || !this.scene) return;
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

  // `shown_frame` in selection.py makes the same choice of frame, for exports.
  moveTo(value, isMoving = false) {
    const { frames, slider, replay } = this.scene;
    const nearest = (this.slider.index = nearestIndex(frames, value));
    this.value = slider?.limits ? value : frames[nearest].value;
    this.slider.input.ariaValueText = format(this.value);
    if (!this.isTyping) this.box.value = format(this.value);

    if (this.value !== replay?.at) this.step = null;
    if (replay) this.showStep(nearestIndex(replay.frames, this.step ?? replay.frames.at(-1).value));
    const live = this.frames[LIVE];
    if (live && distance(live.value, value) <= distance(frames[nearest].value, value) + 1e-9) this.index = LIVE;
    else if (this.step !== null) this.index = frames.length + this.replay.index;
    else this.index = nearest;
    if (isMoving) this.draw(true);
    else this.redraw();
  }

  showStep(index) {
    const { frames } = this.scene.replay;
    const text = `step ${frames[index].value} of ${frames.at(-1).value}`;
    this.replay.index = index;
    this.replay.root.querySelector("output").textContent = this.replay.input.ariaValueText = text;
  }

  rewindTo(index) {
    this.slider.stopPlaying();
    const { frames, at } = this.scene.replay;
    this.step = index < frames.length - 1 ? frames[index].value : null;
    this.moveTo(at, true);
  }

  flip(series) {
    const others = this.flipped.filter((name) => name !== series);
    this.flipped = this.flipped.includes(series) ? others : [...others, series];
    this.report();
  }

  report() {
    this.stamp = Math.max(Date.now(), this.stamp + 1);
    this.tell("moved", [this.value, this.stamp, this.step, this.flipped.join("|")]);
    this.redraw();
  }

  choose(value) {
    this.slider.stopPlaying();
    this.replay.stopPlaying();
    this.moveTo(value);
    this.report();
  }

  acceptTyped() {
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
      this.pending = null;
      if (!this.scene) return;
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
    const widest = (i) => Math.max(...rows.map((row) => (row[i]?.offsetWidth ?? 0) + 1));
    this.widths = rows[0].map((_, i) => widest(i));
    this.readings.replaceChildren(...this.readingsOf(this.scene.frames[0]));
  }

  readingsOf(frame) {
    const value = ([text, colour]) =>
      element("dd", { textContent: text, style: `color:${this.theme[colour] ?? legible(colour, this.theme)}` });
    return frame.readings.map(({ label, values, help }, i) =>
      element("div", { title: help, style: `width:${this.widths[i]}px` }, [
        element("dt", { textContent: label }),
        ...values.map(value),
      ]),
    );
  }

  draw(isMoving) {
    const frame = this.frames[this.index];
    const canPlot = window.Plotly?.react && this.charts.clientWidth;
    for (const plot of canPlot ? this.plots : []) {
      plot.measure();
      plot.flip?.(this.flipped);
    }
    this.readings.replaceChildren(...this.readingsOf(frame));
    dispatchEvent(new Event("ratescope-readings"));
    if (!canPlot) return;
    this.areLive = this.plots.map((plot) => plot.show(this.index, isMoving)).every(Boolean);
    this.root.dataset.shown = frame.value;
    this.restFor(REST_MILLISECONDS);
  }

  restFor(milliseconds) {
    clearTimeout(this.resting);
    const rest = () => (this.areLive || this.isBusy ? this.drawAhead() : this.redraw(true));
    this.resting = setTimeout(rest, milliseconds);
  }

  // One chart at a time, nearest frames first, so that no input waits for more than one.
  drawAhead() {
    const { resting } = this;
    whenIdle(() => {
      if (!this.scene || resting !== this.resting) return;
      if (this.frames[LIVE]) return; // a codec is learning, and needs the processor more
      const away = (index) => Math.abs(index - this.index);
      for (const index of [...this.frames.keys()].sort((a, b) => away(a) - away(b))) {
        const plot = this.plots.find((candidate) => candidate.lacksCopy(index));
        if (plot) return plot.drawCopy(index).then(() => this.drawAhead());
      }
    });
  }

  clicked({ data, x, y, customdata }) {
    if (data.meta === "pick") this.send("picked", [x, y]);
    if (data.meta === "move") this.choose(customdata);
  }

  dispose() {
    this.slider.stopPlaying();
    this.replay.stopPlaying();
    removeEventListener("ratescope-cue", this.onCue);
    removeEventListener("ratescope-present", this.onPresent);
    this.observer.disconnect();
    removeEventListener("pointerdown", this.giveWay, true);
    cancelAnimationFrame(this.pending);
    clearTimeout(this.resting);
    for (const plot of this.plots.splice(0)) plot.dispose();
    this.scene = null;
  }
}

export default function (component) {
  const root = component.parentElement.querySelector(".stage");
  root.stage ??= new Stage(root);
  root.stage.update(component);
  return () => {
    root.stage?.dispose();
    root.stage = null;
  };
}
