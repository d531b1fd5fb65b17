// Judging a lesson's goal by the readouts on the page.

/** @import { Reading } from "../stage/types.js" */
/** @typedef {{ name: string, sign: string, value: number }} Condition */
/** @typedef {{ isMet: boolean, text: string, wanted: string }} Verdict */

/** @type {Record<string, (a: number, b: number) => boolean>} */
const COMPARISONS = {
  "<": (a, b) => a < b,
  "<=": (a, b) => a <= b,
  ">": (a, b) => a > b,
  ">=": (a, b) => a >= b,
  "=": (a, b) => a === b,
};

/** @param {string} text */
const plainName = (text) => text.toLowerCase().replace(/[^\p{L}\p{N}]+/gu, " ").trim();

/**
 * A goal names a readout by the start of its label. The rate goes by several labels.
 * @param {string} name
 * @param {Reading[]} readouts
 */
function readoutNamed(name, readouts) {
  const starts = plainName(name) === "rate" ? ["rate", "bits per"] : [plainName(name)];
  return readouts.find(({ label }) => starts.some((start) => plainName(label).startsWith(start)));
}

/**
 * @param {Condition[]} goal
 * @param {Reading[]} readouts
 * @returns {Verdict[]} One for each condition.
 */
export function judgeGoal(goal, readouts) {
  return goal.map(({ name, sign, value }) => {
    const readout = readoutNamed(name, readouts);
    if (!readout) return { isMet: false, text: `This view has no readout “${name}”`, wanted: "" };
    const { label, values, number } = readout;
    const isMet = number !== null && COMPARISONS[sign](number, value);
    return { isMet, text: `${label} ${values[0]?.[0] ?? ""}`, wanted: ` (wanted ${sign} ${value})` };
  });
}
