// One image of a report at a time, in the wipe, opened at its worst place.

import { element, isInside } from "#viewer/element.js";
import { within } from "#viewer/numbers.js";
import { isFlipKey, Wipe } from "#viewer/wipe.js";
import { latentsView } from "./latents.js";
import { toldApart } from "./names.js";
import { OVERLAYS } from "./overlays.js";
import { pairsOf } from "./pairs.js";
import { borderPanel, colourKey, figuresOf, findingBoxes, readout, spectrumPanel } from "./panels.js";
import { Player } from "./player.js";
import { pngAddress, Version } from "./version.js";

/** @import { Inspected, Mark, Pictures } from "./types.js" */

/**
 * @param {string} name
 * @param {Node[]} [children]
 * @param {"div" | "aside"} [tag]
 */
const part = (name, children = [], tag = "div") => element(tag, { className: `inspector-${name}` }, children);

/** @param {Version} version */
const tagOf = ({ name, decoding }) => (decoding ? `${name}: ${figuresOf(decoding)}` : name);

export class Inspector {
  /** @type {Inspected} The one on show. */
  image;
  /** @type {Inspected} The one last asked for, which may still be loading. */
  wanted;
  /** @type {Version[]} Of the image on show, the original first. Empty until one has loaded. */
  versions = [];
  /** @type {HTMLButtonElement[]} */
  thumbnails = [];
  chosen = [0, 1]; // the versions on the left and on the right
  pointed = [0, 0];
  overlay = "none";
  lifetime = new AbortController();

  wipe = new Wipe();
  pairs = part("pairs");
  menus = [0, 1].map((side) => element("select", { onchange: () => this.choose(side) }));
  buttons = Object.entries(OVERLAYS).map(([value, { title }]) =>
    element("button", { type: "button", value, textContent: title, onclick: () => this.lay(value) }),
  );
  showsMarks = element("input", { type: "checkbox", checked: true, onchange: () => this.draw() });
  key = part("key");
  about = part("about");
  readout = part("readout");
  panels = part("panels");

  /**
   * @param {HTMLElement} root
   * @param {Pictures} pictures
   */
  constructor(root, { images, latents, recordings, spectra }) {
    this.root = root;
    this.images = images;
    root.replaceChildren(...latents.map((one) => latentsView(one, latents.length === 1)));
    this.player = recordings.length ? new Player(recordings, spectra) : null;
    if (this.player) root.prepend(this.player.node);
    if (!images.length) return;
    root.prepend(this.build());
    this.listen();
    this.open(0);
  }

  build() {
    this.thumbnails = this.images.map(({ name, thumbnail, decodings }, index) => {
      const className = decodings.some(({ marks }) => marks.length) ? "damaged" : "";
      const picture = element("img", { src: pngAddress(thumbnail), alt: name });
      return element("button", { type: "button", className, title: name, onclick: () => this.open(index) }, [picture]);
    });
    const tools = part("tools", [
      element("label", {}, ["Left ", this.menus[0]]),
      element("label", {}, ["Right ", this.menus[1]]),
      part("overlays", this.buttons),
      element("label", {}, [this.showsMarks, " Findings"]),
      this.key,
    ]);
    const strip = Object.assign(part("strip", this.thumbnails), { hidden: this.images.length < 2 });
    return part("viewer", [tools, this.wipe.node, this.pairs, strip, part("side", [this.about, this.readout, this.panels], "aside")]);
  }

  listen() {
    const { wipe } = this;
    wipe.node.addEventListener("pointermove", (event) => this.versions.length && this.point(wipe.pixelAt(event)));
    this.resizing = new ResizeObserver(() => {
      wipe.measure();
      if (this.versions.length && !this.image.tile) wipe.arrange();
    });
    this.resizing.observe(wipe.node);
    /**
     * The key works without a click on the picture first, unless the user is typing.
     * @param {KeyboardEvent} event
     */
    const onKey = (event) => {
      const path = event.composedPath();
      if (!isFlipKey(event) || !this.versions.length || path.includes(wipe.node)) return;
      if (isInside(path[0], "textarea, input:not([type=checkbox])")) return;
      event.preventDefault();
      wipe.showOtherSide();
    };
    addEventListener("keydown", onKey, { signal: this.lifetime.signal });
  }

  /** @param {number} index */
  async open(index) {
    const image = (this.wanted = this.images[index]);
    this.thumbnails.forEach((button, at) => (button.ariaPressed = String(at === index)));
    let versions;
    try {
      const original = await Version.load(image.original);
      versions = [original, ...(await Promise.all(image.decodings.map((one) => Version.load(one.picture, one, original))))];
    } catch {
      return this.about.replaceChildren(`The picture of ${image.name} is damaged.`);
    }
    if (image !== this.wanted) return; // another was chosen meanwhile
    if (!this.versions.length) this.chosen = [...image.sides];
    Object.assign(this, { image, versions });
    if (this.chosen.some((at) => at >= versions.length)) this.chosen = [0, 1];
    if (OVERLAYS[this.overlay].isOffered?.(versions) === false) this.overlay = "none";
    const names = toldApart(versions.map(({ name }) => name));
    for (const menu of this.menus) menu.replaceChildren(...names.map((name) => new Option(name)));
    this.wipe.node.hidden = Boolean(image.tile);
    this.pairs.hidden = !image.tile;
    if (!image.tile) this.frame();
    this.draw();
    this.root.dataset.shows = image.name;
  }

  // Never below true pixels, and with the divider clear of the worst place.
  frame() {
    const { wipe, image } = this;
    const focus = image.focus.map((at, i) => at - image.window[i]);
    wipe.measure();
    Object.assign(wipe, { size: image.window.slice(2), centre: [...focus] });
    wipe.zoom = Math.max(wipe.fit, wipe.size[0] < wipe.box[0] ? 2 : 1);
    wipe.arrange();
    /** @param {number} x */
    const place = (x) => (wipe.corner[0] + x * wipe.zoom) / wipe.box[0];
    const [first, last] = [Math.max(place(0), 0), Math.min(place(wipe.size[0]), 1)];
    wipe.share = Math.max(Math.min(place(focus[0]) - 0.12, (first + last) / 2), first);
    // With nothing found and the worst place at the edge, the original must still be seen.
    const isClean = image.decodings.every(({ marks }) => !marks.length);
    if (isClean && wipe.share < first + 0.1) wipe.share = (first + last) / 2;
    this.pointed = focus;
  }

  /** @param {number} side */
  choose(side) {
    const index = this.menus[side].selectedIndex;
    this.chosen[side] = index;
    if (this.overlay === "better" && !index) this.overlay = "none";
    this.draw();
  }

  /** @param {string} overlay */
  lay(overlay) {
    this.overlay = overlay;
    if (overlay === "better" && (this.chosen.includes(0) || this.chosen[0] === this.chosen[1])) {
      const right = this.chosen[1] || 1;
      this.chosen = [right === 1 ? 2 : 1, right];
    }
    if (overlay === "bits" && !this.shown.some((one) => one.bits)) {
      this.chosen[1] = this.versions.findIndex((one) => one.bits);
    }
    this.draw();
  }

  get shown() {
    return this.chosen.map((at) => this.versions[at]);
  }

  draw() {
    const { wipe, image, shown } = this;
    const { layers, key } = OVERLAYS[this.overlay].draw(shown, image.window);
    shown.forEach((version, side) => {
      wipe.sides[side].replaceChildren(version.picture.cloneNode(), ...(layers[side] ? [layers[side]] : []));
      wipe.tags[side].textContent = tagOf(version);
      this.menus[side].selectedIndex = this.chosen[side];
    });
    const marks = shown.flatMap(({ decoding }) => decoding?.marks ?? []);
    wipe.over.replaceChildren(findingBoxes(this.showsMarks.checked ? marks : [], image.window));
    wipe.node.ariaLabel = `${image.name}: ${shown[0].name} against ${shown[1].name}`;
    if (image.tile) this.drawPairs(image.tile, layers);
    else wipe.arrange();
    this.showsMarks.disabled = !marks.length;
    this.key.replaceChildren(...(key ? colourKey(key) : []));
    for (const button of this.buttons) {
      const { isOffered, whyNot } = OVERLAYS[button.value];
      button.disabled = isOffered?.(this.versions) === false;
      Object.assign(button, { ariaPressed: String(button.value === this.overlay), title: button.disabled ? whyNot : "" });
    }
    this.describe(marks);
    this.point(this.pointed);
  }

  /**
   * Two codecs get the original beside them.
   * @param {number[]} tile
   * @param {(HTMLCanvasElement | null)[]} layers
   */
  drawPairs(tile, layers) {
    const before = this.chosen.includes(0) ? [] : [this.versions[0]];
    const versions = [...before, ...this.shown];
    const pairs = pairsOf(versions, [...before.map(() => null), ...layers], tile, (pixel) => this.point(pixel));
    this.pairs.replaceChildren(element("p", {}, [`From left to right: ${versions.map(tagOf).join(" · ")}`]), ...pairs);
  }

  /** @param {Mark[]} marks */
  describe(marks) {
    const { name, size, window, tile } = this.image;
    const lines = [tile ? `${tile.join(" × ")} pixels each` : `${size.join(" × ")} pixels`];
    if (window[2] < size[0] || window[3] < size[1]) lines[0] += `, of which ${window[2]} × ${window[3]} around the worst place are shown`;
    const found = [...new Set(marks.map(({ label }) => label))].map((label) => element("p", { className: "damaged" }, [`In the box: ${label}`]));
    this.about.replaceChildren(element("b", {}, [name]), ...lines.map((line) => element("p", {}, [line])), ...found);
    const decoding = this.shown[1].decoding ?? this.shown[0].decoding;
    this.panels.replaceChildren(...(decoding && !tile ? [spectrumPanel(decoding), borderPanel(decoding)] : []));
  }

  /** @param {number[]} pixel */
  point([x, y]) {
    const [original] = this.versions;
    this.pointed = [within(x, 0, original.width - 1), within(y, 0, original.height - 1)];
    this.readout.replaceChildren(...readout(this.image, original, this.shown, this.pointed));
  }

  dispose() {
    this.player?.dispose();
    this.resizing?.disconnect();
    this.lifetime.abort();
  }
}
