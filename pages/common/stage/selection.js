// Which part of a scene is on screen. selection.py makes the same choices, for exports.

/** @import { Cue, Frame, Scene } from "./types.js" */

/**
 * @typedef {object} Selection
 * @property {number} value The slider's.
 * @property {number | null} step The replay's, if that is rewound.
 * @property {string[]} flipped The series that clicks on a legend have shown or hidden.
 */

export const LIVE = -1; // the index of a frame that is still changing

/**
 * @param {number} a
 * @param {number} b
 */
export const distance = (a, b) => Math.abs(a > 0 && b > 0 ? Math.log(a / b) : a - b);

/**
 * @param {Frame[]} frames
 * @param {number} value
 */
export function nearestIndex(frames, value) {
  const distances = frames.map((frame) => distance(frame.value, value));
  return distances.indexOf(Math.min(...distances));
}

/**
 * The frames of a replay are counted after the scene's own.
 * @param {Scene} scene
 * @param {number} value
 * @param {number | null} step
 * @param {Frame | null} [live]
 */
export function shownIndex({ frames, replay }, value, step, live) {
  const nearest = nearestIndex(frames, value);
  if (live && distance(live.value, value) <= distance(frames[nearest].value, value) + 1e-9) return LIVE;
  return replay && step !== null ? frames.length + nearestIndex(replay.frames, step) : nearest;
}

/**
 * The user's latest input wins: the cue counts only once the server has heard of that.
 * `stamp` is that of the last move reported, and `isBusy` says that another is under way.
 * @param {Cue} cue
 * @param {Selection & { stamp: number, isBusy: boolean }} stage
 * @returns {Selection}
 */
export function latestSelection(cue, { value, step, flipped, stamp, isBusy }) {
  if (cue.heard < stamp || isBusy) return { value: value ?? cue.value, step, flipped };
  return { value: cue.value, step: cue.step ?? null, flipped: (cue.series ?? "").split("|").filter(Boolean) };
}
