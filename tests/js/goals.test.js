import assert from "node:assert/strict";
import { test } from "node:test";
import { judgeGoal } from "../../pages/common/teaching/goals.js";

const readout = (label, number, text = String(number)) => ({ label, number, values: [[text, "$ink"]], help: "" });
const isMet = (name, sign, value, ...readouts) => judgeGoal([{ name, sign, value }], readouts)[0].isMet;

test("each sign compares as it says", () => {
  const expected = { "<": [1], "<=": [1, 2], "=": [2], ">=": [2, 3], ">": [3] };
  for (const [sign, numbers] of Object.entries(expected)) {
    assert.deepEqual([1, 2, 3].filter((number) => isMet("j", sign, 2, readout("J", number))), numbers, sign);
  }
});

test("the number is judged, and the text is only shown", () => {
  const verdicts = judgeGoal([{ name: "rate", sign: "<", value: 1 }], [readout("Bits per pixel", 0.45, "JPEG 2000 0.450")]);
  assert.deepEqual(verdicts, [{ isMet: true, text: "Bits per pixel JPEG 2000 0.450", wanted: " (wanted < 1)" }]);
});

test("a readout with no number meets nothing", () => {
  for (const sign of ["<", "<=", "=", ">=", ">"]) {
    for (const value of [-1, 0, 1]) assert.ok(!isMet("gap", sign, value, readout("Gap", null, "–")));
  }
});

test("a name is the start of a label, in any case and with any punctuation", () => {
  const readouts = [readout("Distortion", 9), readout("J = R + λ·D", 1), readout("Just later", 9)];
  assert.ok(isMet("j", "=", 1, ...readouts));
  assert.ok(isMet("J, R", "=", 1, ...readouts));
  assert.ok(isMet("Rate", "=", 1, readout("Bits per digit", 1)));
});

test("a missing readout is named", () => {
  const [verdict] = judgeGoal([{ name: "psnr", sign: ">", value: 0 }], [readout("Rate", 1)]);
  assert.deepEqual([verdict.isMet, verdict.text], [false, "This view has no readout “psnr”"]);
});
