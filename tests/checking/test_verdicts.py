"""Every codec in the zoo gets its right verdict, for the right reason, in real processes."""

import sys
import threading
from pathlib import Path

import numpy as np
import psutil
import pytest
from scipy.ndimage import gaussian_filter

import engine
from engine.checking.report import pictures
from engine.checking.report.rendering import as_text

(CAT,) = engine.source("photos").uncut()
RANDOM = np.random.default_rng(0)
DATA = {
    "photos": np.stack([CAT[90:186, left : left + 80] for left in (120, 200, 290)]),
    "odd": [CAT[90:186, 120:200], CAT[90:187, 200:283]],
    "sounds": [gaussian_filter(RANDOM.normal(size=n), 2) for n in (4000, 5100)],
    "vectors": RANDOM.normal(size=(90, 6)),
    "volumes": 280 + 90 * gaussian_filter(RANDOM.normal(size=(2, 28, 28, 28)), (0, 2, 2, 2)),
}
DATA["volume"] = DATA["volumes"][0]
ARRAYS = {"tensors": False}


@pytest.fixture
def check(monkeypatch, tmp_path):
    monkeypatch.setattr(pictures, "_drawn", lambda *arguments: "")
    monkeypatch.syspath_prepend(Path(__file__).parent)
    monkeypatch.chdir(tmp_path)

    def run(codec, data="photos", **options):
        codec = f"zoo:{codec}" if isinstance(codec, str) else codec
        return engine.check(codec, DATA[data], baselines=False, **options)

    return run


@pytest.mark.thorough(except_for=["Uniform", "Strings", "Delayed-", "Coarse", "Planar"])
@pytest.mark.parametrize(
    ("codec", "data", "options", "words"),
    [
        ("Uniform", "photos", {}, "3 of 3 streams decode in another process"),
        ("Uniform", "volumes", {}, "Largest error 0.025"),
        ("Lossless", "photos", {}, "lossless"),
        ("Jpeg", "odd", {}, "PSNR"),
        ("ShapeBeside", "odd", {}, "The size explains"),
        ("Strings", "odd", ARRAYS, "The size explains “shape”."),
        ("Talkative", "vectors", {}, "SNR"),
        ("Samples", "photos", {}, "The decoder samples"),
        ("Drifts", "photos", {}, "each copy moves on"),
        ("Coarse", "odd", {}, "--stride 8"),
        ("Differences", "vectors", {}, "SNR"),
        ("Delayed", "sounds", {}, "delay of 312"),
        ("DelayedAndCut", "sounds", {}, "delay of 100"),
        ("Grey", "photos", {}, "--grey"),
        ("Small", "photos", {}, "--crop 64"),
        ("Bounded", "vectors", {}, "a limit on its range"),
        ("Bytes", "photos", {"range": "uint8"}, "lossless"),
        ("Planar", "photos", {"layout": "chw", "channels": "bgr", "range": "pm1"}, "PSNR"),
        ("Times255", "photos", {"output_range": "0-255"}, "PSNR"),
        ("ForwardOnly", "photos", ARRAYS, "its rate is an estimate"),
        ("Blank", "vectors", {"lam": 0.5}, "right at its λ"),
    ],
)
def test_sound_codecs_pass(check, codec, data, options, words):
    report = check(codec, data, **options)
    assert report.exit_code == 0, as_text(report)
    assert words in as_text(report)


@pytest.mark.thorough(
    except_for=[
        "MeanInAnAttribute",
        "ByKernel",
        "MeanInShape",
        "Mirrored",
        "Bgr",
        "Halved",
        "Blank-photos",
        "NanWhenFlat",
        "Segfaults",
    ]
)
@pytest.mark.parametrize(
    ("codec", "data", "options", "words"),
    [
        ("MeanInAnAttribute", "photos", {}, "state outside the stream"),
        ("MeanInAFile", "photos", {}, "state outside the stream"),
        ("Hashed", "vectors", {}, "differently in another process"),
        ("CountsStreams", "photos", {}, "only in the order"),
        ("ByKernel", "photos", {}, "kernels and threads, 3 of 3 streams broke"),
        ("MeanInShape", "photos", ARRAYS, "carried in “shape”"),
        ("PeakInAKey", "photos", ARRAYS, "“peak”"),
        ("ForwardWithoutRounding", "photos", ARRAYS, "does not quantize"),
        ("Mirrored", "photos", {}, "mirrored left to right"),
        ("Flipped", "photos", {}, "upside down"),
        ("Flipped", "volumes", {}, "along axis 1"),
        ("Shifted", "photos", {}, "shifted by 0 down and 1 across"),
        ("Bgr", "photos", {}, "BGR"),
        ("Signed", "photos", {}, "--output-range pm1"),
        ("Times255", "photos", {}, "--output-range 0-255"),
        ("Halved", "sounds", {}, "another scale: 0.5"),
        ("GivesPlanes", "photos", {}, "came back as (1, 3, 96, 80)"),
        ("SwapsSides", "photos", {}, "came back as (1, 80, 96, 3)"),
        ("Scrambled", "photos", {}, "with its channels first"),
        ("Shuffled", "photos", {}, "further from the input"),
        ("Blank", "photos", {}, "does not depend on the input"),
        ("Blank", "vectors", {"lam": 50}, "does not depend on the input"),
        ("Integers", "photos", {}, "It works with --range 0-255"),
        ("VariesItsDelay", "sounds", {}, "one that varies"),
        ("PanicsWhenFlat", "photos", {}, "constant input: Panic"),
        ("NanWhenFlat", "photos", {}, "NaN"),
        ("Segfaults", "photos", {}, "Crash"),
        ("Exits", "photos", {}, "SystemExit"),
    ],
)
def test_broken_codecs_fail_and_the_report_opens_with_the_cause(check, codec, data, options, words):
    report = check(codec, data, **options)
    assert report.exit_code == 1, as_text(report)
    assert words in " ".join(report.opening()), as_text(report)


@pytest.mark.parametrize(
    ("codec", "words"),
    [
        ("Bytes", "--range uint8"),
        ("Planar", "--layout chw"),
        ("OnlySound", "It refuses"),
        ("OneSize", "--crop 64"),
    ],
)
def test_a_refusal_is_no_verdict(check, codec, words):
    report = check(codec)
    assert (report.exit_code, report.ok) == (2, False)
    assert words in " ".join(report.opening())


def test_a_codec_for_volumes_is_told_how_to_get_one(check):
    assert "--kind volume" in check("OnlyVolumes", "volume").opening()[1]
    assert check("OnlyVolumes", "volume", kind="volume").ok


@pytest.mark.thorough
def test_a_file_may_be_scratch_but_not_a_side_channel(check, tmp_path):
    arguments = {"folder": str(tmp_path)}
    assert check("UsesScratchFiles", arguments=arguments).ok
    assert "a file that the encoder wrote" in check("MeanInAFile", arguments=arguments).opening()[0]


def test_a_hang_is_a_finding_and_leaves_no_process(check, tmp_path):
    report = check("LeavesAChild", timeout=0.5, arguments={"marker": str(tmp_path)})
    assert report.exit_code == 2
    assert "--timeout" in report.opening()[1]
    left = [
        p for p in psutil.process_iter(["cmdline"]) if str(tmp_path) in (p.info["cmdline"] or ())
    ]
    assert not psutil.wait_procs(left, 5)[1]


def test_a_live_object_is_rebuilt_elsewhere_or_the_report_says_so(check):
    import zoo

    held = []

    class Local(zoo.Uniform):
        def compress(self, x):
            held.append(super().compress(x))
            return len(held).to_bytes(2)

        def decompress(self, data):
            return super().decompress(held[int.from_bytes(data) - 1])

    assert "another process" in check(Local()).opening()[0]
    sound, smuggler = zoo.Uniform(), Local()
    sound.lock = smuggler.lock = threading.Lock()
    report = check(sound)
    assert report.ok
    assert "NOT checked" in report.opening()[0]
    assert check(smuggler).decisive[1].name == "accounting"


def test_their_python_needs_only_numpy_and_may_have_an_engine_of_its_own(tmp_path, monkeypatch):
    import venv

    venv.create(tmp_path / "theirs", symlinks=sys.platform != "win32")
    (packages,) = (tmp_path / "theirs").rglob("site-packages")
    for folder in Path(np.__file__).parents[1].glob("numpy*"):
        try:
            (packages / folder.name).symlink_to(folder, target_is_directory=True)
        except OSError:
            pytest.skip("this account may not make links")
    (tmp_path / "engine.py").write_text((Path(__file__).parent / "zoo.py").read_text("utf-8"))
    (tmp_path / "levels.txt").write_text("30")
    (tmp_path / "pages.py").write_text(
        "import engine, importlib.util\n"
        "assert not importlib.util.find_spec('torch')\n"
        "def make(): return engine.Uniform(int(open('levels.txt').read()))"
    )
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("PYTHONPATH", raising=False)
    report = engine.check("pages:make", DATA["vectors"], python="theirs", baselines=False)
    assert report.ok, as_text(report)
    assert report.verdicts[0].largest_error == pytest.approx(1 / 60, rel=0.02)
