"""The visitor's own runs: the address that names them, and the picture of their learning."""

from dataclasses import replace

import numpy as np
import pytest

import engine
from engine.experiments.explore import TrainingJob, training_job
from engine.figures.export.resolving import figures_of, heading, parse_scene
from engine.figures.scene import as_json
from engine.formats.gathering import Cutting, gather
from engine.jobs.job import Status
from engine.jobs.uploads import job_source, store_upload
from pages.common.codecs import shipped_ladder
from pages.explore import ladders, learning
from pages.explore.scene import ExploreView
from tests.pages.explore.reading import address, drawn

QUERY = {"source": "gaussian", "lam": 8, "size": "small"}


def title(app, lam=8):
    return heading(drawn(app, lam)[0].layout)


def named(chart):
    return {trace["name"]: trace for trace in chart.data if "name" in trace}


def csv(rows):
    lines = [",".join(f"c{i}" for i in range(rows.shape[1]))]
    return "\n".join(lines + [",".join(f"{v:.5f}" for v in row) for row in rows]).encode()


@pytest.fixture
def trained(open_app):
    return open_app(**QUERY).press("Train at").finish_jobs()


def test_the_address_says_whose_codec_is_shown(open_app, trained):
    assert "yours" in title(trained)
    assert open_app(**address(trained)).scene() == trained.scene()
    assert "yours" not in title(open_app(**QUERY))
    assert "yours" not in title(open_app(**address(trained.press("Discard"))))


def test_going_back_to_an_address_without_the_run_shows_the_shipped_codec(open_app, trained):
    del trained.test.query_params["runs"]
    assert trained.run().scene() == open_app(**QUERY).scene()


def test_a_run_belongs_to_its_source(open_app, trained):
    other = open_app(**address(trained), dim=2)
    assert "yours" not in title(other)
    assert not other.test.info


def test_a_link_to_a_run_that_is_not_here_starts_no_training(open_app):
    app = open_app(lam=8, runs="banana_ntc_8_77_large_auto")
    assert "does not have: NTC at λ = 8 (seed 77, large)" in app.test.info[0].value
    assert "Stop" not in [button.label for button in app.test.button]
    assert "yours" not in title(app)


@pytest.mark.parametrize("runs", ["x", "banana_zip_8_0_small_auto", "banana_ntc_nan_0_small_auto"])
def test_a_bad_list_of_runs_is_dropped_with_a_notice(open_app, runs):
    assert "not available" in open_app(runs=runs).notices[0]


def test_the_replay_shows_the_cost_so_far_between_the_two_levels(trained):
    scene = parse_scene(trained.stage()["scene"])
    frames = scene["replay"]["frames"]
    for count, frame in enumerate(frames, start=1):
        traces = named(figures_of(scene, frame)[-1])
        curve = traces["J of your NTC"]
        assert curve["x"] == [earlier["value"] for earlier in frames[:count]]
        shown = {item["label"]: item["values"][0][0] for item in frame["readings"]}
        cost = float(shown["Bits per sample"]) + 8 * float(shown["Distortion"])
        assert curve["y"][-1] == pytest.approx(cost, abs=0.005)
    for name, method in (("J of shipped", "ntc"), ("J of Linear", "linear")):
        cost = engine.evaluate(engine.load(f"gaussian-{method}-8")).cost
        assert traces[name]["y"][0] == pytest.approx(cost, abs=1e-3)
    assert any("Your J is 2.7" in caption.value for caption in trained.test.caption)


@pytest.mark.parametrize("view", [{"compare": "ecvq"}, {"method": "ecvq"}])
def test_no_marker_is_drawn_over_the_visitors_own(open_app, trained, view):
    chart = drawn(open_app(**address(trained), **view), 8)[-1]
    on_the_plane = [trace for trace in chart.data if "xaxis" not in trace]
    assert on_the_plane[-1]["name"] == "Your NTC"


def finished(source, job):
    """A job's picture, as the page gathers it."""
    run = job.final_result()
    rung = ladders._rung(job, Status("done", result=run), is_own=True, stem="table")
    return ExploreView(source, ("ntc",), ladders.Ladders((), (rung,), runs={rung: (job, run)})), run


@pytest.mark.thorough
def test_the_title_names_the_linear_codec_where_that_was_kept():
    rng = np.random.default_rng(0)
    table = csv(rng.normal(size=(200, 30)) @ rng.normal(size=(30, 30)))
    spec = store_upload(gather([("wide.csv", table)], Cutting(scale=True)))
    source = job_source(spec)
    picture, run = finished(source, training_job(source, "ntc", 60, size="small"))
    assert engine.load(run.codec_file.tobytes()).first is None
    scene = parse_scene(picture.scene().to_json())
    cells, curves = figures_of(scene, scene["frames"][0])
    assert heading(cells.layout) == "Linear cells at λ = 60, which NTC did not beat"
    # The columns are scaled, so J weighs the distortion in spreads.
    assert named(curves)["J of your NTC"]["y"][-1] == pytest.approx(run.portrait.measurement.cost)


def test_a_live_run_on_digits_has_both_levels_and_the_page_says_why_one_is_ahead():
    source = engine.source("mnist")
    linear, shipped = (shipped_ladder("mnist", method) for method in ("linear", "ntc"))
    point = linear[2000].portrait
    own = replace(
        linear[2000],
        name="own",
        portrait=replace(point, method="ntc"),
        trail=np.array([[point.measurement.rate, point.measurement.distortion]]),
        steps=(40,),
        total_steps=1500,
    )
    job = TrainingJob(source="mnist", method="ntc", lam=2000)
    rungs = (*linear.values(), *shipped.values())
    found = ladders.Ladders(rungs, learning=(own,), runs={own: (job, None)})
    picture = ExploreView(source, ("ntc",), found)
    frame = parse_scene(as_json(picture.live_frame()))
    chart = figures_of(parse_scene(picture.scene().to_json()), frame)[-1]
    low, high = chart.layout["yaxis2"]["range"]
    assert low < named(chart)["J of shipped"]["y"][0] < 55
    assert 85 < named(chart)["J of Linear"]["y"][0] < high
    assert chart.layout["xaxis2"]["range"][1] > 1500
    assert "is convolutional; learned from 55,000 digits" in learning.against_shipped(own, found)


def test_reading_a_table_another_way_lets_go_of_lambda(open_app, tmp_path, monkeypatch):
    (tmp_path / "table.csv").write_bytes(csv(np.random.default_rng(0).normal(size=(300, 2)) * 1e3))
    monkeypatch.setenv("RATESCOPE_DATA", str(tmp_path))
    app = open_app(source="upload", method="linear", lam=1e-5)
    (folder,) = (box for box in app.test.selectbox if box.label.startswith("Or from"))
    folder.set_value("table.csv")
    assert float(address(app.run())["lam"]) == 1e-5
    app.test.toggle("scaled").set_value(True)
    assert "lam" not in address(app.run())
    app.finish_jobs()
    assert float(app.readings(app.stage()["value"])["Bits per sample"][0]) > 1
