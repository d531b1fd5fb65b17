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

const RULER = document.createElement("canvas").getContext("2d");
const PHONE = matchMedia("(max-width: 640px)");
const LEGEND_ROW = 19;
const PRESENTED_SCALE = 1.55;

function widthOf(text, size, family) {
  RULER.font = `${size}px ${family}`;
  return 1.04 * RULER.measureText(text.replace(/<[^>]*>/g, "")).width; // some words are bold
}

const legendNames = (data) => new Set(data.filter((t) => t.name && t.showlegend !== false).map((t) => t.name));

// On a phone, charts are stacked: a sheet of pictures needs less height, and a legend more.
function phoneHeight(layout, data) {
  const [across, up] = [layout.xaxis, layout.yaxis].map((axis) => axis?.visible === false && axis.range);
  if (across && up && !layout.xaxis2) return `min(400px, 60px + ${(92 * (up[1] - up[0])) / (across[1] - across[0])}vw)`;
  return `${360 + (layout.showlegend ? LEGEND_ROW * legendNames(data).size : 0)}px`;
}

// A narrow chart has no empty corner, so its legend goes under the title of its axis.
function placeLegend(layout, data) {
  const isBeside = layout.legend?.x > 1;
  if (!layout.showlegend || !(PHONE.matches || (isBeside && layout.width < 560))) return;
  const { margin, font } = layout;
  if (isBeside) margin.r = 8;
  const names = [...legendNames(data)];
  const entry = 45 + Math.max(0, ...names.map((name) => widthOf(name, 11, font.family)));
  const columns = Math.max(Math.floor((layout.width - margin.l - margin.r) / entry), 1);
  const axisRoom = margin.b;
  margin.b += LEGEND_ROW * Math.ceil(names.length / columns) + 14;
  const y = -axisRoom / (layout.height - margin.t - margin.b);
  const below = { x: 0, xanchor: "left", y, yanchor: "top", orientation: "h", maxheight: 0.6 };
  layout.legend = { ...layout.legend, ...below, font: { size: 11 } };
}

// A title shrinks a little to fit. If that is not enough, it takes another line.
function fitTitle(layout, size) {
  const { title, font, margin } = layout;
  if (!title?.text) return;
  // Long labels on an axis push the plot, and with it the title, to the right.
  if (PHONE.matches || layout.yaxis?.automargin) Object.assign(title, { xref: "container", x: 4 / layout.width });
  const room = layout.width - (title.xref === "container" ? 8 : (margin?.l ?? 80));
  const needed = () => Math.max(...title.text.split("<br>").map((line) => widthOf(line, size, font.family)));
  const spaces = [...title.text.matchAll(/ (?![^<]*>)/g)].map(({ index }) => index);
  if (0.8 * needed() > room && margin && spaces.length && !title.text.includes("<br>")) {
    const half = widthOf(title.text, size, font.family) / 2;
    const at = spaces.find((index) => widthOf(title.text.slice(0, index), size, font.family) >= half) ?? spaces.at(-1);
    title.text = `${title.text.slice(0, at)}<br>${title.text.slice(at + 1)}`;
    title.pad = { t: size }; // Plotly sets the first of several lines higher
    margin.t += 1.2 * size;
  }
  title.font = { size: size * Math.min(1, room / needed()) };
}

// For the back row: all type, and the margins that hold it.
function enlarge(part, name = "") {
  if (Array.isArray(part)) part.forEach((item) => enlarge(item, name));
  if (part?.constructor !== Object) return;
  for (const [key, value] of Object.entries(part)) {
    const isScaled = name === "margin" || (name.endsWith("font") && key === "size");
    if (isScaled && typeof value === "number") part[key] = value * PRESENTED_SCALE;
    else enlarge(value, key);
  }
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
    this.node.style.setProperty("--phone-height", phoneHeight(overlay(base.layout, frames[0].layout), [...base.data, ...frames[0].data]));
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
    const isPresented = Boolean(this.node.closest(".is-presented"));
    if (isPresented) enlarge(layout);
    fitTitle(layout, isPresented ? 15 * PRESENTED_SCALE : 15);
    placeLegend(layout, [...base.data, ...over.data]);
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
