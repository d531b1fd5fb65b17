import assert from "node:assert/strict";
import { test } from "node:test";
import giveCue, { cueChanged, cueFor } from "../../pages/common/stage/cues.js";

const cue = (name, version) => ({ data: { for: name, version } });

test("a cue waits for its own scene", () => {
  giveCue(cue("lam", "new"));
  assert.equal(cueFor({ name: "lam", version: "old" }), undefined);
  assert.equal(cueFor({ name: "other", version: "new" }), undefined);
  assert.ok(cueFor({ name: "lam", version: "new" }));
});

test("taking back a cue leaves a later one", () => {
  const [takeFirst, takeSecond] = [giveCue(cue("step", "1")), giveCue(cue("step", "1"))];
  takeFirst();
  assert.ok(cueFor({ name: "step", version: "1" }));
  takeSecond();
  assert.equal(cueFor({ name: "step", version: "1" }), undefined);
});

test("a stage hears of cues until it is gone", () => {
  const lifetime = new AbortController();
  let heard = 0;
  cueChanged.listen(() => heard++, lifetime.signal);
  giveCue(cue("lam", "1"));
  lifetime.abort();
  giveCue(cue("lam", "2"));
  assert.equal(heard, 1);
});
