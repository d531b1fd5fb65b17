// The small parts around the wipe: the findings' boxes, the key, and the panels beside it.

import { element, svgElement } from "#viewer/element.js";
import { BLOCK, pngAddress } from "./version.js";

/** @import { Key } from "./overlays.js" */
/** @import { Decoding, Inspected, Mark } from "./types.js" */
/** @import { Version } from "./version.js" */

/**
 * @param {Mark[]} marks
 * @param {number[]} window
 */
export function findingBoxes(marks, window) {
  const boxes = marks.flatMap(({ left, top, width, height }) => {
    // Just outside the place, so that a damaged row is not hidden by its own box.
    const box = { x: left - 2, y: top - 2, width: width + 4, height: height + 4 };
    return [svgElement("rect", { ...box, class: "shadow" }), svgElement("rect", box)];
  });
  return svgElement("svg", { viewBox: window.join(" "), class: "inspector-marks" }, boxes);
}

/** @param {Key} key */
export function colourKey([scale, low, high]) {
  const bar = element("i");
  bar.style.background = `linear-gradient(90deg, ${scale.map((colour) => `rgb(${colour})`)})`;
  return [low, bar, high];
}

/** @param {Decoding} decoding */
export function figuresOf({ bpp, psnr }) {
  const quality = psnr === null ? "lossless" : `${psnr.toFixed(2)} dB`;
  return bpp === null ? quality : `${bpp.toFixed(3)} bpp, ${quality}`;
}

/**
 * @param {string} title
 * @param {Node} content
 * @param {string} caption
 */
function panel(title, content, caption) {
  return element("figure", {}, [element("b", {}, [title]), content, element("figcaption", {}, [caption])]);
}

/** @param {Decoding} decoding */
export function spectrumPanel({ spectrum }) {
  const picture = element("img", { src: pngAddress(spectrum), alt: "The spectrum of the error" });
  return panel("Spectrum of the error", picture, "Coarse detail is in the middle. A bright dot is a periodic pattern.");
}

/** @param {Decoding} decoding */
export function borderPanel({ border }) {
  const [left, right, top, bottom] = [26, 236, 8, 66];
  const most = Math.max(Math.ceil(Math.max(0, ...border)), 1);
  const last = Math.max(border.length - 1, 1);
  const points = border.map((error, at) => [left + ((right - left) * at) / last, bottom - ((bottom - top) * error) / most]);
  /**
   * @param {string} text
   * @param {number} x
   * @param {number} y
   * @param {string} anchor
   */
  const label = (text, x, y, anchor) => svgElement("text", { x, y, "text-anchor": anchor }, [text]);
  const chart = svgElement("svg", { viewBox: "0 0 240 82", role: "img" }, [
    svgElement("path", { d: `M${left},${top}V${bottom}H${right}`, class: "axes" }),
    svgElement("polyline", { points: points.join(" ") }),
    label(String(most), left - 4, top + 4, "end"),
    label("0", left - 4, bottom, "end"),
    label("border", left, bottom + 13, "start"),
    label(`${last} pixels in`, right, bottom + 13, "end"),
  ]);
  return panel("Error from the border inwards", chart, "Root mean square, in levels of 255.");
}

/**
 * What is known of the pixel (x, y) of the stored window, one line for each fact.
 * @param {Inspected} image
 * @param {Version} original
 * @param {Version[]} versions
 * @param {number[]} pixel
 */
export function readout(image, original, versions, [x, y]) {
  const [across, down] = [image.window[0] + x, image.window[1] + y];
  const lines = [`At x = ${across}, y = ${down}`, `Original ${original.colour(x, y).join(", ")}`];
  const decoded = versions.filter((one) => one.decoding);
  for (const one of decoded) {
    const side = versions.indexOf(one) ? "Right" : "Left";
    const facts = [`error ${Math.sqrt(one.blockError(x, y)).toFixed(1)} levels in its ${BLOCK} × ${BLOCK} block`];
    if (one.bits) {
      const { cell } = one;
      facts.push(`${one.bitsAt(across, down).toFixed(1)} bits for ${cell} × ${cell} pixels`);
    }
    lines.push(`${decoded.length > 1 ? side : "Decoded"} ${one.colour(x, y).join(", ")}; ${facts.join("; ")}`);
  }
  return lines.map((line) => element("p", {}, [line]));
}
