"""Each style of model is called with no wrapper. test_libraries.py has the real classes."""

import copy
from contextlib import closing
from functools import partial
from pathlib import Path

import numpy as np
import pytest
import torch
from scipy.ndimage import gaussian_filter
from scipy.stats import entropy
from torch import nn
from typer.testing import CliRunner

import engine
from engine.checking.dataset import dataset_for
from engine.checking.isolation.guest.adapter import Adapter
from engine.checking.options import Options
from engine.checking.report import pictures
from engine.checking.report.document import parse_report
from engine.checking.report.page import as_html
from engine.checking.report.rendering import as_text
from engine.checking.round_trips import RoundTrips
from engine.checking.subjects import as_subject, is_pair
from engine.cli.console import app
from tests.checking import styled_models as models

RANDOM = np.random.default_rng(0)
POINTS = RANDOM.normal(size=(80, 2)).astype(np.float32) * [2, 1]
SOUNDS = gaussian_filter(RANDOM.normal(size=(2, 4000)), (0, 2))
PHOTOS = engine.source("photos").uncut()[0][None, 90:155, 120:200]
GRID_ERROR = np.mean((np.floor(POINTS) + 0.5 - POINTS) ** 2)


@pytest.fixture
def check(monkeypatch):
    monkeypatch.setattr(pictures, "_drawn", lambda *arguments: "")
    return partial(engine.check, isolate=False, baselines=False)


def scored(model, data=POINTS, **options):
    asked = Options(**{"isolate": False} | options)
    with closing(as_subject(model, "auto", asked, {"arguments": asked.arguments})) as subject:
        trips = RoundTrips(subject, dataset_for(subject, data, asked))
        samples = map(trips.samples_of, trips.items)
        return trips, trips.scores_of([trips.score("", x, *trips.round_trip(x)) for x in samples])


def finding(report, name):
    return next(one for one in report.findings if one.name == name)


CODES = models.Codes()
WITH_CODES = {
    "methods": CODES,
    "among others": models.CodesAmongOthers(),
    "bound methods": (CODES.encode, CODES.decode),
    "functions of tensors": (models.to_codes, models.from_codes),
    "faiss": models.Index(),
    "layer": models.Layer(),
}


@pytest.mark.parametrize("name", WITH_CODES)
@pytest.mark.parametrize("isolate", [False, pytest.param(True, marks=pytest.mark.thorough)])
def test_codes_cost_their_bits(name, isolate):
    model = WITH_CODES[name]
    if isolate and name == "functions of tensors":
        model = "tests.checking.styled_models:to_codes,from_codes"
    scores = scored(model, isolate=isolate)[1]
    assert (scores["rate"], scores["distortion"]) == pytest.approx((8, GRID_ERROR))


def test_a_scale_beside_the_codes_is_sent_and_counted():
    trips, scores = scored(models.CodesAndScale())
    assert scores["rate"] == pytest.approx(8 + 64 * len(trips.items) / len(POINTS))
    assert scores["distortion"] < GRID_ERROR


@pytest.mark.parametrize("model", [models.Codes, models.Index, models.Layer])
def test_each_codebook_has_its_use_and_its_entropy(check, model):
    report = check(model, POINTS)
    assert report.ok, as_text(report)
    counts = [np.unique(column, return_counts=True)[1] for column in np.floor(POINTS).T]
    each = "; ".join(f"{len(one)} of 16, {entropy(one, base=2):.2f} bits" for one in counts)
    assert each in finding(report, "codebook").summary


def test_one_dead_codebook_among_live_ones_is_named(check):
    class Wide(models.Codes):
        codebook_size = 32

    rows = np.c_[RANDOM.uniform(-8, 8, 400), np.full(400, 0.5)]
    assert "Codebook 2 has collapsed" in finding(check(Wide, rows), "codebook").cause


@pytest.mark.parametrize(
    "model",
    [
        models.Variational,
        models.Halves,
        models.WithLoss,
        models.WithSquashedLatents,
        lambda: nn.Sequential(models.identity(), models.identity()),
    ],
)
def test_float_latents_have_no_rate_and_the_rest_runs(check, model):
    report = check(model, POINTS, lam=8, baselines=True)
    (verdict,) = report.verdicts
    assert report.ok, as_text(report)
    assert set(verdict.scores) <= {"distortion", "snr"}
    assert (verdict.rate, verdict.is_estimate) == (None, False)
    assert verdict.distortion < 1e-5
    assert "Each sample has 2 values, and is coded as 2 latent values" in " ".join(verdict.notes)
    assert "The most varied latents" in [exhibit.title for exhibit in verdict.exhibits]
    judged = {one.name for one in report.findings if one.status != "not applicable"}
    assert {"picture", "collapse", "repeat", "inputs"} <= judged
    assert not judged & {"side", "portability", "accounting", "rate", "tables", "position"}


def test_show_counts_and_draws_float_latents(tmp_path):
    view = engine.show(models.Diffusion(), PHOTOS)
    assert set(view.scores) == {"distortion", "psnr"}
    assert "3,960 latent values" in " ".join(view.notes)
    view.save(tmp_path / "view.svg")
    assert "Latents of the first one" in (tmp_path / "view.svg").read_text("utf-8")


@pytest.mark.thorough
@pytest.mark.parametrize("name", WITH_CODES)
def test_show_takes_every_style(name):
    assert engine.show(WITH_CODES[name], POINTS, lam=2).scores["cost"] == pytest.approx(
        8 + 2 * GRID_ERROR
    )


def test_likelihoods_come_before_float_latents(check):
    (verdict,) = check(models.Estimates, POINTS).verdicts
    assert (verdict.rate, verdict.is_estimate) == (8, True)


def test_a_librarys_range_is_used_and_said_unless_another_is_given(check):
    report = check(models.Diffusion, PHOTOS, baselines=True)
    (verdict,) = report.verdicts
    assert "from −1 to 1" in " ".join(verdict.notes)
    assert f"{3 * 33 * 40:,} latent values" in " ".join(verdict.notes)
    assert "bpp" not in verdict.scores
    assert (verdict.latents.count, verdict.latents.ranked_by) == (3, "variance")
    assert parse_report(report.model_dump_json()) == report
    assert "NaN" not in as_text(report) + report.model_dump_json(exclude={"images", "verdicts"})
    assert ">nan<" not in as_html(report)
    for options, lowest in (
        ({}, 2 * PHOTOS.min() / 255 - 1),
        ({"range": "0-1"}, PHOTOS.min() / 255),
    ):
        model = models.Diffusion()
        scored(lambda model=model: model, PHOTOS, **options)
        assert model.lowest == pytest.approx(lowest, abs=1e-6)


def test_a_quantizer_inside_the_decoder_gives_its_codes():
    assert scored(models.DiffusionWithCodes, PHOTOS[:, :64])[1]["bpp"] == 4 / 2**2


def test_audio_gets_a_channel_axis_and_states_its_rate():
    trips, scores = scored(models.Audio, SOUNDS)
    assert (trips.subject.about["sample_rate"], trips.subject.about["channels"]) == (16_000, 1)
    assert (scores["rate"], len(trips.code_counts)) == (8 * 4000, 2)
    assert scores["distortion"] == pytest.approx((4 / 256) ** 2 / 12, rel=0.05)
    about = scored(models.Codes)[0].subject.about
    assert (about["sample_rate"], about["channels"]) == (None, None)


def test_a_pair_is_told_from_two_codecs(check):
    def make(levels):
        return models.Codes()

    pair = (models.encode, models.decode)
    assert [one.codec for one in check(pair, POINTS).verdicts] == ["encode and decode"]
    assert is_pair((torch.round, models.identity()))
    assert not is_pair((models.Codes, models.Layer))
    assert not is_pair((models.WithLoss(), models.WithLoss()))
    assert not is_pair((lambda: CODES, lambda levels=4: CODES))
    assert len(check((make, make), POINTS, arguments={"levels": 4}).verdicts) == 2


def test_negative_codes_cost_their_span():
    span = np.ptp(models.encode(POINTS)) + 1
    trips = scored((models.encode, models.decode))[0]
    assert trips.codebook_size == 2 ** np.ceil(np.log2(span))


def test_the_command_takes_a_pair_in_other_processes(tmp_path, monkeypatch):
    monkeypatch.setattr(pictures, "_drawn", lambda *arguments: "")
    monkeypatch.chdir(tmp_path)
    np.save("points.npy", POINTS)
    source = "def a(x): return (8 * x).round().astype(int)\ndef b(codes): return codes / 8"
    Path("mine.py").write_text(source, "utf-8")
    arguments = ["check", "mine.py:a,b", "--data", "points.npy", "--no-baselines"]
    result = CliRunner().invoke(app, arguments)
    assert result.exit_code == 0, result.output
    assert "streams decode in another process" in result.output


class Unknown:
    def squeeze(self, x):
        return x


class NeedsMore(models.Codes):
    def decode(self, codes, speaker):
        return codes


class Classifies(nn.Module):
    def forward(self, x):
        return x.sum(1)


class WantsAnotherInput(models.ForwardAndBytes):
    def compress(self, batch):
        return {}["image"]


class WantsAShape(models.ForwardAndBytes):
    def decompress(self, data, shape):
        return data


@pytest.mark.parametrize("model", [Unknown, NeedsMore, Classifies, WantsAnotherInput, WantsAShape])
def test_a_model_that_cannot_be_called_is_not_called_broken(check, model):
    report = check(model, POINTS)
    assert report.exit_code == 2, as_text(report)
    assert as_text(report).count("def encode(x)") == as_html(report).count("def encode(x)") == 1
    assert "<pre>def encode(x)" in as_html(report) and "# shaped as x</pre>" in as_html(report)


def test_nan_is_a_failure_in_any_style(check):
    assert check((models.to_codes, lambda codes: codes * np.nan), POINTS).exit_code == 1


def test_an_argument_reaches_every_method_that_names_it(check):
    report = check(models.VariableRate, POINTS, arguments={"s": 5})
    assert report.ok, as_text(report)
    expected = np.mean((np.rint(5 * POINTS) / 5 - POINTS) ** 2)
    assert report.verdicts[0].distortion == pytest.approx(expected, rel=1e-4)


def test_a_models_own_loader_may_rename_weights(tmp_path):
    recipe = {"live": models.Renames, "name": "", "checkpoint": str(tmp_path / "old.pth")}
    torch.save({"_matrix0": torch.ones(1), "_matrix1": torch.ones(1) * 2}, recipe["checkpoint"])
    assert [one.item() for one in Adapter(recipe).model.matrices] == [1, 2]
    torch.save({"_matrix0": torch.ones(1)}, recipe["checkpoint"])
    with pytest.raises(Exception, match=r"lacks 1 of the model's weights, such as matrices\.1"):
        Adapter(recipe)


def test_a_model_whose_attributes_raise_takes_a_checkpoint(tmp_path):
    torch.save({}, tmp_path / "none.pth")
    recipe = {"live": models.Diffusion, "name": "", "checkpoint": str(tmp_path / "none.pth")}
    assert not Adapter(recipe).rebuild_tables()


@pytest.mark.parametrize("model", [models.ForwardAndBytes, models.BytesFromTensors])
def test_a_forward_pass_beside_plain_bytes_is_compared(check, model):
    report = check(model, POINTS)
    assert [finding(report, name).status for name in ("forward", "rate")] == ["pass", "pass"]


def test_an_adapter_does_nothing_to_a_live_model_but_eval():
    model = nn.Sequential(nn.Linear(2, 4), nn.BatchNorm1d(4), nn.Dropout(), nn.Linear(4, 2))
    state, generator = copy.deepcopy(model.state_dict()), torch.get_rng_state()
    adapter = Adapter({"live": model, "name": ""})
    adapter.describe()
    adapter.forward(POINTS.astype(np.float32), True)
    assert adapter.model is model
    assert not model.training
    torch.testing.assert_close(model.state_dict(), state, rtol=0, atol=0)
    assert torch.equal(generator, torch.get_rng_state())
    assert not any(one._forward_hooks or one._forward_pre_hooks for one in model.modules())
