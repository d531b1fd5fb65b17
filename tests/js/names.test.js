import assert from "node:assert/strict";
import { test } from "node:test";
import { toldApart } from "../../engine/checking/report/inspector/names.js";

test("a menu keeps what tells two checkpoints apart", () => {
  const names = ["Original", "model.py:Net runs/a/best.pth", "model.py:Net runs/b/best.pth", "JPEG of the nearest size"];
  assert.deepEqual(toldApart(names), ["Original", "a/best.pth", "b/best.pth", "JPEG of the nearest size"]);
  assert.deepEqual(toldApart(["Net (1)", "Net (2)"]), ["Net (1)", "Net (2)"]);
});
