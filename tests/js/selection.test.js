import assert from "node:assert/strict";
import { test } from "node:test";
import { latestSelection, LIVE, nearestIndex, shownIndex } from "../../pages/common/stage/selection.js";

const frames = (...values) => values.map((value) => ({ value }));
const cue = { value: 8, step: 40, series: "a|b", heard: 5 };
const own = { value: 2, step: null, flipped: ["c"] };

test("a cue counts once the server has heard of the latest move", () => {
  assert.deepEqual(latestSelection(cue, { ...own, stamp: 5, isBusy: false }), { value: 8, step: 40, flipped: ["a", "b"] });
});

test("a late cue does not undo a move, nor take the slider from the hand", () => {
  assert.deepEqual(latestSelection(cue, { ...own, stamp: 6, isBusy: false }), own);
  assert.deepEqual(latestSelection(cue, { ...own, stamp: 5, isBusy: true }), own);
});

test("positive values are near by their ratio, and others by their difference", () => {
  assert.equal(nearestIndex(frames(1, 100), 20), 1);
  assert.equal(nearestIndex(frames(-100, -1), -20), 1);
});

test("a live frame shows while the slider is nearest to it, and wins a tie", () => {
  const scene = { frames: frames(1, 4, 16), replay: null };
  assert.deepEqual([1, 4, 16].map((value) => shownIndex(scene, value, null, { value: 4 })), [0, LIVE, 2]);
});

test("a rewound replay's frames come after the scene's", () => {
  const scene = { frames: frames(1, 4), replay: { frames: frames(0, 50, 100) } };
  assert.deepEqual([null, 0, 45].map((step) => shownIndex(scene, 4, step)), [1, 2, 3]);
});
