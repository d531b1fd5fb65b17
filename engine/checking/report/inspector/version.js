// One picture of an image: the original, or what a codec made of it.

import { element, penOf } from "#viewer/element.js";
import { bytesOf } from "#viewer/numbers.js";

/** @import { Decoding } from "./types.js" */

export const BLOCK = 8;

/** @param {string} base64 */
export const pngAddress = (base64) => `data:image/png;base64,${base64}`;

export class Version {
  /** @type {Float32Array} By pixel. The original has none. */
  squaredErrors = new Float32Array();
  /** @type {Float32Array | null} By cell, if the codec says where its bits go. */
  bits = null;

  /**
   * @param {string} base64
   * @param {Decoding} [decoding]
   * @param {Version} [original]
   */
  static async load(base64, decoding, original) {
    const picture = element("img", { src: pngAddress(base64), alt: "", draggable: false });
    await picture.decode();
    return new Version(picture, decoding, original);
  }

  /**
   * @param {HTMLImageElement} picture
   * @param {Decoding} [decoding]
   * @param {Version} [original]
   */
  constructor(picture, decoding, original) {
    const { naturalWidth: width, naturalHeight: height } = picture;
    const pen = penOf(element("canvas", { width, height }));
    pen.drawImage(picture, 0, 0);
    this.picture = picture;
    this.decoding = decoding;
    this.width = width;
    this.height = height;
    this.pixels = pen.getImageData(0, 0, width, height).data;
    if (!decoding || !original) return;
    this.squaredErrors = new Float32Array(width * height).map((_, pixel) => {
      let sum = 0;
      for (let at = 4 * pixel; at < 4 * pixel + 3; at++) sum += (this.pixels[at] - original.pixels[at]) ** 2;
      return sum / 3;
    });
    if (decoding.bits) {
      const bytes = bytesOf(decoding.bits.values);
      this.bits = new Float32Array(bytes.buffer, 0, bytes.length >> 2);
    }
  }

  get name() {
    return this.decoding?.codec ?? "Original";
  }

  // The side, in pixels, of the cells that `bits` counts.
  get cell() {
    return this.decoding?.bits?.cell ?? 1;
  }

  /**
   * @param {number} x
   * @param {number} y
   */
  colour(x, y) {
    const at = 4 * (y * this.width + x);
    return [...this.pixels.subarray(at, at + 3)];
  }

  /**
   * The mean squared error of the block that holds a pixel.
   * @param {number} x
   * @param {number} y
   */
  blockError(x, y) {
    const [left, top] = [x - (x % BLOCK), y - (y % BLOCK)];
    const [right, bottom] = [Math.min(left + BLOCK, this.width), Math.min(top + BLOCK, this.height)];
    let sum = 0;
    for (let row = top; row < bottom; row++) {
      for (let column = left; column < right; column++) sum += this.squaredErrors[row * this.width + column];
    }
    return sum / ((right - left) * (bottom - top));
  }

  /**
   * Of the cell that holds a pixel. Here x and y count from the corner of the whole image.
   * @param {number} x
   * @param {number} y
   */
  bitsAt(x, y) {
    if (!this.bits || !this.decoding?.bits) return 0;
    const { cell, left, top, columns } = this.decoding.bits;
    return this.bits[Math.floor((y - top) / cell) * columns + Math.floor((x - left) / cell)] ?? 0;
  }
}
