// Two pictures of one size on top of each other, with a divider to drag. They zoom as one.

const ZOOMS = [1, 2, 3, 4, 6, 8, 12, 16];
const within = (value, low, high) => Math.min(Math.max(value, low), high);

class CompareChart {
  constructor() {
    const part = (name, tag = "div", more = {}) => element(tag, { className: `compare-${name}`, ...more });
    const button = (textContent, ariaLabel, onclick) => element("button", { type: "button", textContent, ariaLabel, onclick });
    this.sides = [part("side"), part("side")];
    this.tags = [part("tag"), part("tag")];
    this.divider = part("divider", "div", { role: "slider", tabIndex: 0, ariaLabel: "Divider" });
    this.scale = element("output");
    this.tools = part("tools");
    this.tools.append(
      button("−", "Zoom out", () => this.stepZoom(-1)),
      this.scale,
      button("+", "Zoom in", () => this.stepZoom(1)),
      button("Fit", "Show the whole picture", () => this.zoomTo(this.fit)),
    );
    const parts = [...this.sides, this.divider, ...this.tags, this.tools];
    this.node = element("div", { className: "stage-chart stage-compare", role: "figure" }, parts);
    Object.assign(this, { share: 0.5, pictures: new Map() });
    this.listen();
  }

  listen() {
    const { node, divider } = this;
    const place = ({ clientX, clientY }) => {
      const { left, top } = node.getBoundingClientRect();
      return [clientX - left, clientY - top];
    };
    node.onpointerdown = (event) => {
      if (this.tools.contains(event.target)) return;
      this.drag = { isDivider: event.target === divider, from: place(event) };
      node.setPointerCapture(event.pointerId);
    };
    node.onpointermove = (event) => {
      if (!this.drag) return;
      const to = place(event);
      if (this.drag.isDivider) this.share = to[0] / this.box[0];
      else this.centre = this.centre.map((at, i) => at - (to[i] - this.drag.from[i]) / this.zoom);
      this.drag.from = to;
      this.arrange();
    };
    node.onpointerup = node.onpointercancel = () => (this.drag = null);
    node.ondblclick = (event) => this.tools.contains(event.target) || this.stepZoom(1, place(event));
    node.onwheel = (event) => {
      event.preventDefault();
      // A trackpad sends many small turns.
      this.turned = (this.turned ?? 0) + event.deltaY;
      if (Math.abs(this.turned) < 60) return;
      this.stepZoom(-Math.sign(this.turned), place(event));
      this.turned = 0;
    };
    divider.onkeydown = ({ key }) => {
      this.share += { ArrowLeft: -0.05, ArrowRight: 0.05 }[key] ?? 0;
      this.arrange();
    };
  }

  load(base, frames, subject) {
    if (subject !== this.subject) this.zoom = null;
    Object.assign(this, { base, frames, subject });
    Object.assign(this.node, { ariaLabel: base.label }).style.flex = `${base.width} 1 0`;
    const known = this.pictures;
    this.pictures = new Map();
    for (const { source } of [base, ...frames].flatMap(({ layout }) => layout.images)) {
      const picture = known.get(source) ?? element("img", { src: source, alt: "", draggable: false });
      picture.decode().catch(() => {}); // ahead of the slider
      this.pictures.set(source, picture);
    }
  }

  measure() {
    this.box = [this.node.clientWidth, this.node.clientHeight];
  }

  show(index) {
    const { images, annotations } = overlay(this.base.layout, this.frames[index].layout);
    this.size = [images[0].sizex, images[0].sizey];
    this.sides.forEach((side, i) => {
      const picture = this.pictures.get(images[i].source);
      const isTwin = i && images[0].source === images[1].source;
      if (side.firstChild !== picture) side.replaceChildren(isTwin ? picture.cloneNode() : picture);
      this.tags[i].textContent = annotations[i].text;
    });
    if (!this.zoom) {
      // A small picture starts at twice its size, where the codecs can be told apart.
      this.zoom = this.size[0] < 0.8 * this.box[0] ? Math.max(this.fit, 2) : this.fit;
      this.centre = this.size.map((length) => length / 2);
    }
    this.arrange();
    return true;
  }

  get fit() {
    const exact = Math.min(...this.box.map((length, i) => length / this.size[i]));
    return exact < 1 ? exact : Math.min(Math.floor(exact), ZOOMS.at(-1));
  }

  stepZoom(direction, around) {
    const levels = [...new Set([Math.min(this.fit, 1), ...ZOOMS])];
    const next = direction > 0 ? levels.find((z) => z > this.zoom) : levels.findLast((z) => z < this.zoom);
    this.zoomTo(next ?? this.zoom, around);
  }

  zoomTo(zoom, around = this.box.map((length) => length / 2)) {
    const shift = (i) => (around[i] - this.box[i] / 2) * (1 / this.zoom - 1 / zoom);
    Object.assign(this, { zoom, centre: this.centre.map((at, i) => at + shift(i)) });
    this.arrange();
  }

  arrange() {
    const { zoom, size, box } = this;
    this.centre = this.centre.map((at, i) => {
      const half = Math.min(box[i] / zoom, size[i]) / 2;
      return within(at, half, size[i] - half);
    });
    const [left, top] = this.centre.map((at, i) => Math.round(box[i] / 2 - at * zoom));
    const rendering = zoom < 1 ? "auto" : "pixelated";
    for (const { firstChild } of this.sides) {
      firstChild.style.cssText = `left:${left}px;top:${top}px;width:${size[0] * zoom}px;image-rendering:${rendering}`;
    }
    const margin = Math.max(left, 0) / box[0];
    this.share = within(this.share, margin, 1 - margin);
    this.node.style.setProperty("--share", `${100 * this.share}%`);
    this.divider.ariaValueNow = Math.round(100 * this.share);
    this.scale.textContent = `${Math.round(100 * zoom)}%`;
  }

  replaceFrame() {}

  lacksCopy() {
    return false;
  }

  dispose() {
    this.node.remove();
  }
}
