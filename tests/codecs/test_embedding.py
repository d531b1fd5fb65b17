"""Photographs to embeddings to one file. Only one test uses the real model."""

import io
import os
import shutil
import sys

import numpy as np
import pytest
import torch
import transformers
from PIL import Image
from typer.testing import CliRunner

import engine
from engine import RatescopeError
from engine.analysis.judges.probes import ridge_accuracy
from engine.cli import app
from engine.codecs import embedding, pretrained
from engine.codecs.catalog import FEATURES_REVISION
from engine.errors import DataWarning
from engine.experiments.features.jobs import FlowersJob
from engine.jobs.stored import shipped_result
from engine.sources.photos import photograph

SIZES = {
    "hidden_size": 16,
    "num_hidden_layers": 1,
    "num_attention_heads": 2,
    "intermediate_size": 16,
}
SIZES |= {"image_size": 32, "patch_size": 16}


def run(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False).output


@pytest.fixture
def folder(tmp_path):
    for name in ("cat", "coffee"):
        (tmp_path / "photos" / name).mkdir(parents=True)
        for i in range(5):
            crop = photograph(name)[20 * i : 200 + 10 * i, 30 * i : 260 + 20 * i]
            Image.fromarray(crop).save(tmp_path / "photos" / name / f"é{i}.png")
    return tmp_path / "photos"


@pytest.fixture(scope="module")
def clip(tmp_path_factory):
    path = tmp_path_factory.mktemp("clip")
    text = {key: SIZES[key] for key in list(SIZES)[:4]}
    config = transformers.CLIPConfig(text_config=text, vision_config=SIZES, projection_dim=12)
    torch.manual_seed(0)
    transformers.CLIPModel(config).save_pretrained(path)
    sizes = {"size": {"shortest_edge": 32}, "crop_size": 32}
    transformers.CLIPImageProcessorPil(**sizes).save_pretrained(path)
    return path


@pytest.mark.thorough
def test_the_real_model_agrees_with_its_pipeline_and_the_shipped_codecs(folder, tmp_path):
    try:
        encoder = embedding.load_encoder(device="cpu")
    except RatescopeError as error:
        (pytest.fail if os.environ.get("RATESCOPE_REQUIRE_HUB") else pytest.skip)(str(error))
    assert encoder.description == engine.load("dinov2-small-features-64").form.encoder
    assert encoder.revision == FEATURES_REVISION
    for path in list(folder.glob("*/é[234].png")):
        path.unlink()
    assert "bits each" in run("encode", "dinov2-small-features-1000", folder, "-o", tmp_path / "a")
    run("decode", "dinov2-small-features-1000", tmp_path / "a", "-o", tmp_path / "a.npz")
    pipeline = transformers.pipeline(
        "image-feature-extraction", pretrained.DEFAULT_MODEL, device=-1
    )
    expected = np.ravel(pipeline(str(folder / "cat/é0.png"), pool=True))
    pixels = np.asarray(Image.open(folder / "cat/é0.png"))
    assert encoder([encoder.prepared(pixels)])[0] == pytest.approx(expected, abs=2e-3)
    with np.load(tmp_path / "a.npz") as back:
        assert back["y"].tolist() == ["cat", "cat", "coffee", "coffee"]
        assert np.corrcoef(back["x"][0], expected)[0, 1] > 0.97


def test_a_local_clip_goes_from_folders_to_one_file_and_back(folder, clip, tmp_path):
    (folder / "cat" / "broken.jpg").write_bytes(b"not one")
    Image.new("L", (9000, 1)).save(folder / "cat" / "strip.png")
    features, codec, stream, back = (tmp_path / n for n in ("f.npz", "c.codec", "s.rsb", "b.npz"))
    assert "cat/broken.jpg is damaged" in run("embed", folder, "-o", features, "--model", clip)
    whole = transformers.CLIPModel.from_pretrained(clip)
    inputs = transformers.CLIPImageProcessorPil.from_pretrained(clip)(
        Image.open(folder / "coffee/é4.png"), return_tensors="pt"
    )
    expected = whole.visual_projection(whole.vision_model(**inputs).pooler_output).detach()[0]
    engine.train(features, "features", 1e5, steps=5).save(codec)
    run("encode", codec, folder, "-o", stream, "--model", clip)
    run("decode", codec, stream, "-o", back)
    with np.load(features) as made, np.load(back) as decoded:
        assert made["x"][-1] == pytest.approx(expected.numpy(), abs=1e-4)
        assert decoded["x"] == pytest.approx(made["x"], abs=0.05)
        assert all(np.array_equal(made[key], decoded[key]) for key in ("y", "names", "encoder"))
    assert not list(tmp_path.glob("*.partial"))
    with pytest.raises(RatescopeError, match="another encoder"):
        engine.evaluate(engine.load("dinov2-small-features-64"), features)


def test_an_interrupted_run_redoes_only_what_is_missing(folder, clip, tmp_path, monkeypatch):
    files, encoder = embedding.photographs_in(folder), embedding.load_encoder(str(clip))
    *_, whole = embedding.embedding(files, encoder)
    next(embedding.embedding(files, encoder, journal := tmp_path / "journal"))
    journal.write_bytes(journal.read_bytes() + journal.read_bytes()[:300])
    prepare, seen = encoder.prepared, []
    monkeypatch.setattr(encoder, "prepared", lambda pixels: seen.append(1) or prepare(pixels))
    for _ in range(2):
        *_, resumed = embedding.embedding(files, encoder, journal)
        assert (len(seen), resumed.x.tolist()) == (2, whole.x.tolist())


def test_pickled_weights_and_remote_code_are_refused(clip, tmp_path):
    for name in ("config.json", "preprocessor_config.json"):
        (tmp_path / name).write_bytes((clip / name).read_bytes())
    torch.save({}, tmp_path / "pytorch_model.bin")
    with pytest.raises(RatescopeError, match="pickled weights are never loaded"):
        embedding.load_encoder(str(tmp_path))
    own = '{"model_type": "own", "auto_map": {"AutoConfig": "code.Config"}}'
    (tmp_path / "config.json").write_text(own)
    with pytest.raises(RatescopeError, match="never runs"):
        embedding.load_encoder(str(tmp_path))


def test_without_the_extra_codecs_still_work_and_embedding_says_what_to_do(folder, monkeypatch):
    monkeypatch.setitem(sys.modules, "transformers", None)
    with pytest.raises(RatescopeError, match=r"pip install ..\[embed\]"):
        engine.embed(folder)
    np.save(bare := io.BytesIO(), x := np.random.default_rng(0).normal(size=(5, 384)))
    (folder / "x.npy").write_bytes(bare.getvalue())
    assert (
        engine.evaluate(engine.load("dinov2-small-features-1000"), folder / "x.npy").distortion
        < x.var()
    )


def test_the_ridge_probe_is_that_of_leaving_each_sample_out():
    rng = np.random.default_rng(0)
    labels = rng.integers(3, size=60)
    x = rng.normal(size=(60, 8)) + np.eye(8)[labels]
    x -= x.mean(0)
    penalty, rows, right = np.diag([*[(x**2).sum(1).mean()] * 8, 0]), np.c_[x, np.ones(60)], 0
    for i in range(60):
        a, targets = np.delete(rows, i, 0), np.eye(3)[np.delete(labels, i)]
        right += (rows[i] @ np.linalg.solve(a.T @ a + penalty, a.T @ targets)).argmax() == labels[i]
    assert ridge_accuracy(x, labels) == pytest.approx(right / 60)


def test_the_flowers_keep_their_accuracy_in_a_thousandth_of_their_size():
    found = shipped_result(FlowersJob()).compressed
    small = [p for p in found.ladder.points if p.rate <= min(500, found.file_bits / 1000)]
    assert small[-1].accuracy >= found.float_accuracy - 0.015


def test_a_shipped_codec_warns_of_another_revision_of_its_encoder(tmp_path):
    codec = engine.load("dinov2-small-features-64")
    x, names = np.zeros((4, 384), np.float32), np.array(list("abcd"))
    features = embedding.Features(x, names, names, codec.form.encoder, revision="0123abc")
    (tmp_path / "a.npz").write_bytes(features.to_bytes())
    with pytest.warns(DataWarning, match="from revision 0123abc"):
        engine.evaluate(codec, tmp_path / "a.npz")


def test_pickled_weights_on_the_hub_are_refused_and_not_sent_for_conversion(
    clip, tmp_path, monkeypatch
):
    """The hub's cache holds the model, and its client is told that there are no safetensors."""
    snapshot = tmp_path / "models--someone--pickled" / "snapshots" / ("0" * 40)
    shutil.copytree(clip, snapshot, ignore=shutil.ignore_patterns("*.safetensors"))
    (snapshot / "pytorch_model.bin").write_bytes(b"a pickle")
    (snapshot.parents[1] / "refs").mkdir()
    (snapshot.parents[1] / "refs" / "main").write_text("0" * 40)
    from_files = pretrained._from_files
    monkeypatch.setattr(
        pretrained, "_from_files", lambda *given, is_local: from_files(*given, True)
    )
    monkeypatch.setattr("huggingface_hub.constants.HF_HUB_CACHE", str(tmp_path))
    monkeypatch.setattr("transformers.modeling_utils.auto_conversion", pytest.fail)
    monkeypatch.delenv("DISABLE_SAFETENSORS_CONVERSION", raising=False)
    with pytest.raises(RatescopeError, match="has no weights in safetensors"):
        pretrained.Pretrained("someone/pickled")
