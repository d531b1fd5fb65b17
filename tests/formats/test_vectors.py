"""Embeddings as pipelines save them."""

import bz2
import gzip
import io
import json
import lzma
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import safetensors.torch
import scipy.io
import soundfile
import torch

import engine
from engine.formats import archives, limits
from engine.formats.gathering import Cutting, gather
from engine.formats.media import read_recording

X = np.random.default_rng(0).integers(-64, 64, (30, 6)) / 16  # exact in any float type
RECORDS = [{"id": f"d{i}", "embedding": row, "label": i % 2} for i, row in enumerate(X.tolist())]
TABLE = pd.DataFrame(RECORDS)
PLAIN = pd.DataFrame(X, columns=["BMI", *"bcdef"])


def written(write):
    write(buffer := io.BytesIO())
    return buffer.getvalue()


def lines(records):
    return "\r\n".join(map(json.dumps, records)).encode()


def with_cells(spell, **options):
    return TABLE.assign(embedding=[spell(row) for row in X]).to_csv(**options).encode()


FILES = {
    "json lines": lines(RECORDS),
    "json lines with remarks": b"# made today\n```json\n" + lines(RECORDS) + b"\n```",
    "bare json lines": lines(X.tolist()),
    "gzipped json lines": gzip.compress(lines(RECORDS)),
    "an api's replies": lines({"data": [{"index": 0, "embedding": row}]} for row in X.tolist()),
    "a json list": json.dumps(RECORDS, indent=1).encode(),
    "json columns": json.dumps({"ids": list(range(30)), "embeddings": X.tolist()}).encode(),
    "json numbers": PLAIN.to_json(orient="records", lines=True).encode(),
    "lists in cells": TABLE.to_csv().encode(),
    "lists between tabs": TABLE.to_csv(sep="\t", index=False, header=False).encode(),
    "numpy's print": with_cells(str),
    "numpy's print, wrapped": with_cells(lambda row: np.array2string(row, 30)),
    "numpy's scalars": with_cells(lambda row: str(list(row))),
    "torch's print": with_cells(lambda row: str(torch.tensor(row, requires_grad=True))),
    "postgresql": with_cells(lambda row: "{" + ",".join(map(str, row)) + "}", sep=";"),
    "a workbook": written(TABLE.astype({"embedding": str}).to_excel),
    "gzip": gzip.compress(PLAIN.to_csv(index=False).encode()),
    "bzip2": bz2.compress(PLAIN.to_csv(index=False).encode()),
    "xz": lzma.compress(written(lambda file: np.save(file, X))),
    "parquet lists": written(TABLE.to_parquet),
    "parquet columns": written(PLAIN.to_parquet),
    "matlab": written(lambda file: scipy.io.savemat(file, {"feats": X, "n": 30, "about": "x"})),
    "matlab, sparse": written(lambda f: scipy.io.savemat(f, {"A": scipy.sparse.csc_array(X)})),
    "safetensors": safetensors.torch.save({"embeddings": torch.tensor(X).bfloat16()}),
}


def read(content, name="nameless", **cutting):
    return gather([(name, content)], Cutting(**cutting))


@pytest.mark.parametrize("form", FILES)
def test_every_form_gives_the_same_vectors(form):
    np.testing.assert_array_equal(read(FILES[form]).samples, X)


def test_labels_are_kept_and_the_rest_is_mentioned():
    found = read(lines([*RECORDS, {"id": "empty", "embedding": None}]))
    assert found.labels.tolist() == ["0", "1"] * 15
    assert all(words in " ".join(found.notes) for words in ("Left out id", "row 31"))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (lines([*RECORDS, {"embedding": [1, 2]}]), "row 31 has 2 values"),
        (lines(RECORDS)[:-9], "not valid JSON at line 30"),
        (with_cells(lambda row: str(np.tile(row, 200))), "lost when it was printed"),
        (FILES["parquet lists"][:-20], "damaged"),
        (FILES["gzip"][:-30], "damaged"),
        (FILES["safetensors"][:-3], "damaged"),
        (b"MATLAB 7.3 MAT-file" + bytes(600), "-v7"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_refusal_names_its_cause(content, cause):
    with pytest.raises(engine.RatescopeError, match=cause):
        read(content)


@pytest.mark.parametrize("form", ["gzip", "parquet lists", "matlab"])
def test_packed_files_are_limited_by_their_unpacked_size(form):
    small = limits.within(replace(limits.USUAL, unpacked_bytes=1000))
    with small, pytest.raises(engine.RatescopeError, match="limit"):
        read(FILES[form])


@pytest.mark.parametrize("dtype", [torch.bfloat16, torch.float16, torch.float8_e4m3fn])
def test_tensors_of_any_float_type_are_taken(dtype):
    tensor = torch.tensor(X[:, :2]).to(dtype).requires_grad_()
    codec, expected = engine.load("banana-ntc-8"), tensor.detach().float().numpy()
    assert codec.compress(tensor) == codec.compress(list(tensor)) == codec.compress(expected)
    assert engine.source(tensor).shape == (2,)


def test_an_archive_is_known_by_its_content():
    def pack(file):
        with archives.zipfile.ZipFile(file, "w") as archive:
            archive.writestr("a.jsonl", lines(RECORDS))

    np.testing.assert_array_equal(read(written(pack)).samples, X)


def test_recordings_from_a_pipe_and_from_a_telephone():
    sound = 0.5 * np.sin(np.arange(8000) / 5)
    flac = bytearray(written(lambda file: soundfile.write(file, sound, 8000, format="FLAC")))
    whole = bytes(flac)
    flac[21] &= 0xF0
    flac[22:26] = bytes(4)  # its length, which a pipe cannot go back to write
    np.testing.assert_allclose(read_recording(bytes(flac), "a").sound[:, 0], sound, atol=1e-4)
    with pytest.raises(engine.RatescopeError, match="damaged"):
        read_recording(whole[: len(whole) // 2], "a")

    gsm = written(lambda file: soundfile.write(file, sound, 8000, "GSM610", format="WAV"))
    assert np.corrcoef(read_recording(gsm, "a").sound[:8000, 0], sound)[0, 1] > 0.9
    with pytest.raises(engine.RatescopeError, match="TrueSpeech"):
        read_recording(gsm[:20] + b"\x22\0" + gsm[22:], "a")
