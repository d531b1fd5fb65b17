// Stands in for the server: it answers each stage's moves, and keeps them in the address.

import { bytesOf } from "#viewer/numbers.js";
import giveCue, { cueChanged, cues } from "../stage/cues.js";
import mountStage from "../stage/stage.js";

/** @import { Cue } from "../stage/types.js" */

const query = new URLSearchParams(location.search);

/** @param {Record<string, string | number | null>} parameters */
function remember(parameters) {
  for (const [name, value] of Object.entries(parameters)) {
    if (value === null || value === "") query.delete(name);
    else query.set(name, String(value));
  }
  try {
    history.replaceState(null, "", `?${query}`);
  } catch {
    // A frame in a slide may not change its address.
  }
}

/** @param {string} name */
function linkedNumber(name) {
  const number = Number(query.get(name) || NaN);
  return Number.isFinite(number) ? number : null;
}

/** @param {string} base64 */
function inflated(base64) {
  return new Response(new Blob([bytesOf(base64)]).stream().pipeThrough(new DecompressionStream("gzip"))).text();
}

/**
 * A saved view holds its scene as it is. The site packs it: see publishing/sharing.py.
 * @param {string} stored
 * @param {Promise<string[]>} shared
 */
async function sceneOf(stored, shared) {
  if (!stored.startsWith("[")) return stored;
  const [skeleton, own] = await Promise.all(JSON.parse(stored).map(inflated));
  /** @type {Record<string, string>} */
  const values = Object.assign({}, ...[own, ...(await shared)].map((table) => JSON.parse(table)));
  return String(skeleton).replace(/\{"shared":"(\w+)"\}/g, (_, name) => `"${values[name]}"`);
}

/**
 * @param {Element} section
 * @param {Promise<string[]>} shared
 */
async function mountSection(section, shared) {
  const name = section.getAttribute("data-name") ?? "";
  const [stored, saved] = [...section.querySelectorAll("script")].map((script) => script.text);
  const scene = await sceneOf(stored, shared);
  // The page opens as it was saved, unless its address says otherwise.
  const opening = { ...JSON.parse(saved), for: name, version: name, heard: 0 };
  /** @param {Partial<Cue>} said */
  const cue = (said) => giveCue({ data: { ...opening, ...cues.get(name), ...said } });
  const linked = linkedNumber(name);
  cue(linked === null ? {} : { value: linked, step: linkedNumber("replay"), series: "" });
  if (query.has("series")) cue({ series: query.get("series") ?? "" });
  mountStage({
    parentElement: section,
    data: { scene, name, version: name, isFixed: true },
    setTriggerValue() {},
    /**
     * @param {string} _
     * @param {[value: number, stamp: number, step: number | null, series: string]} move
     */
    setStateValue(_, [value, heard, step, series]) {
      // All the page's legends share one parameter.
      for (const [other, own] of cues) cues.set(other, { ...own, series });
      cue({ value, heard, step });
      remember({ [name]: value, replay: step, series });
    },
  });
}

export default function startPage() {
  // Each file of shared data has left its table on the element that loaded it.
  const shared = Promise.all([...document.scripts].flatMap(({ dataset }) => dataset.table ?? []).map(inflated));
  for (const section of document.querySelectorAll("section[data-name]")) mountSection(section, shared);
  matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => cueChanged.send());
}
