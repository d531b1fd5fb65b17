import assert from "node:assert/strict";
import { beforeEach, test } from "node:test";
import { progressAsText, progressOf, saveProgress } from "../../pages/common/teaching/progress.js";

const NOT_DONE = { outcome: "none", answers: [] };
let stored;

function useStorage(value) {
  Object.defineProperty(globalThis, "localStorage", { value, configurable: true });
}

beforeEach(() => {
  stored = null;
  useStorage({ getItem: () => stored, setItem: (_, text) => (stored = text) });
});

test("progress is kept by lesson and question", () => {
  saveProgress("cells", "Why?", { outcome: "right", answers: ["So."] });
  assert.equal(progressOf("cells", "Why?").outcome, "right");
  assert.deepEqual(progressOf("cells", "How?"), NOT_DONE);
  assert.deepEqual(progressOf("codes", "Why?"), NOT_DONE);
});

test("what an earlier release stored is read", () => {
  const record = { outcome: "shown", answers: ["4"], when: "2026-01-01T00:00:00.000Z" };
  useStorage({ getItem: (key) => ({ "ratescope-progress-1": JSON.stringify({ '["cells","Why?"]': record }) })[key] });
  assert.deepEqual(progressOf("cells", "Why?"), record);
});

test("damaged storage counts as no progress", () => {
  const records = [{ outcome: "toString", answers: [] }, { outcome: "right", answers: 3 }, null];
  for (stored of ["{", "null", ...records.map((record) => JSON.stringify({ '["cells","Why?"]': record }))]) {
    assert.deepEqual(progressOf("cells", "Why?"), NOT_DONE, stored);
  }
});

test("the text to hand in lists every step, with the answers given", () => {
  saveProgress("cells", "Why?", { outcome: "trying", answers: ["4", "5"] });
  const text = progressAsText([{ name: "cells", title: "Cells", questions: ["Why?", "How?"] }]);
  assert.match(text, /Cells\n {2}1\. Why\?\n +not right yet; answers given: 4 \| 5; .*\n {2}2\. How\?\n +not done\n$/);
});

test("where the browser refuses storage, progress lasts as long as the page", () => {
  useStorage(undefined);
  saveProgress("private", "Why?", { outcome: "right", answers: [] });
  assert.equal(progressOf("private", "Why?").outcome, "right");
});
