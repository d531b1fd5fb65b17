"""Which channels and which sample rate a codec is given."""

import numpy as np
import pytest
import soundfile
from scipy import signal

from engine.checking.dataset import dataset_for
from engine.checking.options import Options
from engine.checking.round_trips import RoundTrips
from engine.checking.subjects import as_subject

RATE = 16_000
NOISE = np.random.default_rng(0).standard_normal((2, RATE))
STEREO = (0.03 * signal.lfilter([1], [1, -0.9], NOISE)).astype(np.float32)


class Through:
    """Sends what `change` makes of the samples, in 16 bits."""

    def __init__(self, change=lambda x: x, **stated):
        self.change = change
        vars(self).update(stated)

    def compress(self, x):
        y = np.rint(self.change(x) * 32767).astype("<i2")
        return np.array([y.ndim, *y.shape], "<i4").tobytes() + y.tobytes()

    def decompress(self, data):
        count = data[0]
        shape = np.frombuffer(data, "<i4", count, 4)
        return np.frombuffer(data, "<i2", offset=4 + 4 * count).reshape(shape) / 32767


def handed(codec, tmp_path, sound=STEREO, **options):
    soundfile.write(tmp_path / "a.wav", sound.T, RATE, "FLOAT")
    subject = as_subject(codec, "auto", Options(isolate=False, **options))
    trips = RoundTrips(subject, dataset_for(subject, tmp_path))
    x = trips.samples_of(trips.items[0])
    score = trips.score("a", x, *trips.round_trip(x))
    return x, " ".join(trips.kind.notes([score])), subject.sample_rate


def smoothed(x):
    return signal.lfilter([0.7, 0.3], [1], x)


def mono_only(x):
    _, _ = x.shape
    return x


@pytest.mark.parametrize(
    "change",
    [
        lambda x: x,
        smoothed,
        lambda x: x[0, [0, 1]],
        lambda x: x[:, ::-1],
        lambda x: x / x.max() / 2,
    ],
    ids=["pointwise", "filter", "no batch axis", "exchanged", "one scale"],
)
def test_stereo_reaches_the_codec_as_stereo(change, tmp_path):
    x, notes, rate = handed(Through(change), tmp_path)
    np.testing.assert_array_equal(x, STEREO[None])
    assert "mix" not in notes
    assert rate == RATE


@pytest.mark.parametrize(
    ("change", "why"),
    [
        (mono_only, "ValueError"),
        (np.ravel, "came back as"),
        (lambda x: smoothed(x.ravel()).reshape(x.shape), "one long recording"),
        (lambda x: x.reshape(-1, x.shape[-1]), "a batch"),
    ],
)
def test_a_codec_for_one_channel_gets_the_mix(change, why, tmp_path):
    x, notes, _ = handed(Through(change), tmp_path)
    np.testing.assert_allclose(x, (STEREO[:1] + STEREO[1:]) / 2, atol=1e-7)
    assert "the mix" in notes
    assert why in notes


def test_a_stated_rate_and_channels_are_honoured(tmp_path):
    tone = 0.5 * np.sin(2 * np.pi * 440 * np.arange(RATE) / RATE)
    x, notes, rate = handed(Through(sample_rate=24_000, channels=2), tmp_path, tone)
    assert (x.shape, rate) == ((1, 2, 24_000), 24_000)
    assert np.abs(np.fft.rfft(x[0, 1])).argmax() == 440
    assert "24,000 Hz" in notes


def test_arrays_are_recordings_only_on_evidence():
    def kind(x, **options):
        return dataset_for(None, x, Options(**options)).kind

    embeddings = 0.02 * np.random.default_rng(1).standard_normal((50, 4096))
    assert kind(STEREO) == kind(STEREO[None]) == "recording"
    assert kind(embeddings) == "vector"
    assert kind(100 * STEREO) == kind(STEREO + 0.6) == "array"
    assert kind(embeddings, kind="recording") == "recording"
