import assert from "node:assert/strict";
import { test } from "node:test";
import { judgeNumber, typedNumber } from "../../pages/common/teaching/answers.js";

test("a number may be typed as people write it", () => {
  const typed = { " 2.5 ": 2.5, "2,5": 2.5, "1,000": 1000, "0,125": 0.125, "1,000.5": 1000.5, "−3": -3, "1 / 4": 0.25, "25%": 25 };
  for (const [text, number] of Object.entries(typed)) assert.equal(typedNumber(text), number, text);
});

test("anything else is no number", () => {
  for (const text of ["", " ", "six", "1/0", "1/", "Infinity", "2 bits"]) assert.equal(typedNumber(text), NaN, text);
});

test("an answer is right up to the edge of its tolerance", () => {
  const verdicts = [0.69, 0.7, 1, 1.3, 1.31].map((value) => judgeNumber(value, 1, 0.3));
  assert.deepEqual(verdicts, ["low", "right", "right", "right", "high"]);
});
