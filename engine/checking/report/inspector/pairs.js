// A sheet of small images. A divider would have different ones on its two sides, so each is a pair.

import { element, penOf } from "#viewer/element.js";

/** @import { Version } from "./version.js" */

/**
 * @param {Version[]} versions Those to put side by side.
 * @param {(HTMLCanvasElement | null | undefined)[]} layers What lies over each.
 * @param {number[]} tile The width and the height of one image.
 * @param {(pixel: number[]) => void} point Is told the pixel of the sheet that is pointed at.
 */
export function pairsOf(versions, layers, [width, height], point) {
  const groups = [];
  for (let top = 0; top < versions[0].height; top += height) {
    for (let left = 0; left < versions[0].width; left += width) {
      const tiles = versions.map((version, side) => {
        const canvas = element("canvas", { width, height, title: version.name });
        for (const source of [version.picture, layers[side]]) if (source) penOf(canvas).drawImage(source, -left, -top);
        canvas.addEventListener("pointermove", ({ offsetX, offsetY }) => {
          const zoom = canvas.clientWidth / width;
          point([left + Math.floor(offsetX / zoom), top + Math.floor(offsetY / zoom)]);
        });
        return canvas;
      });
      groups.push(element("div", {}, tiles));
    }
  }
  return groups;
}
