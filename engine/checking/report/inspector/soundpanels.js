// What the player draws around its spectrograms: axes, the waveform and the mean spectra.

import { element, svgElement } from "#viewer/element.js";

/** @import { Samples } from "./playback.js" */
/** @import { Take } from "./types.js" */

/**
 * Round numbers between two ends, `count` at most.
 * @param {number} low
 * @param {number} high
 * @param {number} count
 */
export function ticks(low, high, count) {
  const power = 10 ** Math.floor(Math.log10((high - low) / count));
  const step = power * ([1, 2, 5].find((lead) => lead * power * count >= high - low) ?? 10);
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, i) => Number(((first + i) * step).toPrecision(8)));
}

/**
 * The lowest and the highest value of each moment, on the scale of `peak`.
 * @param {Samples} samples
 * @param {number} peak
 */
export function waveform({ channels }, peak) {
  const columns = 900;
  const size = channels[0].length / columns;
  const strokes = Array.from({ length: columns }, (_, column) => {
    let [low, high] = [0, 0];
    for (const channel of channels) {
      for (const value of channel.subarray(column * size, (column + 1) * size + 1)) {
        [low, high] = [Math.min(low, value), Math.max(high, value)];
      }
    }
    return `M${column + 0.5} ${-high / peak - 0.015}V${-low / peak + 0.015}`;
  });
  const frame = { viewBox: `0 -1.1 ${columns} 2.2`, preserveAspectRatio: "none" };
  return svgElement("svg", frame, [svgElement("path", { d: strokes.join("") })]);
}

/** @param {Take} take */
export function spectraPanel({ spectra: [kilohertz, before, after] }) {
  const [left, right, top, bottom] = [36, 250, 20, 140];
  const high = Math.max(...before, ...after) + 3;
  const low = Math.min(Math.min(...before, ...after), high - 30);
  const widest = Math.max(...kilohertz);
  /** @param {number} value */
  const across = (value) => left + ((right - left) * value) / widest;
  /** @param {number} value */
  const up = (value) => bottom - ((bottom - top) * (value - low)) / (high - low);
  /**
   * @param {string | number} words
   * @param {number} x
   * @param {number} y
   */
  const text = (words, x, y, anchor = "middle", kind = "") =>
    svgElement("text", { x, y, "text-anchor": anchor, class: kind }, [String(words).replace("-", "−")]);
  const lines = Object.entries({ before, after }).map(([kind, levels]) =>
    svgElement("polyline", { class: kind, points: levels.map((level, i) => `${across(kilohertz[i])},${up(level)}`).join(" ") }),
  );
  const chart = svgElement("svg", { viewBox: "0 0 260 172", role: "img", "aria-label": "Mean spectra" }, [
    svgElement("path", { class: "axes", d: `M${left} ${top}V${bottom}H${right}` }),
    ...ticks(0, widest, 6).map((value) => text(value, across(value), bottom + 13)),
    ...ticks(low, high, 5).map((value) => text(value, left - 4, up(value) + 4, "end")),
    ...lines,
    text("Frequency (kHz)", (left + right) / 2, 168),
    text("dB", left - 4, 11, "end"),
    text("━ original", right - 72, 11, "end", "before"),
    text("━ decoded", right, 11, "end", "after"),
  ]);
  return element("figure", {}, [element("b", { textContent: "Mean spectrum of this clip" }), chart]);
}
