// What can be laid over a decoded picture. Each overlay is a canvas of the picture's own size.

const pngAddress = (base64) => `data:image/png;base64,${base64}`;
const HEAT = [[0, 0, 4], [81, 18, 124], [183, 55, 121], [252, 137, 97], [252, 253, 191]];
const EITHER = [[0, 114, 178], [128, 128, 128], [230, 159, 0]];
const BLOCK = 8;
const MOST_DB = 6; // the ends of the scale of "which is better"

function colourAt(scale, share) {
  const place = within(share, 0, 1) * (scale.length - 1);
  const below = Math.min(Math.floor(place), scale.length - 2);
  return scale[below].map((start, i) => start + (scale[below + 1][i] - start) * (place - below));
}

// One picture of an image: the original, or what a codec made of it.
class Version {
  static async load(base64, decoding, original) {
    const picture = element("img", { src: pngAddress(base64), alt: "", draggable: false });
    await picture.decode();
    return new Version(picture, decoding, original);
  }

  constructor(picture, decoding, original) {
    const { naturalWidth: width, naturalHeight: height } = picture;
    const pen = element("canvas", { width, height }).getContext("2d");
    pen.drawImage(picture, 0, 0);
    Object.assign(this, { picture, decoding, width, height });
    this.pixels = pen.getImageData(0, 0, width, height).data;
    if (!decoding) return;
    this.squaredErrors = new Float32Array(width * height).map((_, pixel) => {
      let sum = 0;
      for (let at = 4 * pixel; at < 4 * pixel + 3; at++) sum += (this.pixels[at] - original.pixels[at]) ** 2;
      return sum / 3;
    });
    if (decoding.bits) {
      const bytes = Uint8Array.from(atob(decoding.bits.values), (letter) => letter.charCodeAt(0));
      this.bits = new Float32Array(bytes.buffer, 0, bytes.length >> 2);
    }
  }

  get name() {
    return this.decoding?.codec ?? "Original";
  }

  colour(x, y) {
    const at = 4 * (y * this.width + x);
    return [...this.pixels.subarray(at, at + 3)];
  }

  // The mean squared error of the block that holds a pixel.
  blockError(x, y) {
    const [left, top] = [x - (x % BLOCK), y - (y % BLOCK)];
    const [right, bottom] = [Math.min(left + BLOCK, this.width), Math.min(top + BLOCK, this.height)];
    let sum = 0;
    for (let row = top; row < bottom; row++) {
      for (let column = left; column < right; column++) sum += this.squaredErrors[row * this.width + column];
    }
    return sum / ((right - left) * (bottom - top));
  }

  // Of the cell that holds a pixel. Here x and y count from the corner of the whole image.
  bitsAt(x, y) {
    const { cell, left, top, columns } = this.decoding.bits;
    return this.bits[Math.floor((y - top) / cell) * columns + Math.floor((x - left) / cell)] ?? 0;
  }
}

// `shareAt` is asked once for each square of `side` pixels.
function painted({ width, height }, scale, opacity, side, shareAt) {
  const table = Array.from({ length: 256 }, (_, level) => [...colourAt(scale, level / 255), 255 * opacity]);
  const [columns, rows] = [Math.ceil(width / side), Math.ceil(height / side)];
  const squares = new ImageData(columns, rows);
  for (let at = 0; at < columns * rows; at++) {
    const share = shareAt(side * (at % columns), side * Math.floor(at / columns));
    squares.data.set(table[Math.round(255 * within(share || 0, 0, 1))], 4 * at);
  }
  const small = element("canvas", { width: columns, height: rows });
  small.getContext("2d").putImageData(squares, 0, 0);
  const canvas = element("canvas", { width, height });
  const pen = Object.assign(canvas.getContext("2d"), { imageSmoothingEnabled: false });
  pen.drawImage(small, 0, 0, side * columns, side * rows);
  return canvas;
}

// A few outliers must not leave the rest of a map black.
function nearlyLargest(lists) {
  const tops = lists.map((values) => {
    const sample = values.filter((_, at) => values.length < 20000 || at % 17 === 0).sort();
    return sample[Math.floor(0.995 * (sample.length - 1))] ?? 0;
  });
  return Math.max(0, ...tops);
}

// Each takes the two versions on show, and gives a canvas or null for each, and its key.
const OVERLAYS = {
  none: { title: "Picture", draw: () => ({ layers: [] }) },
  error: {
    title: "Error",
    draw(versions) {
      const errors = versions.filter((one) => one.decoding).map((one) => one.squaredErrors);
      const most = Math.max(Math.ceil(Math.sqrt(nearlyLargest(errors))), 1);
      const layer = (one) => painted(one, HEAT, 1, 1, (x, y) => Math.sqrt(one.squaredErrors[y * one.width + x]) / most);
      return { layers: versions.map((one) => one.decoding && layer(one)), key: [HEAT, "0", `${most} levels or more`] };
    },
  },
  bits: {
    title: "Bits",
    isOffered: (all) => all.some((one) => one.bits),
    whyNot: "This codec does not say where its bits go. A model with likelihoods does.",
    draw(versions, [left, top]) {
      const area = (one) => one.decoding.bits.cell ** 2;
      const known = versions.filter((one) => one.bits);
      const most = nearlyLargest(known.map((one) => one.bits.map((bits) => bits / area(one)))) || 1;
      const layer = (one) => painted(one, HEAT, 0.8, 1, (x, y) => one.bitsAt(left + x, top + y) / area(one) / most);
      return { layers: versions.map((one) => one.bits && layer(one)), key: [HEAT, "0", `${most.toPrecision(2)} bits a pixel`] };
    },
  },
  better: {
    title: "Which is better",
    isOffered: (all) => all.length > 2,
    whyNot: "That takes two codecs.",
    draw([first, second]) {
      // One level of error is added to both, so that differences too small to see stay grey.
      const gain = (x, y) => 10 * Math.log10((first.blockError(x, y) + 1) / (second.blockError(x, y) + 1));
      const layer = () => painted(first, EITHER, 0.75, BLOCK, (x, y) => 0.5 + gain(x, y) / (2 * MOST_DB));
      return { layers: [layer(), layer()], key: [EITHER, `left by ${MOST_DB} dB`, `right by ${MOST_DB} dB`] };
    },
  },
};
