"""Quantizers of embeddings and of a network's weights, as their authors would check them."""

import os
import struct
import tracemalloc

import numpy as np
import pytest
import torch
from safetensors.torch import save_file

import engine
from engine.checking.dataset import dataset_for
from engine.checking.options import Options
from engine.checking.report.document import parse_report
from engine.checking.report.page import as_html
from engine.checking.report.rendering import standings_of

RNG = np.random.default_rng(0)
ROWS = (RNG.normal(size=(1200, 16)) * np.geomspace(1, 0.3, 16)).astype(np.float32)
STATE = {
    "a.weight": torch.tensor(RNG.normal(0, 0.02, (96, 64))).bfloat16(),
    "a.bias": torch.ones(96),
    "<b>.weight": torch.tensor(RNG.laplace(0, 0.05, (32, 128))).float(),
    "norm.weight": torch.ones(64),
    "conv.weight": torch.ones(8, 4, 3, 3),
    "ids": torch.arange(64)[None],
}


class Bytes:
    """A byte for each value, of which it uses 15, and a scale for each row."""

    def compress(self, x):
        _, columns = x.shape
        scales = np.maximum(np.abs(x).max(1, keepdims=True), 1e-20) / np.float32(7)
        rows = np.hstack([scales.view(np.int8), np.rint(x / scales).astype(np.int8)])
        return struct.pack("<I", columns) + rows.tobytes()

    def decompress(self, data):
        rows = np.frombuffer(data, np.int8, offset=4).reshape(
            -1, 4 + struct.unpack_from("<I", data)[0]
        )
        return rows[:, :4].copy().view(np.float32) * rows[:, 4:]


class Signs:
    def compress(self, x):
        return np.packbits(x > 0).tobytes()

    def decompress(self, data):
        return np.unpackbits(np.frombuffer(data, np.uint8)).reshape(-1, 16) - np.float32(0.5)


def errors_of(tensor):
    x = tensor.float().numpy()
    return np.sum(x**2), np.sum((Bytes().decompress(Bytes().compress(x)) - x) ** 2)


@pytest.fixture
def model(tmp_path):
    save_file(STATE, path := tmp_path / "model.safetensors")
    return path


def names_in(data, **options):
    return {item.name for item in dataset_for(None, data, Options(**options)).items}


def test_vectors_are_told_from_paths_and_from_points(tmp_path):
    np.savetxt(table := tmp_path / "rows.csv", ROWS[:200], delimiter=",")
    save_file({"anything": torch.tensor(ROWS)}, alone := tmp_path / "rows.safetensors")
    assert {dataset_for(None, data).kind for data in (ROWS, table, alone)} == {"vector"}
    others = (ROWS.cumsum(1), ROWS[:, :2], "sawbridge")
    assert {dataset_for(None, data, Options(limit=50)).kind for data in others} == {"array"}
    assert dataset_for(None, ROWS, Options(kind="array")).kind == "array"


def test_recall_is_of_a_search_through_all_the_batches():
    true, found = (ROWS @ rows.T - 1e9 * np.eye(len(ROWS)) for rows in (ROWS, np.sign(ROWS)))
    nearest = np.take_along_axis(found, np.argsort(-true)[:, :10], 1)
    tenth = np.sort(found)[:, [-10]]  # rows with the same signs tie
    view = engine.show(Signs(), ROWS)
    assert (
        np.mean(nearest > tenth + 1e-4)
        <= view.scores["recall@10"]
        <= np.mean(nearest >= tenth - 1e-4)
    )
    assert view.scores["bits-per-value"] == 1 and "Recall@10" in view.figures
    watcher = engine.watch(Signs(), data=ROWS)
    watcher.update(0)
    assert watcher.history[0]["recall@10"] == view.scores["recall@10"]


@pytest.mark.thorough
def test_vector_quantizers_are_points_among_rivals_at_their_bits():
    report = engine.check([Signs(), Bytes()], ROWS, isolate=False)
    assert report.ok and not report.comparisons()
    rows = {row["Codec"]: row for row in standings_of(report)[::-1]}
    for name in ("signs", "scalar", "product", "lloyd-max", "trellis"):
        assert float(rows[name]["Bits a value"]) == pytest.approx(1, abs=0.1)
        assert rows[name]["Fixed length"] == ("no" if name == "trellis" else "yes")
    assert float(rows["trellis"]["Recall@10"]) > float(rows["signs"]["Recall@10"]) > 100 / len(ROWS)
    *curves, yardstick = report.curves
    for bits, snr in (point for curve in curves for point in curve.points):
        assert snr < np.interp(bits, *np.transpose(yardstick.points))
    assert "trellis needs" in report.verdicts[0].findings[-1].summary


def test_tensors_are_chosen_by_name_or_pattern_from_any_container(model, tmp_path):
    torch.save({"epoch": 1, "state_dict": STATE}, checkpoint := tmp_path / "last.pth")
    for data in (model, checkpoint, STATE):
        assert names_in(data) == {"a.weight", "<b>.weight"}
        assert names_in(data, tensor="*.weight") == {"a.weight", "<b>.weight", "conv.weight"}
        assert names_in(data, tensor=["a.bias", "c*"]) == {"a.bias", "conv.weight"}
        read = dataset_for(None, data, Options(tensor="a.weight")).x
        assert (read[0] == STATE["a.weight"].float().numpy()).all()
    assert names_in(torch.nn.Linear(4, 4)) == {"weight"}


def test_bad_weights_are_refused_with_the_cause(model, tmp_path):
    (cut := tmp_path / "cut.safetensors").write_bytes(model.read_bytes()[:-9])
    torch.save({"weight": os.getcwd}, pickled := tmp_path / "pickled.pt")
    for data, tensor, words in (
        (model, "decoder.*", "No tensor of model.safetensors matches"),
        (model, "norm.*", "no matrix of floats"),
        (cut, (), "truncated"),
        (pickled, (), "never loaded"),
        (ROWS, "*", "--tensor chooses from"),
        ({"w": torch.full((2, 2), torch.nan)}, (), "w holds NaN"),
    ):
        with pytest.raises(engine.RatescopeError, match=words):
            names_in(data, tensor=tensor)


def test_a_report_on_weights_has_each_tensors_figures_and_pictures(model):
    report = engine.check(Bytes(), model, isolate=False, baselines=False)
    verdict, names = report.verdicts[0], ["<b>.weight", "a.weight"]
    assert report.ok and [row.name for row in verdict.rows] == names
    sums = np.array([errors_of(STATE[name]) for name in names])
    assert [row.snr for row in verdict.rows] == pytest.approx(
        10 * np.log10(np.divide(*sums.T)), 1e-4
    )
    assert verdict.snr == pytest.approx(10 * np.log10(np.divide(*sums.sum(0))), 1e-4)
    assert verdict.bits_per_value == pytest.approx(8 + 32 * (96 + 32 + 2) / (96 * 64 + 32 * 128))
    above = verdict.bits_per_value - verdict.snr / 6.02
    assert verdict.scores["bits-above-gaussian"] == pytest.approx(above, abs=0.01)
    page = as_html(parse_report(report.model_dump_json()))
    assert "not a model&#x27;s accuracy" in page and "<b>.weight" not in page
    assert [one.picture in page for row in verdict.rows for one in row.exhibits] == [True] * 4
    assert verdict.rows[0].exhibits[0].picture not in report.without_pictures()


@pytest.mark.thorough
def test_weights_meet_their_rivals_even_with_flat_and_tiny_tensors():
    state = STATE | {"zeros": torch.zeros(8, 40), "tiny": torch.tensor([[1.0, -2.0]])}
    report = engine.check(Bytes(), state, isolate=False)
    rows = {row["Codec"]: row for row in standings_of(report)}
    assert list(rows) == ["Bytes", "blockwise integers", "NF4", "MXFP4", "trellis"]
    assert report.ok and "behind blockwise integers" in report.headline()


@pytest.mark.thorough
def test_memory_follows_the_largest_tensor_and_not_the_file(tmp_path):
    def peak(count):
        path = tmp_path / f"{count}.safetensors"
        save_file({f"{n}.weight": torch.randn(256, 256) for n in range(count)}, path)
        tracemalloc.start()
        engine.show(Bytes(), path)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    assert peak(80) < peak(8) + 20 * 2**18
