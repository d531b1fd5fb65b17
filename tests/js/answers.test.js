import assert from "node:assert/strict";
import { test } from "node:test";
import { judgeNumber, typedNumber, unitAdvice } from "../../pages/common/teaching/answers.js";

test("a number may be typed as people write it", () => {
  const typed = { " 2.5 ": 2.5, "2,5": 2.5, "1,000": 1000, "0,125": 0.125, "1,000.5": 1000.5, "−3": -3, "1 / 4": 0.25, "25%": 25 };
  for (const [text, number] of Object.entries(typed)) assert.equal(typedNumber(text), number, text);
});

test("a unit or a hedge does not change the number", () => {
  const quarters = ["0.25 bit", "0,25 bits/sample", "about 0.25", "About .25?", "~0.25", "≈ 0.25 bits a sample.", "approx. 0.25", "0.25-ish"];
  for (const text of quarters) assert.equal(typedNumber(text), 0.25, text);
  for (const text of ["2x", "2×", "× 2", "x2", "by a factor of 2", "2 times", "2dB", "2.", "+2", "2 kbit/s"]) assert.equal(typedNumber(text), 2, text);
  assert.equal(typedNumber("roughly −0.7 dB"), -0.7);
  assert.equal(typedNumber("41 per cent"), 41);
});

test("a fraction may be one character, and may follow a whole number", () => {
  const typed = { "¼": 0.25, "about ¼ of a bit": 0.25, "1½": 1.5, "1 1/2 bits": 1.5, "-1½": -1.5, "−⅛": -0.125, "11/2": 5.5, "2.5e-1": 0.25 };
  for (const [text, number] of Object.entries(typed)) assert.equal(typedNumber(text), number, text);
});

test("anything else is no number", () => {
  for (const text of ["", " ", "six", "1/0", "1/", "Infinity", "bits", "1/2/3", "1.2.3"]) assert.equal(typedNumber(text), NaN, text);
});

test("no number is picked out of a text that means another, or several", () => {
  const texts = ["1 or 2", "1-2", "1 2", "under 3", "< 3", "not 2", "√2", "log 2", "2^3", "2²", "2π", "2k", "2 thousand", "1 quarter"];
  for (const text of texts) assert.equal(typedNumber(text), NaN, text);
});

test("an answer is right up to the edge of its tolerance", () => {
  const verdicts = [0.69, 0.7, 1, 1.3, 1.31].map((value) => judgeNumber(value, 1, 0.3));
  assert.deepEqual(verdicts, ["low", "right", "right", "right", "high"]);
});

test("a unit must be the one that the question asks for", () => {
  const cases = [
    ["How many more bits does it need?", ["1", "about ¼ of a bit", "1 bit/sample", "I think it's 1-ish", "2.5e-1 bits"], ["1 byte", "1 kbit", "1 nat", "1 dB", "1%", "1x", "1 kg", "1 bit/s"]],
    ["How many dB are left at the best number of bits?", ["0.3dB", "roughly 0.3 decibels"], ["0.3 bits"]],
    ["By what factor does it grow?", ["2×", "x2", "by a factor of 2", "2 times"], ["2 dB", "2%"]],
    ["How many per cent of the bits are saved?", ["41%", "41 per cent"], ["41 bits"]],
    ["It wastes a quarter of a bit. How much of that is won back?", ["0.11 bits"], ["0.11%"]],
    ["256 flips take 256 bits. How many does it take to send their sum?", ["5 bits"], ["5 bytes"]],
    ["What is the rate, in bpp?", ["1 bpp", "1 bit per pixel"], ["1 byte per pixel"]],
    ["At 2 bits, what is the SNR?", ["12 dB"], []],
  ];
  for (const [question, fitting, others] of cases) {
    for (const text of fitting) assert.equal(unitAdvice(text, question), "", text);
    for (const text of others) assert.match(unitAdvice(text, question), /^Give the answer/, text);
  }
});
