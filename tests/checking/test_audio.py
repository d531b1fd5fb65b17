"""The scores of recordings, their rival, and what the player is given."""

import base64
import io

import numpy as np
import pystoi
import pytest
import soundfile
import torch
from scipy import signal

import engine
from benchmarks.subjects import real
from benchmarks.subjects.content import _voice
from engine.analysis.hearing import mel_distance, stoi
from engine.analysis.rivals import opus
from engine.checking.checks.streaming import dependence_on_cuts
from engine.checking.dataset import dataset_for
from engine.checking.kinds.listening import worst_recordings
from engine.checking.options import Options
from engine.checking.report.document import parse_report
from engine.checking.report.model import Mark
from engine.checking.report.page import as_html
from engine.checking.subjects import as_subject
from engine.checking.trial import Trial
from tests.checking.test_audio_channels import RATE, STEREO, Through

VOICE = _voice(np.random.default_rng(0), RATE)
VOICE = (0.5 * VOICE / np.abs(VOICE).max()).astype(np.float32)[None]


def trial_of(codec, data):
    subject = as_subject(codec, "auto", Options(isolate=False))
    return Trial(subject, dataset_for(subject, data, Options(kind="recording")))


def samples_of(sound):
    return np.frombuffer(base64.b64decode(sound.values), "<f4").reshape(sound.channels, -1)


def muffled(x):
    return signal.sosfiltfilt(signal.ellip(10, 0.1, 80, 1000, fs=RATE, output="sos"), x)


def test_the_mel_distance_is_what_the_manual_defines():
    decoded, gaps = muffled(STEREO), []
    for length, bands in ((128, 10), (512, 40), (2048, 80)):
        mels = np.linspace(0, 2595 * np.log10(1 + 8000 / 700), bands + 2)
        corners, hertz = 700 * (10 ** (mels[:, None] / 2595) - 1), np.arange(length // 2 + 1)
        hertz = hertz * RATE / length
        rising = (hertz - corners[:-2]) / (corners[1:-1] - corners[:-2])
        falling = (corners[2:] - hertz) / (corners[2:] - corners[1:-1])
        sounds, window = torch.tensor(np.vstack([STEREO, decoded])), torch.hann_window(length)
        spectra = torch.stft(
            sounds, length, window=window, pad_mode="constant", return_complex=True
        )
        powers = np.minimum(rising, falling).clip(0) @ spectra.abs().numpy() ** 2
        levels = 10 * np.log10(powers + 1e-5 * powers[:2].mean())
        gaps.append(np.abs(levels[:2] - levels[2:]).mean())
    assert mel_distance(STEREO, decoded, RATE) == pytest.approx(np.mean(gaps), rel=1e-4)
    assert mel_distance(STEREO, STEREO / 2, RATE) == pytest.approx(20 * np.log10(2), abs=0.02)
    assert mel_distance(STEREO, -STEREO, RATE) == mel_distance(0 * STEREO, 0 * STEREO, RATE) == 0


def test_too_little_sound_has_no_stoi():
    blip = np.pad(STEREO[:, :800], [(0, 0), (0, RATE)])
    assert [stoi(x, x, RATE) for x in (STEREO[:, :99], blip, 0 * STEREO)] == [None] * 3


def test_scores_are_taken_after_the_delay_is_removed(tmp_path):
    soundfile.write(tmp_path / "voice.wav", VOICE[0], RATE, "FLOAT")
    codec = Through(lambda x: np.pad(np.rint(64 * x) / 64, [(0, 0), (80, 0)]))
    view = engine.show(codec, tmp_path, baselines=False)
    back = codec.decompress(file := codec.compress(VOICE))[:, 80:]
    expected = {
        "kbit/s": 8 * len(file) / (VOICE.size / RATE) / 1000,
        "snr": 10 * np.log10(np.sum(VOICE**2) / np.sum((VOICE - back) ** 2)),
        "stoi": pystoi.stoi(VOICE[0], back[0], RATE),
        "mel-distance": mel_distance(VOICE, back, RATE),
    }
    assert {name: view.scores[name] for name in expected} == pytest.approx(expected, rel=1e-4)
    assert "It keeps the waveform. Its delay of 80 samples (5.0 ms)" in view.notes[0]
    shown = view._repr_mimebundle_()[0]
    assert shown["image/png"]
    assert view.recordings[0].takes[0].sound.values in shown["text/html"]


def test_opus_is_counted_by_its_packets():
    av = pytest.importorskip("av")
    for kbits in (10, 128):  # the larger packets take several segments
        file = opus.as_file(STEREO, RATE, kbits)
        with av.open(io.BytesIO(file)) as container:
            assert opus.payload_bits(file) == 8 * sum(one.size for one in container.demux())
    back, bits = opus.nearest(STEREO, 22_050, 64)
    assert bits / (STEREO.shape[1] / 22_050) == pytest.approx(64_000, rel=0.1)
    assert np.corrcoef(back[1], STEREO[1])[0, 1] > 0.9


def test_a_long_recording_is_cut_losslessly_around_its_worst_moment():
    def dropped(x):
        return np.where(np.arange(x.shape[-1]) // 1600 == 150, 0, x)

    long = np.tile(STEREO[:1], 20)
    trial = trial_of(Through(dropped), long)
    (heard,) = worst_recordings([trial.results], False, 2e6)
    assert 15 <= heard.focus <= 15.1
    assert len(heard.model_dump_json()) < 2e6
    kept = slice(*(round(RATE * time) for time in heard.window))
    assert kept.start < 15 * RATE < kept.stop
    np.testing.assert_array_equal(samples_of(heard.original), long[:, kept])
    np.testing.assert_array_equal(samples_of(heard.takes[0].sound), trial.decoded[:, kept])
    mark = Mark.around("recording 1", "a click", slice(0, 1), slice(2 * RATE, 2 * RATE + 800))
    (marked,) = worst_recordings([trial.results._replace(marks=[mark])], False, 2e6)
    assert 2 <= marked.focus <= 2.05


@pytest.mark.parametrize(
    ("codec", "status", "words"),
    [
        (Through(), "pass", "the same samples"),
        (real.SoundFile("OGG", "OPUS", 0.98), "pass", "differs from the whole"),
        (Through(lambda x: x if x.size == VOICE.size else muffled(x)), "warning", "goes from 0."),
    ],
)
def test_coding_in_pieces_is_measured(codec, status, words):
    outcome = dependence_on_cuts(trial_of(codec, VOICE))
    assert outcome.status == status
    assert words in outcome.summary


@pytest.mark.thorough
def test_a_vocoder_is_judged_by_its_spectrum(tmp_path):
    pytest.importorskip("pycodec2")
    for seed in range(3):
        voice = _voice(np.random.default_rng(seed), 8000)
        soundfile.write(tmp_path / f"{seed}.wav", 0.5 * voice / np.abs(voice).max(), 8000)
    report = engine.check(real.Codec2(3200), tmp_path, isolate=False)
    (verdict,) = report.verdicts
    assert report.ok
    assert "does not keep the waveform" in " ".join(verdict.notes)
    assert verdict.scores["kbit/s"] == pytest.approx(3.2, rel=0.03)
    distances = [row.scores["mel-distance"] for row in verdict.rows]
    assert distances == sorted(distances, reverse=True)
    assert [one.name for one in report.recordings] == [row.name for row in verdict.rows]
    assert report.curves[0].points == ((verdict.scores["kbit/s"], -verdict.scores["mel-distance"]),)
    assert "Ogg container" in as_html(report)
    assert parse_report(report.model_dump_json()).recordings == report.recordings


@pytest.mark.thorough
def test_codecs_that_were_given_other_samples_share_a_player(tmp_path):
    soundfile.write(tmp_path / "a.wav", STEREO.T, RATE, "FLOAT")
    codecs = [Through(muffled), Through(sample_rate=8000, channels=1)]
    report = engine.check(codecs, tmp_path, isolate=False, baselines=False)
    muffling, narrow = report.recordings[0].takes
    assert muffling.given is None
    assert samples_of(narrow.given).shape == (1, 8000)
    np.testing.assert_allclose(samples_of(narrow.sound), samples_of(narrow.given), atol=2e-5)
    assert "Through (2): Recordings were resampled" in " ".join(report.opening())


@pytest.mark.thorough
def test_only_the_latest_look_at_a_run_is_heard(tmp_path):
    watcher = engine.watch(Through(muffled), VOICE, file=tmp_path / "run.html")
    for step in range(3):
        watcher.update(step)
    watcher.finish()
    assert watcher.history[-1]["mel-distance"] > 1
    sound = watcher.view.recordings[0].original.values
    assert (tmp_path / "run.html").read_text("utf-8").count(sound) == 1
