// Judging a number that a student has typed.

/**
 * Takes 2.5, 2,5, 1,000, 1/4 and 25%. Anything else is NaN.
 * @param {string} text
 */
export function typedNumber(text) {
  // A comma is a decimal mark, unless it stands before three digits, as in 1,000.
  const tidy = text.trim().replace("−", "-").replace(/%$/, "").replace(/(?<=[1-9]\d*),(?=\d{3}(\D|$))/g, "");
  const [above, below = 1] = tidy.replace(",", ".").split("/").map((part) => Number(part.trim() || NaN));
  return Number.isFinite(above / below) ? above / below : NaN;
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
