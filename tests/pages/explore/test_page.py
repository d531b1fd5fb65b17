import time
from dataclasses import replace

import numpy as np
import pytest

import engine
from engine.codecs.registry import methods_of
from engine.figures.export.resolving import figures_of, parse_scene, pixels
from engine.figures.scene import as_json
from engine.sources.registry import SOURCES
from pages.common.codecs import shipped_ladder
from pages.explore.ladders import Ladders
from pages.explore.scene import ExploreView
from tests.pages.explore.reading import address, drawn

SHIPPED = sorted(
    {(r.source, r.method) for r in engine.shipped() if r.method in methods_of("entropy-coded")}
)


@pytest.mark.thorough(except_for=["-ntc"])
@pytest.mark.parametrize(("spec", "method"), SHIPPED)
def test_every_shipped_ladder_opens_on_a_picture(open_app, spec, method):
    source = engine.source(spec)
    app = open_app(source=source.name, method=method, **source.model_dump(exclude_defaults=True))
    assert not app.test.error
    assert tuple(frame["value"] for frame in app.scene()["frames"]) == source.ladder()


@pytest.mark.parametrize(
    ("view", "has_trellis"),
    [({}, True), ({"method": "linear"}, False), ({"method": "trellis", "compare": "linear"}, True)],
)
def test_the_first_chart_has_five_series(open_app, view, has_trellis):
    traces = open_app(**view).scene()["charts"][-1]["data"]
    names = [trace["name"] for trace in traces if trace["showlegend"]]
    assert (len(names), "Trellis" in names) == (5, has_trellis)


def test_every_source_is_offered(open_app):
    assert open_app().test.button_group("source").options == [
        *(s.title for s in SOURCES.values()),
        "Your data",
    ]


def test_readings_are_what_the_engine_measures(open_app):
    readings = open_app(compare="ecvq").readings(8)
    for column, method in enumerate(["ntc", "ecvq"]):
        measured = engine.evaluate(engine.load(f"banana-{method}-8"))
        assert float(readings["Bits per sample"][column]) == pytest.approx(measured.rate, abs=1e-3)
        assert float(readings["Distortion"][column]) == pytest.approx(measured.distortion, abs=1e-3)


def test_the_url_sets_the_page_and_follows_it(open_app):
    app = open_app(source="gaussian", lam=32)
    assert app.stage()["value"] == 32
    app.test.button_group("source").set_value("sawbridge")
    app.run()
    assert app.scene()["subject"] == "sawbridge"
    assert "lam" not in app.test.query_params
    assert app.test.query_params["source"] in ("sawbridge", ["sawbridge"])


@pytest.mark.parametrize(
    "query", [{"source": "**pear**"}, {"lam": "nan"}, {"lam": -1}, {"seed": "x"}]
)
def test_a_bad_link_falls_back_with_a_notice(open_app, query):
    app = open_app(**query)
    assert app.scene()["subject"] == "banana"
    assert app.stage()["value"] == 22
    assert "not available" in app.test.toast[0].value
    assert "**" not in app.test.toast[0].value


def test_training_adds_a_rung_that_a_link_restores(open_app):
    query = {"source": "gaussian", "lam": 5, "size": "small"}
    app = open_app(**query)
    assert "No codec has been trained at λ = 5" in app.test.caption[0].value
    app.press("Train at λ = 5").finish_jobs()
    assert 1.3 < float(app.readings(5)["Bits per sample"][0]) < 2
    assert open_app(**address(app)).readings(5) == app.readings(5)
    assert 5 not in [frame["value"] for frame in app.press("Discard").scene()["frames"]]


def test_an_own_run_is_a_series_apart_with_a_replay(open_app):
    def series(app):
        traces = drawn(app, 8)[-1].data
        return {trace["name"]: trace["y"] for trace in traces if trace["showlegend"]}

    app = open_app(source="gaussian", lam=8, size="small")
    before = series(app)
    after = series(app.press("Train at λ = 8").finish_jobs())
    assert after.pop("Your NTC") == [
        pytest.approx(float(app.readings(8)["Bits per sample"][0]), abs=1e-3)
    ]
    np.testing.assert_equal(after, before)
    steps = [frame["value"] for frame in app.scene()["replay"]["frames"]]
    assert len(steps) >= 20
    assert steps == sorted(set(steps))


@pytest.mark.thorough
def test_a_source_with_nothing_shipped_shows_the_linear_codec_while_it_trains(open_app):
    app = open_app(source="gaussian", dim=4, spectrum="quadratic").press("Train NTC at every λ")
    deadline = time.monotonic() + 240
    while len(app.run().scene()["frames"]) < 8:
        assert time.monotonic() < deadline
        time.sleep(0.1)
    gaps = [app.readings(lam)["Gap to bound"][0].split()[0] for lam in (1, 128)]
    gaps = [float(gap.replace("−", "-")) for gap in gaps]
    assert gaps[0] == pytest.approx(0, abs=0.03)  # it sends nothing, as the bound does
    assert gaps[1] == pytest.approx(4 * 0.2546, abs=0.03)
    title = app.scene()["frames"][0]["charts"][0]["layout"]["title"]["text"]
    assert "Linear" in title
    assert "until NTC is trained" in title
    kept = app.press("Stop").scene()
    assert len(kept["frames"]) == 8
    assert app.press("Resume").press("Stop").scene()["charts"]


@pytest.mark.parametrize(
    "query",
    [
        *({"source": name} for name in ("banana", "sawbridge", "mnist", "laplace", "mixture")),
        *({"source": name} for name in ("photos", "melody", "painted")),
        *({"source": "gaussian", "dim": d} for d in SOURCES["gaussian"]().controls()[0].options),
    ],
    ids=str,
)
def test_every_source_opens_finished(open_app, query):
    app = open_app(**query)
    assert "Stop" not in [button.label for button in app.test.button]
    titles = [frame["charts"][0]["layout"]["title"]["text"] for frame in app.scene()["frames"]]
    assert all("NTC</span>" in title for title in titles)


def test_photos_shows_a_whole_photograph_and_melody_can_be_heard(open_app):
    scene = open_app(source="photos").scene()
    charts = [scene["charts"][0], *(frame["charts"][0] for frame in scene["frames"])]
    original, *decoded = (np.asarray(pixels(c["layout"]["images"][0]), float) for c in charts)
    assert np.array_equal(original, np.rint(255 * engine.source("photos").uncut()[0]))
    errors = [np.mean((image - original) ** 2) for image in decoded]
    assert errors == sorted(errors, reverse=True)
    assert "Quantization" in open_app(source="photos", x=1).scene()["charts"][0]["label"]
    assert len(open_app(source="melody", compare="linear").test.get("audio")) == 3


@pytest.mark.thorough
def test_another_plane_and_a_picked_cell_change_the_digit_view(open_app):
    def cells(**query):
        return open_app(source="mnist", **query).scene()["frames"][3]["charts"][0]

    default, picked, other = cells(), cells(x=3, y=-2), cells(corner1=5)
    assert picked["data"][1] == default["data"][1]
    assert picked["layout"]["images"][1] != default["layout"]["images"][1]
    assert other["data"][1] != default["data"][1]


@pytest.mark.parametrize("source", ["banana", "sawbridge", "mnist"])
def test_the_round_trip_compares_real_and_estimated_bits(open_app, source):
    app = open_app(source=source, trip="true", count=1000)
    real, estimate = (float(m.value.split()[0].replace(",", "")) for m in app.test.metric[:2])
    assert real == pytest.approx(estimate, abs=64)
    assert app.test.code[0].value.startswith("header  89 52 53 42")


@pytest.mark.parametrize("finished", [0, 1])
@pytest.mark.parametrize("spec", ["banana", "mnist"])
def test_a_learning_codec_stays_inside_the_axes(spec, finished):
    source = engine.source(spec)
    ladder = list(shipped_ladder(source.spec, "ntc").values())
    for rung in ladder[::3]:
        point = rung.portrait.measurement
        learning = replace(rung, trail=np.array([[point.rate, point.distortion]]))
        picture = ExploreView(source, ("ntc",), Ladders(tuple(ladder[:finished]), (), (learning,)))
        frame = parse_scene(as_json(picture.live_frame()))
        axes = figures_of(parse_scene(picture.scene().to_json()), frame)[-1].layout
        left, right = axes["xaxis"]["range"]
        assert 10**left < point.distortion < 10**right
        assert point.rate < axes["yaxis"]["range"][1]


def test_buttons_that_report_no_value_do_not_wipe_the_link(open_app):
    app = open_app(source="laplace", method="ecvq", lam=4)
    for name in ("source", "method"):
        app.test.button_group(key=name).set_value(None)
    assert {"source", "method", "lam"} <= set(app.run().test.query_params)
    assert not app.notices


def test_readings_in_many_dimensions_count_no_cells(open_app):
    digits = open_app(source="mnist").readings(2000)
    assert "Cells in use" not in digits
    psnr = -10 * np.log10(float(digits["Distortion"][0]))
    assert float(digits["PSNR"][0].removesuffix(" dB")) == pytest.approx(psnr, abs=0.07)
    # Reverse water-filling, from the digits' own covariance.
    x = engine.source("mnist").training_samples(4000).reshape(4000, -1)
    variances = np.linalg.eigvalsh(np.cov(x.T)).clip(1e-12)
    levels = np.geomspace(1e-3, 5, 2000)[:, None]
    at = np.searchsorted(np.minimum(levels, variances).mean(1), float(digits["Distortion"][0]))
    gaussian = np.log2(np.maximum(variances / levels[at], 1)).sum() / 2
    share, word = digits["Bits against yardstick"][0].split("% ")
    saved = 100 * (1 - float(digits["Bits per digit"][0]) / gaussian)
    assert (float(share), word) == (pytest.approx(saved, abs=1.5), "fewer")

    vectors = open_app(source="gaussian", dim=64).readings(128)
    assert "Cells in use" not in vectors
    snr = -10 * np.log10(float(vectors["Distortion"][0]))  # the variances average 1
    assert float(vectors["SNR"][0].removesuffix(" dB")) == pytest.approx(snr, abs=0.1)
