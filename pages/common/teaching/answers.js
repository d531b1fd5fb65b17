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

/**
 * @param {number} value
 * @param {number} answer
 * @param {number} within How far off the value may be.
 */
export function judgeNumber(value, answer, within) {
  if (Math.abs(value - answer) <= within + 1e-9) return "right";
  return value > answer ? "high" : "low";
}
