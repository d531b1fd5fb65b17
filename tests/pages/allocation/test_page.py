import pytest

import engine
from engine.analysis.fidelity import snr
from engine.sources.registry import SOURCES


def decibels(app):
    assert not app.finish_jobs().test.error
    return [float(v[0].split()[0]) for v in app.readings(app.stage()["value"]).values()]


@pytest.mark.thorough(except_for=["mnist"])
@pytest.mark.parametrize("source", SOURCES)
def test_every_source_shows_pba_ahead_of_the_papers_pca_and_opens_on_a_better(open_app, source):
    papers_pca, pba, _ = decibels(open_app("allocation", source=source, pca_bits=32))
    assert pba > papers_pca + 1
    assert decibels(open_app("allocation", source=source))[0] > papers_pca + 1


def test_readings_follow_the_options_and_the_engine(open_app):
    readings = open_app("allocation", a=4, pca_bits=16, rounded=1).readings(392)
    codec, x = engine.train("mnist", "pba", bits=392, a=4), engine.source("mnist").held_out(1000)
    rounded = (codec.decompress(codec.compress(x)).clip(0, 1) * 255).round() / 255
    assert "PCA: 24 components" in readings
    shown = readings[f"PBA: {codec.latents} components"][0]
    assert float(shown.split()[0]) == pytest.approx(snr(x, rounded), abs=0.03)


@pytest.mark.parametrize(
    ("query", "names"),
    [
        ({}, {"PBA", "JPEG without headers", "Gaussian yardstick"}),
        ({"all": 1}, {"JPEG 2000 without headers", "PBA solver, predicted"}),
        ({"source": "photos", "measure": "ssim"}, {"PCA", "JPEG"}),
        ({"measure": "components"}, {"Lloyd–Max"}),
        ({"measure": "accuracy"}, {"PCA", "PBA"}),
    ],
)
def test_curves_hold_the_expected_lines(open_app, query, names):
    chart = open_app("allocation", **query).finish_jobs().scene(1)["charts"][0]
    assert names <= {trace["name"] for trace in chart["data"]}


def test_a_record_shows_its_own_bits(open_app):
    app = open_app("allocation", view="records", record=7, bits=100).finish_jobs()
    codec = engine.train("mnist", "pba", bits=98)
    expected = codec.record_bits(codec.compress(engine.source("mnist").held_out(1000)), 7)
    assert app.test.code[0].value.split("+")[0].replace(" ", "")[:40] == "".join(
        map(str, expected[:40])
    )


def test_sound_can_be_played(open_app):
    assert len(open_app("allocation", source="melody").finish_jobs().test.get("audio")) == 4


@pytest.mark.thorough
def test_the_autoencoders_train_live(open_app):
    app = open_app("allocation", source="sawbridge", view="why", seed=2).finish_jobs()
    last = app.readings(400, index=2)
    assert float(last["Dimension only"][0]) < 0.95 < float(last["PBA cost"][0])


def test_a_job_can_be_stopped_and_resumed(open_app):
    app = open_app("allocation", source="photos", a=8).press("Stop")
    assert not app.test.session_state.exportable.scenes
    assert app.press("Resume").finish_jobs().scene()["subject"] == "photos"


def test_a_records_chart_is_named_after_it(open_app):
    app = open_app("allocation", source="sawbridge", view="records", record=7).finish_jobs()
    assert app.scene(1)["charts"][0]["layout"]["title"]["text"] == "Record 7"
