"""Real codecs raise no alarm, planted faults are named, and only known causes are given."""

import random
import zlib
from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

import engine
from benchmarks import verdicts
from benchmarks.subjects import open_faults
from benchmarks.subjects.case import Case
from benchmarks.subjects.content import content
from benchmarks.subjects.real import codecs
from engine.analysis import sound
from engine.checking.kinds.benches.base import period_of
from engine.checking.kinds.benches.repairs import folded, gain_and_offset
from engine.checking.report.document import Report
from engine.checking.report.page import as_html
from tests.checking.zoo import packed, unpacked


def real(kind, codec, name):
    return Case(kind, codec, name, codecs(kind, name)[codec], content(kind)[name])


def planted(fault):
    return next(case for case in open_faults.cases() if case.fault == fault)


def said(findings):
    return " ".join(f"{one.status} {one.summary} {one.cause}" for one in findings)


@pytest.mark.thorough(except_for=["JPEG 60", "8-bit"])
@pytest.mark.parametrize(
    ("kind", "codec", "name"),
    [
        ("images", "JPEG 60", "charts"),
        ("images", "palette of 16", "charts"),
        ("audio", "8-bit PCM", "quiet speech"),
        ("audio", "Codec 2 at 2400", "speech"),
        ("audio", "Opus high", "speech"),
        ("vectors", "faiss PQ16x6", "embeddings with huge rows"),
        ("vectors", "faiss SQ8", "sparse features"),
    ],
)
def test_hard_content_is_no_fault(kind, codec, name):
    assert said(verdicts.alarms(real(kind, codec, name))) == ""


@pytest.mark.thorough
def test_a_column_that_calibration_made_coarse_is_no_failure():
    found = verdicts.alarms(real("weights", "faiss SQ4", "heavy-tailed weights"))
    assert {one.status for one in found} <= {"warning"}


@pytest.mark.thorough
def test_no_real_codec_fails_and_at_most_one_in_twenty_warns():
    """All of them, since a small sample cannot tell 4% from 6%."""
    found = [verdicts.alarms(case) for case in verdicts.cases("real")]
    assert [said(one) for one in found if any(f.status != "warning" for f in one)] == []
    assert sum(map(bool, found)) <= len(found) / 20


@pytest.mark.thorough
def test_a_seeded_sample_of_the_blind_faults_is_found():
    sample = random.Random(0).sample(verdicts.cases("blind"), 10)
    assert sum(bool(verdicts.alarms(case)) for case in sample) >= 9


@pytest.mark.thorough(except_for=["one place", "lost tail", "last columns", "for the batch"])
@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ("a grey block in one place", "stays at that place"),
        ("black spots in highlights", "when the level is halved"),
        ("tiles of their own tone", "a period of 64 pixels"),
        ("a gamma on one side", "tones follow another curve"),
        ("shifted colour", "colour is shifted"),
        ("a howl in pauses", "a tone"),
        ("a lost tail", "a dropout"),
        ("lost samples", "from where others do"),
        ("a wrong sample rate", "1.09 times the speed"),
        ("a hum", "tone is added at 1 kHz"),
        ("cut-off peaks", "level"),
        ("half the band", "Nothing above"),
        ("exchanged sides", "Left and right are exchanged"),
        ("lost last columns", "columns 124 to 127"),
        ("halves of a block exchanged", "another order"),
        ("a scale for the batch", "Only its company changed"),
    ],
)
def test_a_fault_is_named_with_its_evidence(fault, words):
    assert words in said(verdicts.alarms(planted(fault)))


def test_damage_that_no_experiment_explains_gets_no_cause_and_the_rest_is_folded():
    case = planted("a grey block anywhere")
    heard = []
    report = engine.check(
        case.make(), case.data[:1], isolate=False, baselines=False, found=heard.append
    )
    (damage,) = (one for one in report.findings if one.name == "damage")
    assert (damage.status, damage.cause, bool(damage.picture)) == ("failure", "", True)
    assert damage in heard
    shown, _, folded = as_html(report).partition("checks passed")
    assert f"<h3>{damage.heading}</h3>" in shown and damage.heading not in folded
    assert "Noise costs what it must" in folded


def test_damage_to_much_of_a_picture_does_not_excuse_itself():
    bright = [np.uint8(np.minimum(2.0 * content("images")["photographs"][0], 255))]
    make = partial(open_faults.Spoilt, codecs("images", "")["JPEG 60"], lambda y: (y + 2 / 255) % 1)
    found = said(verdicts.alarms(Case("images", "", "", make, bright)))
    assert "failure" in found and "when the level is halved" in found and "tones" not in found


class Rounding:
    def spoilt(self, y):
        return y

    def compress(self, x):
        return packed(np.rint(self.before(x) * 2000).astype(np.int16))

    def before(self, x):
        return x

    def decompress(self, data):
        return self.spoilt(unpacked(data) / 2000)


class ForgetsItsFilter(Rounding):
    def before(self, x):
        return signal.lfilter([1, -0.9], [1], x)

    def spoilt(self, y):
        chunks = np.split(y, range(1600, y.shape[-1], 1600), -1)
        return np.concatenate([signal.lfilter([1], [1, -0.9], chunk) for chunk in chunks], -1)


class Wraps(Rounding):
    def spoilt(self, y):
        return (1.01 * y + 1) % 2 - 1


@pytest.mark.parametrize(
    ("codec", "name", "words"),
    [
        (ForgetsItsFilter, "speech", "clicks every 200 ms"),
        (Wraps, "speech", "warning Raised to full level"),
        (Rounding, "loud speech", ""),
    ],
)
def test_experiments_on_sound(codec, name, words):
    found = said(verdicts.alarms(Case("audio", "", name, codec, content("audio")[name])))
    assert words in found and bool(found) == bool(words)


def test_a_scale_of_zero_is_found_by_zeros():
    class DividesByItsNorm:
        def compress(self, x):
            with np.errstate(invalid="ignore"):
                norms = np.linalg.norm(x, axis=1, keepdims=True)
                return zlib.compress(packed(np.hstack([norms, x / norms]).astype(np.float16)))

        def decompress(self, data):
            rows = unpacked(zlib.decompress(data))
            return rows[:, :1] * rows[:, 1:]

    rows = content("vectors")["unit embeddings"]
    (found,) = verdicts.alarms(Case("vectors", "", "", DividesByItsNorm, rows))
    assert (found.status, found.label) == ("failure", "NaN on constant zeros")


def test_the_best_headline_claims_no_more_than_is_known():
    verdict = {
        "codec": "",
        "findings": [{"name": "", "title": "", "status": "pass", "summary": ""}],
    }
    assert Report(data="", verdicts=[verdict]).headline() == "No fault found."


@given(st.floats(0, 2), st.floats(0.3, 1))
def test_neither_noise_nor_shrinkage_is_taken_for_a_gain(noise, share):
    x, other = np.random.default_rng(0).normal(size=(2, 20_000))
    shrunk = share * x + (share * (1 - share)) ** 0.5 * other  # what the best estimate is like
    for y in (x + noise * other, shrunk):
        assert gain_and_offset(x, y)[0] == pytest.approx(1, abs=0.05)
    assert gain_and_offset(x, 2 * x + 0.1 * other)[0] == pytest.approx(2, abs=0.05)


@given(st.integers(1, 200), st.floats(0.2, 1))
def test_rounding_and_clipping_do_not_fold_but_reflecting_does(steps, limit):
    x = np.random.default_rng(0).uniform(-1, 1, 5000)
    assert not list(folded(x, np.clip(np.rint(steps * x) / steps, -limit, limit)))
    assert list(folded(x, np.where(np.abs(x) < 0.6, x, 1.2 * np.sign(x) - x)))


@given(st.floats(12, 90), st.integers(0, 11))
def test_a_period_is_found_though_a_peak_is_missing(period, start):
    profile, places = np.zeros(1000), np.arange(start, 990, period)
    profile[np.delete(places, 2).round().astype(int)] = 5
    assert period_of(profile, 1) == pytest.approx(period, rel=0.01)


@given(st.integers(-300, 900).filter(lambda delay: abs(delay) > 1))
def test_a_delay_is_found_with_the_waveform_and_without(delay):
    x = content("audio")["speech"][0][0][None]
    late = np.roll(x, delay, 1)
    assert sound.constant_delay(x, -late, 8000) == delay
    invented = np.random.default_rng(0).choice([-1, 1], x.shape) * late
    assert not sound.has_same_waveform(x, invented)
    assert abs(sound.constant_delay(x, invented, 8000) - delay) <= 160
