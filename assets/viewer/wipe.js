// Two pictures of one size on top of each other, with a divider to drag. They zoom as one.
// The app's stage and the check's report both use it. Set `size`, `zoom` and `centre`, fill `sides`,
// and call `measure` and `arrange`.

const ZOOMS = [1, 2, 3, 4, 6, 8, 12, 16];
const within = (value, low, high) => Math.min(Math.max(value, low), high);
const isFlipKey = (event) => /^f$/i.test(event.key) && !event.ctrlKey && !event.metaKey && !event.altKey;

class Wipe {
  constructor() {
    const part = (name, tag = "div", more = {}) => element(tag, { className: `compare-${name}`, ...more });
    const button = (textContent, ariaLabel, onclick) => element("button", { type: "button", textContent, ariaLabel, title: ariaLabel, onclick });
    this.sides = [part("side"), part("side")];
    this.over = part("over");
    this.tags = [part("tag"), part("tag")];
    this.divider = part("divider", "div", { role: "slider", tabIndex: 0, ariaLabel: "Divider" });
    this.scale = element("output");
    this.tools = part("tools");
    this.tools.append(
      button("Flip", "Flip between the two pictures (key F)", () => this.showOtherSide()),
      button("−", "Zoom out", () => this.stepZoom(-1)),
      this.scale,
      button("+", "Zoom in", () => this.stepZoom(1)),
      button("Fit", "Show the whole picture", () => this.zoomTo(this.fit)),
    );
    const parts = [...this.sides, this.over, this.divider, ...this.tags, this.tools];
    this.node = element("div", { className: "wipe", role: "figure", tabIndex: -1 }, parts);
    this.share = 0.5;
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
    node.onkeydown = (event) => isFlipKey(event) && this.showOtherSide();
    divider.onkeydown = ({ key }) => {
      this.share += { ArrowLeft: -0.05, ArrowRight: 0.05 }[key] ?? 0;
      this.arrange();
    };
  }

  measure() {
    this.box = [this.node.clientWidth, this.node.clientHeight];
  }

  // The picture's pixel under a pointer event, which may lie outside it.
  pixelAt({ clientX, clientY }) {
    const { left, top } = this.node.getBoundingClientRect();
    return [clientX - left, clientY - top].map((at, i) => Math.floor((at - this.corner[i]) / this.zoom));
  }

  // One side whole, then the other: the eye finds a change sooner than a difference.
  showOtherSide() {
    this.share = this.share < 0.5 ? 1 : 0;
    this.arrange();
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
    this.corner = this.centre.map((at, i) => Math.round(box[i] / 2 - at * zoom));
    const [left, top] = this.corner;
    const [width, height] = size.map((length) => length * zoom);
    const rendering = zoom < 1 ? "auto" : "pixelated";
    for (const layer of [...this.sides, this.over].flatMap((part) => [...part.children])) {
      layer.style.cssText = `left:${left}px;top:${top}px;width:${width}px;height:${height}px;image-rendering:${rendering}`;
    }
    const margin = Math.max(left, 0) / box[0];
    this.share = within(this.share, margin, 1 - margin);
    this.tags[0].hidden = this.share === margin;
    this.tags[1].hidden = this.share === 1 - margin;
    this.node.style.setProperty("--share", `${100 * this.share}%`);
    this.divider.ariaValueNow = Math.round(100 * this.share);
    this.scale.textContent = `${Math.round(100 * zoom)}%`;
  }
}
