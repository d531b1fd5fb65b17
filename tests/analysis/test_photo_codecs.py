"""The rivals, the scores, and the uncertainty of a BD-rate."""

import numpy as np
import pytest

import engine
from engine.analysis.comparison import Curve, extra_rate, extra_rate_interval, interval_text
from engine.analysis.metrics import METRICS
from engine.analysis.rivals import classical
from engine.analysis.rivals.photo_codecs import TUNINGS, PhotoCodec, SizeSearch, photo_codecs
from engine.sources.photos import photograph
from tests.checking import zoo

CAT = photograph("cat")[:200, :300]
EYE = CAT[70:166, 130:226]


def curve_of(codec):
    points = []
    for quality in codec.qualities:
        file, decoded, _ = codec.timed(EYE, quality)
        points.append((len(file), METRICS["psnr"].measure(EYE, decoded)))
    return Curve(name="", points=points)


def test_ssimulacra_agrees_with_libjxl():
    """The figures are those of libjxl 0.11.2's own program."""
    measure = METRICS["ssimulacra2"].measure
    assert measure(CAT, CAT // 24 * 24 + 12) == pytest.approx(63.64, abs=0.6)
    assert measure(CAT, np.roll(CAT, 1, 1)) == pytest.approx(16.55, abs=0.6)
    assert measure(CAT[..., 0], CAT[..., 0]) == 100


@pytest.mark.parametrize("name", ["JPEG", "WebP", "AVIF"])
def test_a_tuned_rival_beats_its_defaults(name):
    assert extra_rate(curve_of(photo_codecs()[name]), curve_of(PhotoCodec(name))) < 0


@pytest.mark.parametrize("name", TUNINGS)
@pytest.mark.parametrize(
    "pixels", [EYE[:21, :33], EYE[:21, :33, 0], EYE[:21, :33, :1], EYE[:1, :1]]
)
def test_every_tuning_codes_every_layout(name, pixels):
    for metric in METRICS:
        codec = photo_codecs(metric)[name]
        assert METRICS["psnr"].measure(pixels, codec.timed(pixels, 90)[1]) > 28
        assert codec.setting.startswith("lib")


@pytest.mark.parametrize("name", ["JPEG", "JPEG XL"])
def test_the_search_is_as_near_as_trying_every_quality(name):
    codec = PhotoCodec(name)
    sizes = np.array([len(codec.encode(EYE, quality)) for quality in range(101)])
    search = SizeSearch(codec, EYE)
    for wanted in (0, 900, 1500, 2500, 10**6):
        found = abs(sizes[search.quality_for(wanted)] - wanted)
        assert found <= np.abs(sizes - wanted).min() + 0.02 * wanted + 15
    assert len(search.files) < 30


def test_curves_of_another_setting_are_not_reused(monkeypatch):
    def sizes(**options):
        codecs = {"JPEG": PhotoCodec("JPEG", options)}
        monkeypatch.setattr(classical, "photo_codecs", lambda metric: codecs)
        ((curve,),) = classical.classical_curves([EYE / np.float32(255)])
        return np.array(curve.points)[:, 0]

    assert (sizes() > sizes(optimize=True)).all()


def test_the_interval_is_that_of_a_mean_and_says_when_it_spans_zero():
    gaps = np.random.default_rng(0).normal(0, 0.1, 100)
    gaps -= gaps.mean()
    line = np.array([(2 ** (db / 6), db) for db in (30, 34, 38)])
    anchor = Curve.of_images("", [line] * 100)
    curve = Curve.of_images("", [line * (1 + gap, 1) for gap in gaps])
    reach = 100 * 1.96 * gaps.std() / 10
    assert extra_rate_interval(curve, anchor) == pytest.approx((-reach, reach), rel=0.2)
    assert "spans zero" in interval_text(extra_rate_interval(curve, anchor))
    assert extra_rate_interval(*[Curve.of_images("", [line] * 2)] * 2) is None


@pytest.mark.thorough
def test_the_check_follows_the_score_and_names_each_setting():
    images = [CAT[top : top + 64, 100:164] for top in (0, 40, 80, 120)]
    sweep = {"quality": (20, 50, 85)}
    report = engine.check(zoo.Jpeg, images, sweep=sweep, score="ssimulacra2", isolate=False)
    decoded = (PhotoCodec("JPEG").timed(pixels, 20)[1] for pixels in images)
    direct = np.mean(list(map(METRICS["ssimulacra2"].measure, images, decoded)))
    assert report.verdicts[0].ssimulacra2 == report.curves[0].points[0][1] == pytest.approx(direct)
    low, high = report.bd_intervals["JPEG"]
    assert 0 < low < report.bd_rates["JPEG"] < high  # it lacks the rival's fitted tables
    assert all(words in str(report) for words in ("by SSIMULACRA 2", "JPEG XL: libjxl", "Encoding"))
    with pytest.raises(engine.RatescopeError, match="161 pixels"):
        engine.check(zoo.Jpeg, images, score="ms-ssim", isolate=False)
