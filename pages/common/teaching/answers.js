// Judging a number that a student has typed.

const HEDGE = /about|around|roughly|approx(?:imately)?|nearly|almost|close to|maybe|ca|i think|it is|it's|by|a factor of|\.(?!\d)|[~≈≃=×x,\s]/;
const DECIMAL = /(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?/.source;
const NUMBER = `(?<sign>[-+]?)(?:(?<whole>\\d+)\\s+(?=\\d+\\s*/))?(?<above>${DECIMAL})(?:\\s*/\\s*(?<below>${DECIMAL}))?`;
const UNIT = /(?:[\p{L}\s%×°.,?!()-]|\/\s*\p{L})*/u;
const ANSWER = new RegExp(`^(?:${HEDGE.source})*${NUMBER}(?<unit>${UNIT.source})$`, "u");
// To pass over one of these would be to judge another number than the student meant.
const MULTIPLIER = /π|\b(?:pi|k|hundred|thousand|[mb]illion|half|third|quarter|tenth|squared)(?:th)?s?\b/;

/**
 * One number, such as 2.5, 2,5, 1,000, 1/4 or 1½, with any hedge before it and any unit after it.
 * Anything else, such as a range or a formula, is NaN.
 * @param {string} text
 */
export function typedNumber(text) {
  const tidy = text
    .toLowerCase()
    .replace(/[−–]/g, "-")
    .replace(/(\d?)([¼-¾⅐-⅞])/g, (_, digit, fraction) => `${digit && `${digit} `}${fraction.normalize("NFKC")}`)
    .replaceAll("⁄", "/")
    // A comma is a decimal mark, unless it stands before three digits, as in 1,000.
    .replace(/(?<=[1-9]\d*),(?=\d{3}(\D|$))/g, "")
    .replace(/,(?=\d)/, ".");
  const { sign, whole = 0, above, below = 1, unit = "" } = ANSWER.exec(tidy)?.groups ?? {};
  const size = Number(whole) + Number(above) / Number(below);
  if (!Number.isFinite(size) || MULTIPLIER.test(unit)) return NaN;
  return sign === "-" ? -size : size;
}

/** Each unit's spellings, by the name that a student is told. */
const UNITS = Object.entries({
  bits: /^bits?$/,
  bytes: /^bytes?$/,
  kilobits: /^(?:kilobits?|kbits?|kbps)$/,
  kilobytes: /^(?:kilobytes?|kb)$/,
  nats: /^nats?$/,
  dB: /^(?:db|decibels?)$/,
  "per cent": /^(?:%|percent(?:age)?)$/,
  "a factor": /^(?:x|×|times|fold|factor)$/,
});
// These may stand beside any unit. The rest of an answer's words must be the question's own.
const PLAIN = new RegExp(`^(?:${HEDGE.source}|an?|the|of|per|each|for|or|so|ish|i|think|it|is|close|to|more|less|fewer|extra|sample|value|symbol|component|dimension)$`);

/**
 * @param {string} text
 * @returns {string[]}
 */
function wordsOf(text) {
  const tidy = text.toLowerCase().replace(/per cent/g, "%").replace(/\bbpp\b/g, "bits per pixel");
  return tidy.replace(/(?<=[\d.])e[-+]?\d+|['’]s\b/g, "").match(/\p{L}+|[%×°]/gu) ?? [];
}

/** @param {string} word */
const unitOf = (word) => UNITS.find(([, spelling]) => spelling.test(word))?.[0];

/**
 * As in "how many more bits", "by what factor" or "in dB". "How much of that" and "how many does it
 * take" mean the last unit before them. A unit that is merely mentioned is not the one asked for.
 * @param {string[]} words
 */
function askedUnit(words) {
  const text = words.join(" ");
  for (const [, word] of text.matchAll(/\b(?:how many|what)(?: more| fewer| extra)? (\S+)/g)) {
    if (unitOf(word)) return unitOf(word);
  }
  const [, before = ""] = /(.*)\bhow (?:many|much) (?:of (?:that|those|them)|do|does)\b/.exec(text) ?? [];
  const named = words.filter((_, index) => words[index - 1] === "in");
  return [...before.split(" "), ...named].map(unitOf).findLast(Boolean);
}

/**
 * What to tell a student whose unit is not the question's; nothing, if it is or if they gave none.
 * @param {string} text
 * @param {string} question
 */
export function unitAdvice(text, question) {
  const own = wordsOf(question);
  const asked = askedUnit(own);
  /** @param {string} word */
  const fits = (word) => (unitOf(word) ? unitOf(word) === asked : PLAIN.test(word) || own.includes(word));
  if (!asked || wordsOf(text).every(fits)) return "";
  return `Give the answer ${asked === "a factor" ? "as" : "in"} ${asked}.`;
}

/**
 * @param {number} value
 * @param {number} answer
 * @param {number} within How far off the value may be.
 */
export function judgeNumber(value, answer, within) {
  if (Math.abs(value - answer) <= within + 1e-9) return "right";
  return value > answer ? "high" : "low";
}
