"""Every command reads the same files, says what it left out, and spares its input."""

import os
import re
import warnings
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from typer.testing import CliRunner

import engine
from engine.cli import app, outputs
from engine.errors import DataWarning
from engine.formats.collection import Remarks
from engine.formats.gathering import files_at
from engine.sources.photos import photograph
from engine.sweeps.example import example_path
from tests.formats.test_cameras import PROFILE, saved

PHOTO = photograph("cat")[60:124, 120:184]


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Image.fromarray(PHOTO).save("q.png")

    def command(line):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", DataWarning)
            result = CliRunner().invoke(app, line.split())
        if not isinstance(result.exception, engine.RatescopeError | SystemExit | None):
            raise result.exception
        return " ".join([result.output, str(result.exception), *(str(w.message) for w in caught)])

    return command


def link(target, name):
    try:
        os.symlink(target, name)  # noqa: PTH211
    except OSError:
        pytest.skip("this account may not make links")


@pytest.mark.thorough(except_for=["encode", "train"])
@pytest.mark.parametrize(
    "line",
    [
        "encode photos-conv photos -o a.rsb",
        "evaluate photos-conv --data photos",
        "train --method conv --source ./photos -o a.codec --option steps=1 --option crop=16",
        "check photos-conv --data photos --no-baselines --no-isolate",
    ],
)
def test_each_command_tells_the_same_notes(run, tmp_path, line):
    (tmp_path / "photos").mkdir()
    files = {"wide": saved(PHOTO, "JPEG", icc_profile=PROFILE), "b.avif": saved(PHOTO, "AVIF")}
    files |= {"cut.jpg": files["wide"][:900], "notes.txt": b"a note"}
    for name, content in files.items():
        (tmp_path / "photos" / name).write_bytes(content)
    link("nowhere", tmp_path / "photos" / "gone.png")
    said = run(line)
    for words in (
        "wide: Its colours",
        "cut.jpg is damaged",
        "notes.txt: not an",
        "gone.png: a broken",
    ):
        assert words in said
    assert "b.avif" not in said.replace("in b.avif", "").replace("coding b.avif", "")


def test_links_are_followed_without_looping_but_not_out_of_a_shared_folder(tmp_path):
    for name in ("data/own/a", "elsewhere/b", "elsewhere/deep/c"):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_bytes(b"x")
    link(tmp_path / "elsewhere", tmp_path / "data" / "far")
    link(tmp_path / "elsewhere" / "b", tmp_path / "data" / "file")
    link(tmp_path / "data", tmp_path / "elsewhere" / "loop")

    def listing(**limits):
        names = sorted(dict(files_at(tmp_path / "data", remarks := Remarks(), **limits)))
        return names, " ".join(remarks.lines())

    assert listing() == (
        ["far/b", "far/deep/c", "file", "own/a"],
        "Left out far/loop: a link back to a folder above it.",
    )
    assert listing(within=tmp_path / "data") == (
        ["own/a"],
        "Left out far, file: a link that leads out of the shared folder.",
    )


@pytest.mark.parametrize(
    "line",
    [
        "encode photos-conv q.png -o q.png",
        "encode photos-conv q.png -o sub/../q.png",
        "encode photos-conv soft.png -o q.png",
        "encode photos-conv q.png -o hard.png",
        "encode photos-conv . -o q.png",
        "decode photos-conv q.png -o soft.png",
        "decode q.png a.rsb -o q.png",
        "train --method conv --source . -o q.png",
        "embed . -o q.png",
        "sweep --source q.png --method linear -o q.png",
        "check photos-conv --data q.png --curve hard.json -o hard",
    ],
)
def test_no_command_writes_over_its_input(run, tmp_path, line):
    before = (tmp_path / "q.png").read_bytes()
    (tmp_path / "sub").mkdir()
    link("q.png", "soft.png")
    for name in ("hard.png", "hard.json"):
        os.link("q.png", name)
    assert "is also an input" in run(line)
    assert (tmp_path / "q.png").read_bytes() == before


def test_encode_and_evaluate_count_the_same_file(run, tmp_path):
    run("encode photos-conv q.png -o q.rsb")
    bpp = float(re.search(r"([\d.]+) bpp", run("evaluate photos-conv --data q.png"))[1])
    assert bpp == pytest.approx(8 * (tmp_path / "q.rsb").stat().st_size / 64**2, abs=1e-4)
    assert "Decode it to .ppm" in run("decode photos-conv q.rsb -o q.pgm")


def test_values_beyond_the_range_are_rescaled_alike_and_never_clipped_in_silence(run):
    np.save("signed.npy", x := np.float32(PHOTO[None] / 128 - 1))
    assert "Rescaled" in run("encode photos-conv signed.npy -o a.rsb")
    run("decode photos-conv a.rsb -o back.npy")
    with pytest.warns(DataWarning, match="Rescaled"):
        measured = engine.evaluate(engine.load("photos-conv"), "signed.npy")
    assert np.mean((np.load("back.npy") - x) ** 2) == pytest.approx(measured.distortion, rel=1e-3)
    assert measured.distortion < x.var() / 20
    with pytest.warns(DataWarning, match="clipped"):
        engine.load("photos-conv").compress(x)


@pytest.mark.parametrize(
    ("line", "taken"),
    [
        ("check gaussian-ntc-8 -o kept", "kept.json"),
        ("check gaussian-ntc-8 -o kept", "kept.html"),
        ("encode gaussian-ntc-8 gaussian -o kept.rsb", "kept.rsb"),
        ("train --source gaussian --method linear --lam 2 -o kept", "kept"),
        ("decode gaussian-ntc-8 a.rsb -o kept.npy", "kept.npy"),
    ],
)
def test_no_command_replaces_a_file_of_another_kind(tmp_path, monkeypatch, line, taken):
    monkeypatch.chdir(tmp_path)
    (tmp_path / taken).write_bytes(sweep := example_path().read_bytes())
    result = CliRunner().invoke(app, line.split())
    assert "exists, and is a sweep" in f"{result.output}{result.exception}"
    assert (tmp_path / taken).read_bytes() == sweep


def test_each_released_file_may_be_replaced_by_its_own_kind(tmp_path):
    golden = Path(__file__).parents[1] / "golden"
    kinds = {"*.codec": outputs.CODEC, "*.rsb": outputs.STREAM, "sweep.json": outputs.SWEEP}
    for pattern, kind in (kinds | {"report.json": outputs.REPORT}).items():
        for path in golden.rglob(pattern):
            (tmp_path / "plain").write_bytes(path.read_bytes())
            outputs.require_replaceable(tmp_path / "plain", kind)
            with pytest.raises(engine.RatescopeError, match=f"is {kind}, not an image"):
                outputs.require_replaceable(tmp_path / "plain", outputs.IMAGE)


def test_a_dot_in_a_reports_name_starts_no_ending():
    names = [outputs.report_files(Path(name))[0].name for name in ("lam0.25", "lam0.5", "a.json")]
    assert names == ["lam0.25.html", "lam0.5.html", "a.html"]


def test_an_interrupted_sweep_says_what_was_saved(tmp_path, monkeypatch):
    def interrupt(*given):
        raise KeyboardInterrupt

    monkeypatch.setattr("engine.sweeps.executors.locally", interrupt)
    flags = ["--source=gaussian", "--method=linear", "--lam=1,2", f"-o{tmp_path / 's.json'}"]
    result = CliRunner().invoke(app, ["sweep", *flags])
    assert result.exit_code == 130
    assert "0 of 2 runs are saved" in result.output
    assert "same command again" in result.output
