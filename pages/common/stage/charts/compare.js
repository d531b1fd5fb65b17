// The wipe (assets/viewer/wipe.js) as one of a stage's charts.

import { element } from "#viewer/element.js";
import { Wipe } from "#viewer/wipe.js";
import { overlay } from "../scene.js";

/** @import { Chart, Plot } from "../types.js" */

/** @implements {Plot} */
export class CompareChart extends Wipe {
  /** @type {Chart} */
  base;
  /** @type {Chart[]} */
  frames;
  /** @type {Map<string, HTMLImageElement & { twin?: Node }>} By source. A twin is for showing it on both sides. */
  pictures = new Map();
  subject = "";

  constructor() {
    super();
    this.node.classList.add("stage-chart", "stage-compare");
  }

  /**
   * @param {Chart} base
   * @param {Chart[]} frames
   * @param {string} subject
   */
  load(base, frames, subject) {
    if (subject !== this.subject) this.zoom = 0;
    Object.assign(this, { base, frames, subject });
    Object.assign(this.node, { ariaLabel: base.label }).style.flex = `${base.width} 1 0`;
    const known = this.pictures;
    this.pictures = new Map();
    for (const { source } of [base, ...frames].flatMap(({ layout }) => layout.images ?? [])) {
      const picture = known.get(source) ?? element("img", { src: source, alt: "", draggable: false });
      picture.decode().catch(() => {}); // ahead of the slider
      this.pictures.set(source, picture);
    }
  }

  /** @param {{ source: string }} image */
  pictureOf({ source }) {
    const picture = this.pictures.get(source);
    if (!picture) throw new Error("A frame names a picture that was not loaded.");
    return picture;
  }

  /** @param {number} index */
  show(index) {
    const { images, annotations, blend } = overlay(this.base.layout, this.frames[index].layout);
    this.size = [images[0].sizex, images[0].sizey];
    this.sides.forEach((side, i) => {
      const picture = this.pictureOf(images[i]);
      const isTwin = i && images[0].source === images[1].source;
      const layers = [isTwin ? (picture.twin ??= picture.cloneNode()) : picture];
      if (i && images[2]) layers.push(this.pictureOf(images[2]));
      const isShown = side.children.length === layers.length && layers.every((one, at) => side.children[at] === one);
      if (!isShown) side.replaceChildren(...layers);
      // A narrow tag must not break between a number and its unit.
      this.tags[i].textContent = annotations[i].text.replace(/(?<=\d) /g, "\u00a0");
    });
    this.node.style.setProperty("--blend", blend ?? 1);
    if (!this.zoom) {
      // A small picture starts at twice its size, where the codecs can be told apart.
      // Texture may be anywhere in it, so a blend starts at its own size.
      const least = blend === undefined ? 2 : 1;
      this.zoom = this.size[0] < 0.8 * this.box[0] ? Math.max(this.fit, least) : this.fit;
      this.centre = this.size.map((length) => length / 2);
    }
    this.arrange();
    return true;
  }

  replaceFrame() {}

  lacksCopy() {
    return false;
  }

  dispose() {
    this.node.remove();
  }
}
