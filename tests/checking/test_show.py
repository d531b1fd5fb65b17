"""`engine.show`, against what can be worked out by hand."""

import subprocess

import numpy as np
import pytest
import torch
from PIL import Image
from scipy.spatial import KDTree

import engine
from engine.analysis.outside import NoCells, find_cells
from engine.checking.isolation.guest import latents
from engine.entropy.bitstream import HEADER_BYTES
from tests.checking import banana_models as models

X = engine.source("banana").held_out(2000)
WINDOW = engine.source("banana").window()


def test_it_scores_a_live_model_as_its_own_loss_does_and_starts_no_process(tmp_path, monkeypatch):
    model = models.Transform()
    monkeypatch.setattr(subprocess, "Popen", None)
    view = engine.show(model, data="banana", lam=models.LAM, limit=len(X))
    assert model.training
    assert view.scores["cost"] == pytest.approx(model.eval().loss(torch.tensor(X)).item(), 1e-4)
    assert view._repr_mimebundle_()[0].keys() == {"image/png", "text/plain"}
    for ending, start in (("svg", b"<?xml"), ("pdf", b"%PDF"), ("html", b"<!doctype")):
        view.save(tmp_path / f"cells.{ending}")
        assert (tmp_path / f"cells.{ending}").read_bytes().startswith(start)
    with pytest.raises(engine.RatescopeError, match=r"End it in \.png"):
        view.save(tmp_path / "cells.bmp")


def test_cells_found_from_outside_are_the_voronoi_cells_despite_rounding_errors():
    points = KDTree(X[:12])

    def straight_through(x):
        return x + (X[points.query(x)[1]] - x)

    decoded = straight_through(X)
    assert len(np.unique(decoded, axis=0)) > 12
    cells = find_cells(straight_through, X, decoded, WINDOW, 100)
    shares = np.bincount(points.query(X)[1]) / len(X)
    assert cells.shares == pytest.approx(shares[points.query(cells.points)[1]])
    distances = points.query(cells.borders[np.isfinite(cells.borders[:, 0])], 2)[0]
    assert len(distances) > 20 and np.median(np.diff(distances)) < 0.02


@pytest.mark.parametrize(
    ("decode", "why"),
    [
        (lambda x: x / 10, "no cells"),
        (lambda x: np.rint(x) + np.random.default_rng(0).random(x.shape), "not always"),
        (lambda x: np.diff(np.rint(np.cumsum(x, 0)), axis=0, prepend=0), "not always"),
        (lambda x: np.rint(8 * x / x.std()) * x.std() / 8, "not always"),
        (lambda x: np.rint(x) if len(x) == len(X) else None, "cannot take"),
    ],
    ids=["continuous", "samples", "neighbours", "shared scale", "one size"],
)
def test_a_codec_without_cells_is_given_none(decode, why):
    with pytest.raises(NoCells, match=why):
        find_cells(decode, X, decode(X), WINDOW, 50)


@pytest.mark.thorough(except_for=["gaussian", "mnist"])
@pytest.mark.parametrize(
    "name", ["gaussian-ecvq-8", "mnist-ntc-2000", "sawbridge-ntc-40", "photos-conv"]
)
def test_it_draws_our_own_codecs_with_the_figures_of_their_bytes(name, tmp_path):
    codec = engine.load(name)
    source = engine.source("photos" if name == "photos-conv" else codec.source)
    x = source.uncut()[0][None] if name == "photos-conv" else source.held_out(500)
    view, stream = engine.show(codec, x), codec.compress(x)
    error = np.square(codec.decompress(stream) - x).mean()
    assert view.scores["distortion"] == pytest.approx(error, 0.02)
    header = 8 * HEADER_BYTES / len(x)
    assert view.scores["rate"] == pytest.approx(8 * len(stream) / len(x), rel=0.02, abs=header)
    view.save(tmp_path / "view.png")
    assert len(view.charts) == 2 and np.asarray(Image.open(tmp_path / "view.png")).std() > 10


def test_points_far_from_zero_keep_their_cells_and_constant_ones_are_drawn_plainly():
    class Rounds(torch.nn.Module):
        def forward(self, x):
            return {"x_hat": x.round(), "likelihoods": torch.full_like(x, 0.5)}

    far = np.float32(1e6 + X[:, :1])
    headings = [
        engine.show(Rounds(), x).charts[0].layout["title"]["text"] for x in (far, np.ones((200, 1)))
    ]
    assert headings[0].startswith(f"{len(np.unique(far.round()))} cells")
    assert "cell" not in headings[1]


def test_a_model_that_cannot_run_gets_a_sentence():
    with pytest.raises(engine.RatescopeError, match=r"Transform cannot be shown.*shaped \(25, 3\)"):
        engine.show(models.Transform(), np.ones((100, 3)).cumsum(0))
    with pytest.raises(engine.RatescopeError, match="one model"):
        engine.show(models.Transform(), "banana", sweep={"quality": (1, 2)})


def test_a_rate_below_the_bound_is_called_miscounted_unless_luck_can_explain_it():
    class Claims(torch.nn.Module):
        def __init__(self, bits):
            super().__init__()
            self.bits = bits

        def forward(self, x):
            return x.round(), torch.full_like(x, 2**-self.bits)

    # Rounding a unit Gaussian leaves D = 1/12, where R(D) is ½·log₂ 12 = 1.79 bits.
    for bits, is_impossible in ((0.5, True), (1.7, False), (2.1, False)):
        view = engine.show(Claims(bits), "gaussian", limit=400)
        assert ("miscounted" in repr(view)) == is_impossible
    watcher = engine.watch(Claims(0.5), "gaussian", limit=400)
    with pytest.warns(UserWarning, match="miscounted"):
        watcher.update(0)
    watcher.finish()
    assert repr(watcher.view).count("miscounted") == 1


@pytest.mark.parametrize("channels", [4, 8])
def test_the_latents_are_the_coarse_maps_and_not_the_picture_before_its_last_step(channels):
    nn = torch.nn
    model = nn.Sequential(
        nn.Conv2d(1, channels, 2, 2), nn.ConvTranspose2d(channels, 1, 2, 2), nn.Sigmoid()
    )
    with latents.passing(model) as passed:
        model(torch.zeros(1, 1, 28, 28))
    assert latents.bottleneck(passed)[0].shape == (1, channels, 14, 14)
