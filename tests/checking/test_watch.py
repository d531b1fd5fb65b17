"""`engine.watch` must show a run, and change nothing in it."""

import json
import random
from contextlib import nullcontext
from itertools import pairwise
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import torch
from PIL import Image

import engine
from engine.checking.looking import watching
from engine.errors import CollapseWarning
from tests.checking import banana_models as models

STYLES = {
    "likelihoods": lambda: models.Transform(torch.nn.BatchNorm1d(32), torch.nn.Dropout()),
    "compress": models.Compresses,
    "encode": models.Encodes,
    "forward": models.OnlyForward,
    "tuple": models.GivesTuple,
    "functions": models.Restless,
}


def run(style, is_watched):
    for seed in (torch.manual_seed, np.random.seed, random.seed):
        seed(0)
    model, watcher = STYLES[style](), None
    if is_watched:
        given = models.as_functions(model) if style == "functions" else model
        watcher = engine.watch(given, "banana", lam=8, limit=400, every=3)
    models.train(model, 7, watcher.update if watcher else lambda step: None)
    tensors = [*model.state_dict().values(), *(one.grad for one in model.parameters())]
    draws = (torch.rand(()).item(), np.random.rand(), random.random())  # noqa: NPY002
    modes = [module.training for module in model.modules()]
    return ([tensor.numpy().tobytes() for tensor in tensors], draws, modes), watcher


@pytest.mark.filterwarnings("ignore::engine.errors.CollapseWarning")
@pytest.mark.thorough(except_for=["likelihoods", "functions"])
@pytest.mark.parametrize("style", STYLES)
def test_training_is_bit_for_bit_the_same(style):
    watched, watcher = run(style, True)
    assert watched == run(style, False)[0]
    assert [look["step"] for look in watcher.history] == [0, 3, 6]
    assert len({look["distortion"] for look in watcher.history}) == 3
    assert ("cost" in watcher.history[0]) == (style not in ("forward", "tuple"))
    assert "cells in use" in watcher.view.charts[0].layout["title"]["text"]


def test_a_look_between_forward_and_backward_and_one_before_lazy_weights_do_no_harm():
    model = models.Transform(torch.nn.LazyLinear(32))
    watcher = engine.watch(model, "banana", limit=64)
    assert model.analysis[1].has_uninitialized_params()
    loss = model.loss(torch.ones(4, 2))
    watcher.update(0)
    loss.backward()
    assert len(watcher.history) == 1


def test_a_look_that_fails_warns_once_and_training_goes_on():
    class Fragile(models.Transform):
        def forward(self, x):
            return super().forward(x) if self.training else 1 / 0

    watcher = engine.watch(model := Fragile(), "banana", limit=64, every=1)
    with pytest.warns(RuntimeWarning, match="ZeroDivisionError") as caught:
        models.train(model, 3, watcher.update)
        watcher.finish()
    assert len(caught) == 1 and caught[0].filename == models.__file__ and model.training
    with pytest.raises(engine.RatescopeError):
        engine.watch(model, "no such data")


def test_it_says_when_cells_and_codes_collapse():
    watcher = engine.watch(model := models.Compresses(), "banana", limit=400, every=1)
    model.codebook = torch.tensor(engine.source("banana").held_out(16))
    watcher.update(0)
    assert not watcher.notes
    model.codebook[2:] += 100
    with pytest.warns(CollapseWarning):
        watcher.update(1)
    assert "from 16 to 2" in watcher.notes[0] and "2 of 16 codes" in watcher.notes[1]


def test_it_says_when_the_rounded_model_falls_behind():
    class ForgetsTheNoise(models.Transform):
        def forward(self, x):
            return super().forward(x) | ({"x_hat": x} if self.training else {})

    honest = models.Transform()
    for part in (*honest.analysis.parameters(), *honest.synthesis.parameters()):
        part.data.zero_()
    for model in (honest, ForgetsTheNoise()):
        watcher = engine.watch(model, "banana", lam=64, limit=2000)
        watcher.update(0)
        assert ("falls behind" in repr(watcher.view)) == (model is not honest)


def test_a_million_steps_keep_to_the_time_and_to_bounded_memory(monkeypatch):
    """By a pretended clock, on which a step takes 1 ms and a look 300 ms."""
    watcher, clock = engine.watch(models.Transform(), "banana", limit=64), [0.0]
    monkeypatch.setattr(watching, "time", SimpleNamespace(perf_counter=lambda: clock[0]))
    monkeypatch.setattr(watching, "_MOST_LOOKS", 100)
    watcher.update(0)
    with watcher._looker.looking() as look:
        pass

    def looking(earlier):
        clock[0] += 0.3
        return nullcontext(look._replace(modules=[]))

    monkeypatch.setattr(watcher._looker, "looking", looking)
    for step in range(1, 1_000_000):
        clock[0] += 0.001
        watcher.update(step)
        assert step < 6000 or clock[0] <= 1.15 * step / 1000
    steps = [step for step, _ in watcher._frames]
    assert len(watcher.history) == 100 and len(steps) == 48
    assert steps[0] == 0 and max(b - a for a, b in pairwise(steps)) < 100_000


def test_the_page_and_the_gif_hold_every_look_and_the_last_step(tmp_path):
    page = tmp_path / "run.html"
    watcher = engine.watch(model := models.Transform(), "banana", limit=64, file=page, every=9)
    models.train(model, 3, watcher.update)
    assert '"steps": [0]' in page.read_text("utf-8")
    watcher.finish()
    assert '"steps": [0, 2]' in (text := page.read_text("utf-8")) and '"written": null' in text
    assert "only 2 pictures" in text and "every=1<" in text
    watcher.save(tmp_path / "run.gif")
    assert Image.open(tmp_path / "run.gif").n_frames == 2


@pytest.mark.thorough
def test_the_example_notebook_runs(tmp_path, monkeypatch):
    notebook = json.loads((Path(__file__).parents[2] / "docs/own_model.ipynb").read_text("utf-8"))
    monkeypatch.chdir(tmp_path)
    names = {}
    for cell in notebook["cells"]:
        if cell["cell_type"] == "code":
            exec("".join(cell["source"]), names)
    history = names["watcher"].history
    assert history[-1]["cost"] == names["view"].scores["cost"] < 0.6 * history[0]["cost"]
