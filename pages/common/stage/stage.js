// Draws one frame of a scene (see scene.py) for each position of the slider.

const SWEEP_MILLISECONDS = 7000;
const REST_MILLISECONDS = 250;

const whenIdle = window.requestIdleCallback ?? ((work) => setTimeout(work, 30));
const format = (value) => String(Number(value.toPrecision(6)));

class Stage {
  constructor(root) {
    Object.assign(this, { root, plots: [] });
    for (const part of ["bar", "control", "play", "slider", "ticks", "readings", "charts"]) {
      this[part] = root.querySelector(`.stage-${part}`);
    }
    this.box = root.querySelector(".stage-value input");
    this.slider.oninput = () => {
      this.stopPlaying();
      this.moveTo(this.scene.frames[this.slider.valueAsNumber].value, true);
    };
    this.slider.onpointerdown = () => (this.isHeld = true);
    this.slider.onpointerup = this.slider.onpointercancel = () => {
      this.isHeld = false;
      this.redraw();
    };
    this.slider.onchange = () => this.report();
    this.box.onchange = () => this.acceptTyped();
    this.box.oninput = () => this.box.setCustomValidity("");
    this.play.onclick = () => (this.timer ? this.finishPlaying() : this.startPlaying());
    // Another control is about to replace the scene, and should have the processor.
    this.giveWay = ({ target }) => root.contains(target) || this.restFor(6 * REST_MILLISECONDS);
    addEventListener("pointerdown", this.giveWay, true);
    this.observer = new ResizeObserver(() => {
      this.drawTicks();
      this.redraw();
    });
    this.observer.observe(this.charts);
  }

  update({ data, setTriggerValue }) {
    this.send = setTriggerValue;
    const theme = themeOf(this.root);
    const isNewScene = data.scene !== this.json || theme.$ink !== this.theme?.$ink;
    if (isNewScene) {
      const subject = this.scene?.subject;
      Object.assign(this, { json: data.scene, theme, scene: JSON.parse(data.scene) });
      if (subject !== this.scene.subject || this.scene.slider?.disabled) this.stopPlaying();
      this.arrange();
    }
    const isNewOrder = data.order !== this.order && !this.isHeld && !this.timer;
    this.order = data.order;
    if (isNewScene || isNewOrder) this.moveTo(isNewOrder ? data.value : this.value);
    loadPlotly(data.plotly).then(
      () => this.redraw(),
      () => (this.charts.textContent = "The charts could not be loaded. Reload the page."),
    );
  }

  arrange() {
    const { slider, frames, charts, subject, reserved, height } = this.scene;
    const fitted = `clamp(340px, 100vh - ${reserved}px - var(--taken-height, 0px), min(760px, 39vw))`;
    this.root.style.setProperty("--stage-height", height ? `${height}px` : fitted);
    this.control.hidden = !slider;
    this.bar.hidden = !slider && !frames[0].readings.length;
    if (slider) {
      this.control.title = slider.help;
      this.box.previousElementSibling.textContent = this.slider.ariaLabel = slider.label;
      this.box.readOnly = !slider.limits;
      this.box.disabled = slider.disabled;
      this.slider.disabled = this.play.disabled = slider.disabled || frames.length < 2;
      this.slider.max = frames.length - 1;
      this.drawTicks();
    }
    this.fitReadings();
    for (const plot of this.plots.splice(charts.length)) plot.dispose();
    charts.forEach((chart, i) => {
      const Kind = chart.layout.scene ? SurfaceChart : StageChart;
      if (!(this.plots[i] instanceof Kind)) {
        this.plots[i]?.dispose();
        this.plots[i] = new Kind((point) => this.clicked(point), () => this.redraw());
        this.charts.insertBefore(this.plots[i].node, this.charts.children[i] ?? null);
      }
      this.plots[i].load(chart, frames.map((frame) => frame.charts[i]), subject, this.theme);
    });
  }

  drawTicks() {
    const frames = this.scene?.frames ?? [];
    const stride = Math.ceil((48 * frames.length) / Math.max(this.ticks.clientWidth, 48));
    const ticks = frames.map(({ value }, i) => {
      const tick = element("span", { textContent: i % stride ? "" : format(value) });
      tick.style.left = `${(100 * i) / Math.max(frames.length - 1, 1)}%`;
      return tick;
    });
    this.ticks.replaceChildren(...ticks);
  }

  moveTo(value, isMoving = false) {
    const distances = this.scene.frames.map((frame) =>
      Math.abs(value > 0 && frame.value > 0 ? Math.log(frame.value / value) : frame.value - value),
    );
    this.index = this.slider.value = distances.indexOf(Math.min(...distances));
    this.value = this.scene.slider?.limits ? value : this.scene.frames[this.index].value;
    this.box.value = this.slider.ariaValueText = format(this.value);
    if (isMoving) this.draw(true);
    else this.redraw();
  }

  report() {
    this.send("moved", this.value);
  }

  acceptTyped() {
    const typed = Number(this.box.value.trim() || NaN);
    const [low, high] = this.scene.slider.limits;
    if (!(typed >= low && typed <= high)) {
      this.box.setCustomValidity(`Type a number from ${format(low)} to ${format(high)}, such as 2.5.`);
      this.box.reportValidity();
      return;
    }
    this.stopPlaying();
    this.moveTo(typed);
    this.report();
  }

  startPlaying() {
    const step = () => {
      const next = this.scene.frames[this.index + 1];
      if (next) this.moveTo(next.value, true);
      else this.finishPlaying();
    };
    this.play.ariaPressed = "true";
    this.timer = setInterval(step, Math.min(SWEEP_MILLISECONDS / this.scene.frames.length, 700));
    // Carry on from a pause; otherwise show the whole sweep.
    if (this.pausedAt !== this.index) this.moveTo(this.scene.frames[0].value);
  }

  stopPlaying() {
    clearInterval(this.timer);
    this.timer = null;
    this.play.ariaPressed = "false";
  }

  finishPlaying() {
    this.stopPlaying();
    this.redraw();
    this.pausedAt = this.index < this.scene.frames.length - 1 ? this.index : null;
    this.report();
  }

  redraw(isUrgent = false) {
    this.pending ||= requestAnimationFrame(() => {
      this.pending = null;
      if (!this.scene) return;
      // Charts below the fold wait until those on screen are up.
      this.areLive = false;
      if (isUrgent || this.charts.getBoundingClientRect().top < innerHeight - 40) this.draw(this.isHeld);
      else this.restFor(2 * REST_MILLISECONDS);
    });
  }

  // Readings keep the width of their widest frame, or the slider would shift under the pointer.
  fitReadings() {
    this.widths = [];
    const rows = this.scene.frames.map((frame) => this.readingsOf(frame));
    this.readings.replaceChildren(...rows.flat());
    const widest = (i) => Math.max(...rows.map((row) => (row[i]?.offsetWidth ?? 0) + 1));
    this.widths = rows[0].map((_, i) => widest(i));
    this.readings.replaceChildren(...this.readingsOf(this.scene.frames[0]));
  }

  readingsOf(frame) {
    const value = ([text, colour]) =>
      element("dd", { textContent: text, style: `color:${this.theme[colour] ?? colour}` });
    return frame.readings.map(({ label, values, help }, i) =>
      element("div", { title: help, style: `width:${this.widths[i]}px` }, [
        element("dt", { textContent: label }),
        ...values.map(value),
      ]),
    );
  }

  draw(isMoving) {
    const frame = this.scene.frames[this.index];
    const canPlot = window.Plotly?.react && this.charts.clientWidth;
    for (const plot of canPlot ? this.plots : []) plot.measure();
    this.readings.replaceChildren(...this.readingsOf(frame));
    if (!canPlot) return;
    this.areLive = this.plots.map((plot) => plot.show(this.index, isMoving)).every(Boolean);
    this.root.dataset.shown = frame.value;
    this.restFor(REST_MILLISECONDS);
  }

  restFor(milliseconds) {
    clearTimeout(this.resting);
    const rest = () => (this.areLive || this.isHeld || this.timer ? this.drawAhead() : this.redraw(true));
    this.resting = setTimeout(rest, milliseconds);
  }

  // One chart at a time, nearest frames first, so that no input waits for more than one.
  drawAhead() {
    const { resting } = this;
    whenIdle(() => {
      if (!this.scene || resting !== this.resting) return;
      const distance = (index) => Math.abs(index - this.index);
      for (const index of [...this.scene.frames.keys()].sort((a, b) => distance(a) - distance(b))) {
        const plot = this.plots.find((candidate) => candidate.lacksCopy(index));
        if (plot) return plot.drawCopy(index).then(() => this.drawAhead());
      }
    });
  }

  clicked({ data, x, y, customdata }) {
    if (data.meta === "pick") this.send("picked", [x, y]);
    if (data.meta === "move" && !this.slider.disabled) {
      this.stopPlaying();
      this.moveTo(customdata);
      this.report();
    }
  }

  dispose() {
    this.stopPlaying();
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
