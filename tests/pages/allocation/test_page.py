from dataclasses import replace

import numpy as np
import pytest

import engine
from engine.analysis.fidelity import snr
from engine.codecs.registry import METHODS
from engine.experiments.allocation.jobs import stored_jobs
from engine.figures.export.resolving import figures_of
from engine.figures.theme import method_colour, method_marker
from engine.jobs.stored import shipped_result
from engine.sources.registry import SOURCES
from pages.common import jobs
from tests.pages.common.test_export import rows_of
from tests.pages.test_code import frames_on


def decibels(app):
    assert not app.finish_jobs().test.error
    return [float(v[0].split()[0]) for v in app.readings(app.stage()["value"]).values()]


@pytest.mark.thorough(except_for=["mnist"])
@pytest.mark.parametrize("source", SOURCES)
def test_every_source_shows_pba_ahead_of_the_papers_pca_and_opens_on_a_better(open_app, source):
    papers_pca, pba, _ = decibels(open_app("allocation", source=source, pca_bits=32))
    assert pba > papers_pca + 1
    assert decibels(open_app("allocation", source=source))[0] > papers_pca + 1


def test_readings_follow_the_options_and_the_engine(open_app, jobs_in_place):
    readings = open_app("allocation", a=4, pca_bits=16, rounded=1).readings(392)
    codec = engine.train("mnist", "pba", bits=392, a=4, whole_bits=True)
    x = engine.source("mnist").held_out(1000)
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
    codec = engine.train("mnist", "pba", bits=98, whole_bits=True)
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


@pytest.mark.thorough
def test_a_job_can_be_stopped_and_resumed(open_app):
    app = open_app("allocation", source="photos", a=8).press("Stop")
    assert not app.test.session_state.exportable.scenes
    assert app.press("Resume").finish_jobs().scene()["subject"] == "photos"


@pytest.mark.thorough
def test_a_records_chart_is_named_after_it(open_app):
    app = open_app("allocation", source="sawbridge", view="records", record=7).finish_jobs()
    assert app.scene(1)["charts"][0]["layout"]["title"]["text"] == "Record 7"


@pytest.fixture
def jobs_in_place(monkeypatch):
    """No worker, which would be slow to start and would not know of a method that a test adds."""

    def results(wanted, slot):
        return [shipped_result(job) or job.final_result() for job in wanted]

    monkeypatch.setattr(jobs, "results", results)


@pytest.mark.parametrize("query", [{}, {"a": 4, "pca_bits": 8}])
def test_the_same_bits_on_one_component_read_the_same(open_app, jobs_in_place, query):
    app = open_app("allocation", source="gaussian", dim=1, **query)
    assert app.readings(8)["PCA: 1 component"] == app.readings(8)["PBA: 1 component"]


def test_padding_is_named_and_pba_has_none(open_app):
    app = open_app("allocation", source="banana", bits=11, pca_bits=32)
    rows = [note["text"] for note in figures_of(*next(frames_on(app)))[2].layout["annotations"]]
    assert rows == ["<b>PCA (11 bits of padding)</b>", "<b>PBA</b>", "<b>Lloyd–Max</b>"]
    assert "rounded" not in [toggle.key for toggle in app.test.toggle]  # it has no pixels


def test_the_tables_have_one_row_for_each_component(open_app):
    bits, worths, _ = map(rows_of, figures_of(*next(frames_on(open_app("allocation", bits=392)))))
    codec = engine.train("mnist", "pba", bits=392, whole_bits=True)
    count = sum(row["series"] == "variance" for row in bits)
    found = [(int(row["x"]), int(row["y"])) for row in bits if row["series"] == "PBA"]
    assert found == list(enumerate(np.pad(codec.widths, (0, count - codec.latents)), start=1))
    own = [row for row in worths if row["series"].startswith("PBA")]
    assert tuple(int(row["bits"]) for row in own) == codec.widths
    assert [float(row["y"]) for row in own] == pytest.approx(np.log2(codec.ranges() / 2), abs=0.01)


def test_a_new_fixed_rate_method_is_picked_up(open_app, jobs_in_place, monkeypatch):
    new = replace(METHODS["pca"], name="nibbles", title="Nibbles")
    monkeypatch.setitem(METHODS, new.name, replace(new, compared={"a": 15, "component_bits": 4}))
    app = open_app("allocation", source="banana", a=4, pca_bits=8)
    assert "Nibbles: 2 components" in app.readings(16)
    (curve,) = (one for one in app.scene(1)["charts"][0]["data"] if one["name"] == "Nibbles")
    assert curve["line"]["color"] == method_colour("nibbles")
    assert curve["marker"]["symbol"] == method_marker("nibbles")
    assert "series-mnist-nibbles-options-component_bits-4" in {job.name for job in stored_jobs()}
