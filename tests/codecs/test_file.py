import io
import json
import pickle

import numpy as np
import pytest
import safetensors
import safetensors.numpy
import torch

import engine
from engine import RatescopeError
from engine.codecs import file
from tests.helpers import mutations, quick_codec


@pytest.fixture
def content():
    return quick_codec("ntc").to_bytes()


def forged(content, change):
    """The file after `change(description, arrays)`, with a checksum to match."""
    description, arrays = file.unpack(content, "")
    change(description, arrays)
    return file.pack(description, arrays)


def checkpoint():
    buffer = io.BytesIO()
    torch.save({"weight": torch.zeros(1)}, buffer)
    return buffer.getvalue()


def test_the_file_is_plain_safetensors(tmp_path):
    quick_codec("ntc").save(tmp_path / "a.codec")
    with safetensors.safe_open(tmp_path / "a.codec", "numpy") as opened:
        description = json.loads(opened.metadata()["ratescope"])
        assert opened.get_tensor("coder.frequencies").dtype == np.int32
    assert (description["version"], description["info"]["method"]) == (2, "ntc")


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda content: b"", "empty"),
        (lambda content: content[:100], "truncated"),
        (lambda content: content[:-1], "truncated"),
        (lambda content: content[:-1] + bytes([content[-1] ^ 1]), "checksum"),
        (lambda content: content.replace(b'lam\\": 8', b'lam\\": 9'), "checksum"),
        (lambda content: content.replace(b'version\\": 2', b'version\\": 7'), "version 7.*Upgrade"),
        (lambda content: b"just some text", "not a Ratescope codec"),
        (lambda content: safetensors.numpy.save({"a": np.zeros(1)}), "not a Ratescope codec"),
        (lambda content: pickle.dumps({"some": "state"}), "never loaded"),
        (lambda content: checkpoint(), "never loaded"),
    ],
)
def test_bad_files_name_their_cause(content, change, cause):
    with pytest.raises(RatescopeError, match=cause):
        engine.load(change(content))


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda d, a: d["architecture"].update(hidden=[4096] * 8), "do not match"),
        (lambda d, a: d["architecture"].update(latents=10**12), "for latents"),
        (lambda d, a: d["info"].update(shape=[10**6, 10**6]), "at most"),
        (lambda d, a: d["info"].update(method="telepathy"), "Upgrade"),
        (lambda d, a: d.pop("info"), "incomplete"),
        (lambda d, a: a.pop("coder.sizes"), "incomplete"),
        (lambda d, a: a["model.mean"].fill(np.nan), "NaN"),
        (lambda d, a: a["coder.frequencies"].fill(0), "sum to one"),
        (lambda d, a: a["coder.sizes"].fill(1), "inconsistent"),
    ],
)
def test_forged_files_are_refused(content, change, cause):
    with pytest.raises(RatescopeError, match=cause):
        engine.load(forged(content, change))


def test_a_mutated_file_is_refused_unless_it_means_the_same(content):
    for mutant in mutations(content, 600):
        try:
            loaded = engine.load(mutant)
        except RatescopeError:
            continue
        assert loaded.to_bytes() == content


def test_a_failed_save_leaves_the_old_file(tmp_path, monkeypatch):
    def full_disk(descriptor):
        raise OSError(28, "No space left on device")

    (tmp_path / "a.codec").write_bytes(b"precious")
    monkeypatch.setattr("os.fsync", full_disk)
    with pytest.raises(RatescopeError, match="No space left"):
        quick_codec("linear").save(tmp_path / "a.codec")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"precious"]


def test_an_unknown_name_points_to_the_list():
    with pytest.raises(RatescopeError, match="ratescope list"):
        engine.load("banana-ntc-7.77")
