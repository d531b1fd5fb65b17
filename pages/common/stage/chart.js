// One chart of the stage. Plotly takes too long to follow a drag, so each frame is drawn ahead,
// off screen, and a copy of it stands in for the live chart while the slider moves.

// The page's own address is no guide: it may have a prefix, and may or may not end in a slash.
function fromServer(path) {
  const own = document.querySelector('script[src*="static/js/"]');
  return own ? new URL(`../../${path}`, own.src).href : path;
}

function loadPlotly(path) {
  window.ratescopePlotly ??= new Promise((resolve, reject) => {
    const script = Object.assign(document.createElement("script"), { src: fromServer(path), onerror: reject });
    script.onload = resolve;
    document.head.append(script);
  });
  return window.ratescopePlotly;
}

const isEmpty = ({ data, layout }) => !data.length && !Object.keys(layout).length;

const hasLegendBeside = ({ legend }) => legend?.x > 1;

// On a phone, charts are stacked: a sheet of pictures needs less height, and a long legend more.
function phoneHeight(layout) {
  const [across, up] = [layout.xaxis, layout.yaxis].map((axis) => axis?.visible === false && axis.range);
  if (!across || !up || layout.xaxis2) return hasLegendBeside(layout) ? "540px" : "400px";
  return `min(400px, 44px + ${(92 * (up[1] - up[0])) / (across[1] - across[0])}vw)`;
}

const RULER = document.createElement("canvas").getContext("2d");

function fitToWidth(layout) {
  if (hasLegendBeside(layout) && layout.width < 560) {
    Object.assign(layout.legend, { x: 0, y: -0.17, orientation: "h", font: { size: 11 } });
    layout.margin.r = 8;
  }
  if (!layout.title?.text) return;
  RULER.font = `15px ${layout.font.family}`;
  const lines = layout.title.text.split("<br>").map((line) => line.replace(/<[^>]*>/g, ""));
  const needed = 1.04 * Math.max(...lines.map((line) => RULER.measureText(line).width)); // some words are bold
  layout.title.font = { size: 15 * Math.min(1, (layout.width - (layout.margin?.l ?? 80)) / needed) };
}

class StageChart {
  constructor({ onClick, onZoom, onLegendClick }) {
    this.node = element("div", { className: "stage-chart", role: "figure" });
    Object.assign(this, { onClick, onZoom, onLegendClick, copies: new Map(), zoom: {}, flipped: [] });
  }

  // `frames` holds this chart's part of each frame. Zoom lasts as long as the subject does.
  load(base, frames, subject, theme) {
    if (`${subject} ${base.label}` !== this.subject) {
      if (this.live) this.node.replaceChildren(this.live);
      for (const node of [this.node, this.twin].filter(Boolean)) window.Plotly?.purge(node);
      Object.assign(this, { zoom: {}, live: null }).node.isListening = false;
    }
    Object.assign(this, { base, frames, theme, subject: `${subject} ${base.label}` });
    this.isStill = frames.length < 2 || frames.every(isEmpty);
    Object.assign(this.node, { ariaLabel: base.label }).style.flex = `${base.width} 1 0`;
    this.node.style.setProperty("--phone-height", phoneHeight(overlay(base.layout, frames[0].layout)));
    this.forget();
  }

  replaceFrame(index, frame) {
    this.frames[index] = frame;
    if (this.drawn === index) this.drawn = null;
  }

  // `flipped` names the series that clicks on a legend have shown or hidden.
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

  // Returns false if a copy stands in, so that the live chart has still to follow.
  show(index, mayStandIn) {
    if (this.isStill) index = Math.min(index, 0);
    const copy = mayStandIn && this.drawn !== index && this.copies.get(index);
    const next = copy || this.live;
    if (next && next !== this.node.firstChild) this.node.replaceChildren(next);
    if (!copy && this.drawn !== index) this.drawLive(index);
    return !copy;
  }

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
    fitToWidth(layout);
    for (const [axis, range] of Object.entries(this.zoom)) {
      layout[axis] = { ...layout[axis], range: [...range], autorange: false };
    }
    const data = [...base.data, ...over.data].map((trace) => withLegendClicks(trace, this.flipped));
    const traces = resolved(data, theme).map((trace, i) => {
      const shape = asShape(trace, i);
      if (shape) (layout.shapes ??= []).push(shape);
      return shape ? { ...trace, x: [], y: [] } : trace;
    });
    return [traces, layout];
  }

  drawLive(index) {
    const { node } = this;
    const reset = { name: "Reset the zoom", icon: Plotly.Icons.home, click: () => this.resetZoom() };
    const buttons = [["zoom2d", "pan2d", reset]];
    this.config ??= { displaylogo: false, showTips: false, doubleClick: false, modeBarButtons: buttons };
    const [traces, layout] = this.figure(index);
    node.classList.toggle("smooth", layout.meta === "smooth");
    Plotly.react(node, traces, layout, this.config);
    Object.assign(this, { drawn: index, live: node.firstChild });
    if (node.isListening) return;
    node.isListening = true;
    node.on("plotly_click", ({ points }) => this.onClick(points[0]));
    node.on("plotly_doubleclick", () => this.resetZoom());
    node.on("plotly_legendclick", ({ data, curveNumber }) => {
      this.onLegendClick(seriesOf(data[curveNumber]));
      return false;
    });
    node.on("plotly_relayout", (changes) => {
      for (const [axis, property] of Object.keys(changes).map((key) => key.split("."))) {
        if (property?.startsWith("range")) this.zoom[axis] = [...node.layout[axis].range];
      }
      this.copies = new Map();
      this.onZoom();
    });
  }

  resetZoom() {
    this.zoom = {};
    this.forget();
    this.onZoom();
  }

  lacksCopy(index) {
    return !this.isStill && !this.copies.has(index);
  }

  async drawCopy(index) {
    const { copies } = this;
    this.twin ??= document.body.appendChild(element("div", { className: "stage-twin", inert: true }));
    // Not as a static plot, whose bars Plotly rounds to other pixels.
    await Plotly.react(this.twin, ...this.figure(index), { displayModeBar: false });
    if (!this.twin?._fullLayout) return;
    // Clip paths are found by id, and the twin's will change with its next frame.
    const uid = this.twin._fullLayout._uid;
    const markup = this.twin.innerHTML.replaceAll(uid, `${uid}-${index}`);
    copies.set(index, element("div", { innerHTML: markup }).firstChild);
  }

  dispose() {
    for (const node of [this.node, this.twin].filter(Boolean)) {
      window.Plotly?.purge(node);
      node.remove();
    }
    this.twin = null;
  }
}
