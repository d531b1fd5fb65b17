import json
import os
import re
import socket
import subprocess
import sys

import numpy as np
import pytest
import soundfile
from PIL import Image
from scipy.signal import resample

import engine
from engine import cli
from engine.codecs.registry import METHODS


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run_command(line):
        monkeypatch.setattr(sys, "argv", ["ratescope", *line.split()])
        with pytest.raises(SystemExit) as ended:
            cli.main()
        return ended.value.code or capsys.readouterr().out

    return run_command


def test_train_encode_decode_evaluate(run):
    x = engine.source("banana").held_out(500)
    np.save("x.npy", x)
    options = "--option steps=20 --option hidden=8,8"
    assert "bits per sample" in run(
        f"train --source banana --method ntc --lam 2 {options} -o b.codec"
    )
    assert "500 samples" in run("encode b.codec x.npy -o x.rsb")
    run("decode b.codec x.rsb -o y.npy")
    codec = engine.load("b.codec")
    assert codec.architecture.hidden == (8, 8)
    assert np.array_equal(np.load("y.npy"), codec.decompress(codec.compress(x)))
    report = json.loads(run("evaluate b.codec --data x.npy --json"))
    assert report["distortion"] == pytest.approx(np.mean((np.load("y.npy") - x) ** 2), rel=1e-4)


def test_list_names_what_load_accepts(run):
    assert [row["name"] for row in json.loads(run("list --json"))] == [
        r.name for r in engine.shipped()
    ]
    assert "ecvq" in run("list --methods")
    assert "correlation" in run("list --sources")


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("decode banana-ntc-8 missing.rsb -o y.npy", "Cannot read missing.rsb"),
        ("decode banana-ntc-8 missing.rsb -o y.docx", "Cannot write .docx"),
        ("encode banana-ntc-8 mnist -o x.rsb", "shaped (n, 2)"),
        ("train --source banana --method ntc --lam 1 -o nowhere/a", "does not exist"),
        ("evaluate nothing", "neither a file nor a shipped codec"),
    ],
)
def test_errors_are_one_sentence(run, line, cause):
    message = run(line)
    assert message.startswith("Error: ")
    assert cause in message


def test_a_busy_port_is_named(run):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "Cannot listen" in run(f"--port {taken.getsockname()[1]}")


@pytest.mark.parametrize("argument", ["--help", "list"])
def test_help_and_list_do_not_import_torch(argument):
    code = "import sys; sys.modules['torch'] = None; from engine.cli import main; main()"
    result = subprocess.run([sys.executable, "-c", code, argument], capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    assert "ntc" in result.stdout or "encode" in result.stdout


@pytest.mark.parametrize("size", [(1, 1), (37, 50)])
def test_a_photograph_of_any_size_comes_back_as_a_png(run, size):
    pixels = np.rint(255 * engine.source("photos").uncut()[0][: size[0], : size[1]]).astype(
        np.uint8
    )
    Image.fromarray(pixels).save("in.png")
    run("train --source photos --method pba --bits 700 -o p.codec")
    run("encode p.codec in.png -o p.rsb")
    run("decode p.codec p.rsb -o out.png")
    decoded = np.asarray(Image.open("out.png"))
    assert decoded.shape == pixels.shape
    assert np.abs(decoded.astype(int) - pixels).mean() < 2
    assert "Decode it to .png" in run("decode p.codec p.rsb -o out.wav")
    assert "in colour" in run("encode mnist-ntc-250 in.png -o p.rsb") or size == (1, 1)


@pytest.mark.thorough
def test_a_recording_keeps_its_length_and_sample_rate(run):
    tune = resample(engine.source("melody").uncut()[0][:8000], 11_025)[:5001]
    soundfile.write("in.wav", tune, 11_025)
    run("train --source melody --method pba --bits 900 -o m.codec")
    run("encode m.codec in.wav -o m.rsb")
    run("decode m.codec m.rsb -o out.wav")
    decoded, rate = soundfile.read("out.wav")
    assert rate == 11_025
    assert decoded.shape == tune.shape
    assert np.std(decoded - tune) < 0.02 * tune.std()


def test_check_finds_a_module_writes_reports_and_fails_a_broken_codec(run, tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", sys.path.copy())
    (tmp_path / "mine.py").write_text("from tests.checking.zoo import *")
    assert "No fault found" in run("check mine:Uniform --data banana --set levels=3")
    assert "data:image/png" in (tmp_path / "ratescope-check.html").read_text("utf-8")
    assert run("check mine:Uniform --data banana --set level=3") == 2
    assert run("check mine:Bytes --data banana") == 2
    assert run("check mine:Exits --data banana -o bad.html") == 1
    assert (
        json.loads((tmp_path / "bad.json").read_text("utf-8"))["verdicts"][0]["findings"][0][
            "status"
        ]
        == "failure"
    )


@pytest.mark.thorough
def test_json_is_valid_in_a_legacy_code_page(tmp_path):
    command = [sys.executable, "-c", "from engine.cli import main; main()"]
    result = subprocess.run(
        [*command, "check", "gaussian-linear-1", "--json", "--no-isolate"],
        cwd=tmp_path,
        env=os.environ | {"PYTHONIOENCODING": "cp1252"},
        capture_output=True,
    )
    printed, saved = (
        json.loads(text.decode("utf-8"))
        for text in (result.stdout, (tmp_path / "ratescope-check.json").read_bytes())
    )
    summaries = [[f["summary"] for f in r["verdicts"][0]["findings"]] for r in (printed, saved)]
    assert summaries[0] == summaries[1]
    assert not "".join(summaries[0]).isascii()


def test_the_doctor_prints_versions_and_results(run, monkeypatch):
    monkeypatch.setattr("engine.cli.doctor.METHODS", {"pca": METHODS["pca"]})
    report = run("doctor")
    assert f"numpy {np.__version__}" in report
    assert re.search(r"pca +cpu +ok", report)
    assert report.endswith("All passed.\n")


def test_a_photograph_is_coded_to_a_size_and_the_codec_fine_tuned(run, tmp_path):
    (tmp_path / "own").mkdir()
    pixels = np.rint(255 * engine.source("photos").uncut()[0][50:210, 100:300]).astype(np.uint8)
    for name, part in (("a", pixels), ("b", pixels[::-1])):
        Image.fromarray(part).save(f"own/{name}.png")
    for option, size in (("--bytes 1500", 1500), ("--bpp 1", 4000)):
        run(f"encode photos-conv own/a.png -o a.rsb {option}")
        assert 0.98 * size <= (tmp_path / "a.rsb").stat().st_size <= size
    run("decode photos-conv a.rsb -o back.png")
    assert np.std(np.asarray(Image.open("back.png"), float) - pixels) < 6
    assert "smallest stream" in run("encode photos-conv own/a.png -o a.rsb --bytes 40")
    assert "Only a conv" in run("encode photos-linear-8000 own/a.png -o a.rsb --bpp 1")

    options = "--option steps=2 --option batch=1 --option crop=32"
    run(f"train --method conv --source own --start photos-conv {options} -o mine.codec")
    tuned, start = (
        engine.evaluate(engine.load(n), pixels[None]) for n in ("mine.codec", "photos-conv")
    )
    assert tuned.distortion == pytest.approx(start.distortion, rel=0.02)
    assert not list(tmp_path.glob("*.checkpoint"))
