// What can be laid over a decoded picture. Each overlay is a canvas of the picture's own size.

import { element, penOf } from "#viewer/element.js";
import { within } from "#viewer/numbers.js";
import { BLOCK } from "./version.js";

/** @import { Version } from "./version.js" */
/** @typedef {[scale: number[][], low: string, high: string]} Key */

/**
 * @typedef {object} Overlay
 * @property {string} title
 * @property {(all: Version[]) => boolean} [isOffered]
 * @property {string} [whyNot]
 * @property {(shown: Version[], window: number[]) => { layers: (HTMLCanvasElement | null)[], key?: Key }} draw
 *   Takes the two versions on show, and gives a canvas or null for each.
 */

const HEAT = [[0, 0, 4], [81, 18, 124], [183, 55, 121], [252, 137, 97], [252, 253, 191]];
const EITHER = [[0, 114, 178], [128, 128, 128], [230, 159, 0]];
const MOST_DB = 6; // the ends of the scale of "which is better"

/**
 * @param {number[][]} scale
 * @param {number} share
 */
function colourAt(scale, share) {
  const place = within(share, 0, 1) * (scale.length - 1);
  const below = Math.min(Math.floor(place), scale.length - 2);
  return scale[below].map((start, i) => start + (scale[below + 1][i] - start) * (place - below));
}

/**
 * `shareAt` is asked once for each square of `side` pixels.
 * @param {Version} version
 * @param {number[][]} scale
 * @param {number} opacity
 * @param {number} side
 * @param {(x: number, y: number) => number} shareAt
 */
function painted({ width, height }, scale, opacity, side, shareAt) {
  const table = Array.from({ length: 256 }, (_, level) => [...colourAt(scale, level / 255), 255 * opacity]);
  const [columns, rows] = [Math.ceil(width / side), Math.ceil(height / side)];
  const squares = new ImageData(columns, rows);
  for (let at = 0; at < columns * rows; at++) {
    const share = shareAt(side * (at % columns), side * Math.floor(at / columns));
    squares.data.set(table[Math.round(255 * within(share || 0, 0, 1))], 4 * at);
  }
  const small = element("canvas", { width: columns, height: rows });
  penOf(small).putImageData(squares, 0, 0);
  const canvas = element("canvas", { width, height });
  const pen = Object.assign(penOf(canvas), { imageSmoothingEnabled: false });
  pen.drawImage(small, 0, 0, side * columns, side * rows);
  return canvas;
}

/**
 * A few outliers must not leave the rest of a map black.
 * @param {Float32Array[]} lists
 */
function nearlyLargest(lists) {
  const tops = lists.map((values) => {
    const sample = values.filter((_, at) => values.length < 20000 || at % 17 === 0).sort();
    return sample[Math.floor(0.995 * (sample.length - 1))] ?? 0;
  });
  return Math.max(0, ...tops);
}

/** @type {Record<string, Overlay>} */
export const OVERLAYS = {
  none: { title: "Picture", draw: () => ({ layers: [] }) },
  error: {
    title: "Error",
    draw(versions) {
      const errors = versions.filter((one) => one.decoding).map((one) => one.squaredErrors);
      const most = Math.max(Math.ceil(Math.sqrt(nearlyLargest(errors))), 1);
      /** @param {Version} one */
      const layer = (one) => painted(one, HEAT, 1, 1, (x, y) => Math.sqrt(one.squaredErrors[y * one.width + x]) / most);
      return { layers: versions.map((one) => (one.decoding ? layer(one) : null)), key: [HEAT, "0", `${most} levels or more`] };
    },
  },
  bits: {
    title: "Bits",
    isOffered: (all) => all.some((one) => one.bits),
    whyNot: "This codec does not say where its bits go. A model with likelihoods does.",
    draw(versions, [left, top]) {
      const perPixel = versions.flatMap(({ bits, cell }) => (bits ? [bits.map((value) => value / cell ** 2)] : []));
      const most = nearlyLargest(perPixel) || 1;
      /** @param {Version} one */
      const layer = (one) => painted(one, HEAT, 0.8, 1, (x, y) => one.bitsAt(left + x, top + y) / one.cell ** 2 / most);
      return { layers: versions.map((one) => one.bits && layer(one)), key: [HEAT, "0", `${most.toPrecision(2)} bits a pixel`] };
    },
  },
  better: {
    title: "Which is better",
    isOffered: (all) => all.length > 2,
    whyNot: "That takes two codecs.",
    draw([first, second]) {
      /**
       * One level of error is added to both, so that differences too small to see stay grey.
       * @param {number} x
       * @param {number} y
       */
      const gain = (x, y) => 10 * Math.log10((first.blockError(x, y) + 1) / (second.blockError(x, y) + 1));
      const layer = () => painted(first, EITHER, 0.75, BLOCK, (x, y) => 0.5 + gain(x, y) / (2 * MOST_DB));
      return { layers: [layer(), layer()], key: [EITHER, `left by ${MOST_DB} dB`, `right by ${MOST_DB} dB`] };
    },
  },
};
