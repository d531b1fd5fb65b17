"""Files written by each format version. They are never regenerated."""

import io
import json
import zlib
from pathlib import Path

import numpy as np
import pytest
import soundfile

import engine
from engine.checking.report.document import parse_report
from engine.codecs.registry import METHODS
from engine.codecs.whole_files import decode_to_file
from engine.entropy.bitstream import unpack

GOLDEN = Path(__file__).parent / "golden"
CODECS = sorted(GOLDEN.glob("*/*.codec"))


@pytest.mark.parametrize("path", CODECS, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_stored_streams_decode_as_they_did(path):
    stream, expected = path.with_suffix(".rsb").read_bytes(), np.load(path.with_suffix(".npy"))
    codec = engine.load(path)
    for reader in (codec, engine.load(codec.to_bytes())):
        assert np.allclose(reader.decompress(stream), expected, rtol=1e-3, atol=1e-3)


def test_a_stored_picture_stream_and_check_report_still_open():
    folder = GOLDEN / "v1"
    picture = engine.load(folder / "picture.codec").decompress(
        (folder / "picture.rsb").read_bytes()
    )
    assert picture.shape == (11, 13, 3)
    assert parse_report((folder / "report.json").read_bytes()).findings[0].status == "pass"


def test_a_stream_of_the_photograph_codec_holds_the_same_latents_and_picture():
    folder, codec = GOLDEN / "v2", engine.load("photos-conv")
    with np.load(folder / "photographs.npz") as stored:
        for name in ("colour", "grey", "tiled"):
            data = stored[f"{name}_stream"].tobytes()
            latents = codec.read_latents(unpack(data)).numpy()
            assert zlib.crc32(latents + 0.0) == stored[f"{name}_latents_crc"]
            assert np.abs(255 * codec.decompress(data) - stored[name]).max() < 0.6


@pytest.mark.parametrize("name", ["mnist-universal-4.75-flow", "cifar10-universal-60-flow"])
def test_a_flow_decoder_draws_the_same_images_from_a_stored_stream(name):
    codec = engine.load(name)
    with np.load(GOLDEN / "v2" / "flows.npz") as stored:
        drawn = codec.decompress(stored[f"{name}_stream"].tobytes(), codec.decoders[-1])
        assert np.abs(255 * drawn - stored[name]).max() < 1


def test_streams_of_version_3_still_say_what_their_files_were():
    def decoded(name, suffix):
        path = GOLDEN / "v2" / name
        codec, data = engine.load(path.with_suffix(".codec")), path.with_suffix(".rsb").read_bytes()
        assert data[4] == 3
        return io.BytesIO(decode_to_file(codec, data, suffix))

    info = soundfile.info(decoded("stereo", ".wav"))
    assert (info.samplerate, info.channels, info.subtype) == (11_025, 2, "PCM_24")
    assert decoded("deep", ".pgm").read().startswith(b"P5 7 9 4095")
    with np.load(decoded("named", ".npz")) as back:
        assert (back["names"].tolist(), back["y"].tolist()) == (["a/é", "b/x"], ["a", "b"])


def test_a_report_of_version_2_opens_whole():
    content = (GOLDEN / "v2" / "report.json").read_bytes()
    report = parse_report(content)
    assert report.verdicts[0].rows[0].psnr == json.loads(content)["verdicts"][0]["rows"][0]["psnr"]
    assert (report.exit_code, len(report.curves[0].points)) == (0, 2)


def test_every_released_or_shipped_method_has_a_golden_file():
    released = {"ntc", "ecvq", "linear", "pba", "pca", "lloyd-max", "universal", "vic", "bince"}
    released |= {"features", "trellis", *(record.method for record in engine.shipped())}
    assert released == {engine.load(path).method for path in CODECS} <= set(METHODS)


def test_released_shipped_codecs_keep_their_fingerprints():
    lines = [
        line for path in GOLDEN.glob("*/shipped.txt") for line in path.read_text().splitlines()
    ]
    released = dict(line.split() for line in lines)
    assert {r.name: engine.load(r.name).fingerprint.hex() for r in engine.shipped()} == released


def test_a_stored_sweep_opens_whole():
    sweep = engine.load_sweep(GOLDEN / "v1" / "sweep.json")
    stored = json.loads((GOLDEN / "v1" / "sweep.json").read_bytes())
    assert [point.rate for point in sweep.points] == [point["rate"] for point in stored["points"]]
    assert (len(sweep.points), len(sweep.failures), len(sweep.spreads())) == (10, 2, 5)


def assert_holds(now, stored):
    """All that was stored is there unchanged. A later version may add fields."""
    if isinstance(stored, dict):
        for name, value in stored.items():
            assert_holds(now[name], value)
    elif isinstance(stored, list):
        for pair in zip(now, stored, strict=True):
            assert_holds(*pair)
    else:
        assert now == stored


def test_the_files_of_version_3_open_whole():
    folder = GOLDEN / "v3"
    sweep, report = engine.load_sweep(folder / "sweep.json"), (folder / "report.json").read_bytes()
    assert (sweep.version, len(sweep.points), [run.lam for run in sweep.unfinished]) == (2, 1, [8])
    assert_holds(json.loads(parse_report(report).model_dump_json()), json.loads(report))
    (verdict,) = parse_report(report).verdicts
    assert (verdict.scores["psnr"], verdict.scores["rate"]) == (verdict.psnr, verdict.rate)
    stream = (folder / "textured.rsb").read_bytes()
    decoded = 255 * engine.load("photos-conv").decompress(stream, realism=1)[0]
    assert np.abs(decoded - np.load(folder / "textured.npy")).max() < 1


def test_the_stored_results_of_a_release_keep_their_names():
    for name in (GOLDEN / "v3" / "results.txt").read_text("utf-8").split():
        assert engine.experiments.stored_result(name) is not None, name
