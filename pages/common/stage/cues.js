// What the server has to say to a stage besides its scene: what the URL has selected, the last move
// that it has heard of, and any frame that is still changing.

import { Signal } from "#viewer/signal.js";

/** @import { Cue } from "./types.js" */

/** @type {Map<string, Cue>} The latest for each stage, by its name. */
export const cues = new Map();
export const cueChanged = new Signal();

/**
 * A scene and its cue arrive apart. There is no cue until they belong together.
 * @param {{ name: string, version: string }} scene
 */
export function cueFor({ name, version }) {
  const cue = cues.get(name);
  return cue?.version === version ? cue : undefined;
}

/**
 * Returns the function that takes the cue back, unless a later one has replaced it.
 * @param {{ data: Cue }} component
 */
export default function giveCue({ data }) {
  cues.set(data.for, data);
  cueChanged.send();
  return () => cues.get(data.for) === data && cues.delete(data.for);
}
