// Draws one frame of a scene (see scene.py) for each position of the slider.

const SWEEP_MILLISECONDS = 7000;
const plotConfig = (icon, click) => ({
  displaylogo: false,
  showTips: false,
  doubleClick: false,
  modeBarButtons: [["zoom2d", "pan2d", { name: "Reset the zoom", icon, click }, "toImage"]],
});

function loadPlotly(url) {
  window.ratescopePlotly ??= new Promise((resolve, reject) => {
    const script = Object.assign(document.createElement("script"), { src: url, onerror: reject });
    script.onload = () => resolve(window.Plotly);
    document.head.append(script);
  });
  return window.ratescopePlotly;
}

function themeOf(root) {
  const style = getComputedStyle(root);
  const ink = style.color.match(/[\d.]+/g).slice(0, 3).join();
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

function unpack({ float32, columns }) {
  const text = atob(float32);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  const values = new Float32Array(bytes.buffer);
  if (!columns) return values;
  return Array.from({ length: values.length / columns }, (_, row) =>
    Array.from(values.subarray(row * columns, (row + 1) * columns)),
  );
}

function parseScene(json, theme) {
  return JSON.parse(json, (_, value) => {
    if (typeof value === "string") return value[0] === "$" ? (theme[value] ?? value) : value;
    if (value?.light && value.dark) return value[theme.mode];
    return value?.float32 === undefined ? value : unpack(value);
  });
}

// Lists of images, shapes and annotations add up; anything else in `over` wins.
function overlay(base, over) {
  const layout = structuredClone(base);
  for (const [name, value] of Object.entries(structuredClone(over))) {
    if (Array.isArray(value)) layout[name] = [...(layout[name] ?? []), ...value];
    else layout[name] = value?.constructor === Object ? { ...layout[name], ...value } : value;
  }
  return layout;
}

function element(tag, properties = {}, children = []) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

const format = (value) => String(Number(value.toPrecision(6)));

class Stage {
  constructor(root) {
    this.root = root;
    for (const part of ["bar", "control", "play", "slider", "ticks", "readings", "charts"]) {
      this[part] = root.querySelector(`.stage-${part}`);
    }
    this.box = root.querySelector(".stage-value input");
    this.slider.oninput = () => {
      this.stopPlaying();
      this.moveTo(this.scene.frames[this.slider.valueAsNumber].value);
    };
    this.slider.onpointerdown = () => (this.isHeld = true);
    this.slider.onpointerup = this.slider.onpointercancel = () => (this.isHeld = false);
    this.slider.onchange = () => this.report();
    this.box.onchange = () => this.acceptTyped();
    this.box.oninput = () => this.box.setCustomValidity("");
    this.play.onclick = () => (this.timer ? this.finishPlaying() : this.startPlaying());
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
      Object.assign(this, { json: data.scene, theme, scene: parseScene(data.scene, theme) });
      if (subject !== this.scene.subject || this.scene.slider?.disabled) this.stopPlaying();
      this.arrange();
    }
    const isNewOrder = data.order !== this.order && !this.isHeld && !this.timer;
    this.order = data.order;
    if (isNewScene || isNewOrder) this.moveTo(isNewOrder ? data.value : this.value);
    loadPlotly(data.plotly).then(
      (plotly) => {
        if (this.plotly) return;
        this.plotly = plotly;
        this.redraw();
      },
      () => (this.charts.textContent = "The charts could not be loaded. Reload the page."),
    );
  }

  arrange() {
    const { slider, frames, charts, reserved, height } = this.scene;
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
    while (this.charts.children.length > charts.length) {
      this.plotly?.purge(this.charts.lastChild);
      this.charts.lastChild.remove();
    }
    while (this.charts.children.length < charts.length) {
      this.charts.append(element("div", { className: "stage-chart", role: "figure" }));
    }
    charts.forEach((chart, i) => {
      this.charts.children[i].style.flex = `${chart.width} 1 0`;
      this.charts.children[i].ariaLabel = chart.label;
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

  moveTo(value) {
    const distances = this.scene.frames.map((frame) =>
      Math.abs(value > 0 && frame.value > 0 ? Math.log(frame.value / value) : frame.value - value),
    );
    this.index = this.slider.value = distances.indexOf(Math.min(...distances));
    this.value = this.scene.slider?.limits ? value : this.scene.frames[this.index].value;
    this.box.value = this.slider.ariaValueText = format(this.value);
    this.redraw();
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
      if (next) this.moveTo(next.value);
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
    this.pausedAt = this.index < this.scene.frames.length - 1 ? this.index : null;
    this.report();
  }

  // However fast the pointer moves, draw at most once for each refresh of the screen.
  redraw() {
    this.pending ||= requestAnimationFrame(() => {
      this.pending = null;
      if (this.scene) this.draw(this.scene.frames[this.index]);
    });
  }

  // Readings keep the width of their widest frame, or the slider would shift under the pointer.
  fitReadings() {
    this.widths = [];
    const measured = this.scene.frames.map((frame) => {
      this.drawReadings(frame);
      return [...this.readings.children].map((reading) => reading.offsetWidth + 1);
    });
    this.widths = measured[0].map((_, i) => Math.max(...measured.map((widths) => widths[i])));
  }

  drawReadings(frame) {
    this.readings.replaceChildren(
      ...frame.readings.map(({ label, values, help }, i) =>
        element("div", { title: help, style: `width:${this.widths[i]}px` }, [
          element("dt", { textContent: label }),
          ...values.map(([text, colour]) => element("dd", { textContent: text, style: `color:${colour}` })),
        ]),
      ),
    );
  }

  draw(frame) {
    this.drawReadings(frame);
    if (!this.plotly || !this.charts.clientWidth) return;
    this.scene.charts.forEach((base, i) => this.plot(this.charts.children[i], base, frame.charts[i]));
    this.root.dataset.shown = frame.value;
  }

  plot(node, base, over) {
    const { theme } = this;
    const defaults = {
      width: node.clientWidth,
      height: node.clientHeight,
      uirevision: `${this.scene.subject} ${base.label} ${node.resets}`,
      paper_bgcolor: theme.$paper,
      plot_bgcolor: theme.$paper,
      font: { family: theme.font, size: 13, color: theme.$ink },
      modebar: { bgcolor: theme.$paper, color: theme.$soft, activecolor: theme.$ink },
      hoverlabel: { bgcolor: theme.$paper, bordercolor: theme.$soft, font: { color: theme.$ink } },
    };
    const layout = overlay(overlay(defaults, base.layout), over.layout);
    const traces = [...base.data, ...over.data].map((trace) => ({ ...trace }));
    node.classList.toggle("smooth", layout.meta === "smooth");
    const isNew = !node.on;
    // Plotly's own memory of a zoom is lost on axes with a locked aspect, so it is kept here.
    if (node.zoom?.of !== layout.uirevision) node.zoom = { of: layout.uirevision, ranges: {} };
    for (const [axis, range] of Object.entries(node.zoom.ranges)) {
      layout[axis] = { ...layout[axis], range: [...range], autorange: false };
    }
    node.config ??= plotConfig(this.plotly.Icons.home, () => this.resetZoom(node));
    this.plotly.react(node, traces, layout, node.config);
    if (!isNew) return;
    node.on("plotly_click", ({ points }) => this.clicked(points[0]));
    node.on("plotly_doubleclick", () => this.resetZoom(node));
    node.on("plotly_relayout", (changes) => {
      for (const [axis, property] of Object.keys(changes).map((key) => key.split("."))) {
        if (property?.startsWith("range")) node.zoom.ranges[axis] = [...node.layout[axis].range];
      }
    });
  }

  resetZoom(node) {
    node.zoom = null;
    node.resets = (node.resets ?? 0) + 1;
    this.redraw();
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
    cancelAnimationFrame(this.pending);
    for (const node of this.charts.children) this.plotly?.purge(node);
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
