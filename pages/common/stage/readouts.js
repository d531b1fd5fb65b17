// What the page's stages read at the moment, for a lesson to judge.

import { Signal } from "#viewer/signal.js";

/** @import { Reading } from "./types.js" */

/** @type {Map<Element, Reading[]>} By the stage's element. */
const shown = new Map();
export const readoutsChanged = new Signal();
export const strokePainted = new Signal(); // an easel has nothing to read

/**
 * @param {Element} stage
 * @param {Reading[]} readings
 */
export function postReadouts(stage, readings) {
  shown.set(stage, readings);
  readoutsChanged.send();
}

/** @param {Element} stage */
export function withdrawReadouts(stage) {
  shown.delete(stage);
}

/** From the top of the page down. */
export const allReadouts = () => [...document.querySelectorAll(".stage")].flatMap((stage) => shown.get(stage) ?? []);
