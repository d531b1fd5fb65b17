// The wipe (assets/viewer/wipe.js) as one of a stage's charts.

class CompareChart extends Wipe {
  constructor() {
    super();
    this.node.classList.add("stage-chart", "stage-compare");
    this.pictures = new Map();
  }

  load(base, frames, subject) {
    if (subject !== this.subject) this.zoom = null;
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

  show(index) {
    const { images, annotations, blend } = overlay(this.base.layout, this.frames[index].layout);
    this.size = [images[0].sizex, images[0].sizey];
    this.sides.forEach((side, i) => {
      const picture = this.pictures.get(images[i].source);
      const isTwin = i && images[0].source === images[1].source;
      const layers = [isTwin ? (picture.twin ??= picture.cloneNode()) : picture];
      if (i && images[2]) layers.push(this.pictures.get(images[2].source));
      const isShown = side.children.length === layers.length && layers.every((one, at) => side.children[at] === one);
      if (!isShown) side.replaceChildren(...layers);
      this.tags[i].textContent = annotations[i].text;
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
