"""A visitor's files: they last for the visit, give the command's figures, and name no path."""

import io
import json
import shlex

import numpy as np
import pytest
from PIL import Image
from streamlit.util import calc_hash
from typer.testing import CliRunner

import engine
from engine.checking.report.document import parse_report
from engine.cli import app as command
from engine.codecs import file as codec_file
from engine.sources.photos import photograph
from engine.sweeps.results import parse_sweep
from pages.common import jobs
from pages.common.controls.uploads import GONE

ROWS = np.random.default_rng(0).normal(size=(2000, 2)) * [1, 30]


def table(rows, header):
    np.savetxt(file := io.BytesIO(), rows, delimiter=",", header=header, comments="")
    return file.getvalue()


def png(pixels):
    Image.fromarray(pixels).save(file := io.BytesIO(), "PNG")
    return file.getvalue()


def give(app, name, content, index=0):
    app.test.file_uploader[index].set_value((name, content, ""))
    return app.run().finish_jobs()


def go(app, page, **query):
    app.test._page_hash = calc_hash(page)
    app.test.query_params.clear()
    app.test.query_params.update(query)
    return app.run().finish_jobs()


def captions(app):
    return " ".join(caption.value for caption in app.test.caption).replace("\\", "")


def result_in(app, slot):
    return [jobs.status(job).result for job in app.test.session_state[f"jobs_{slot}"]]


@pytest.mark.thorough
def test_a_photograph_outlasts_other_views_and_is_offered_on_other_pages(open_app):
    app = open_app("photographs", photo="upload", view="realism")
    assert GONE in captions(app)
    scene = give(app, "tom.png", png(photograph("cat")[99:163, 150:214])).scene()
    go(app, "photographs", view="steps")
    assert go(app, "photographs", photo="upload", view="realism").scene() == scene
    assert GONE not in captions(app)

    go(app, "allocation", source="upload")
    (earlier,) = (box for box in app.test.selectbox if "earlier in this visit" in box.label)
    assert earlier.options == ["tom.png"]
    earlier.select_index(0)
    assert "Cut 1 image" in captions(app.run().finish_jobs())


@pytest.mark.thorough
def test_the_check_page_asks_for_the_data_and_gives_the_commands_figures(open_app, tmp_path):
    (tmp_path / "a.csv").write_bytes(table(ROWS, "small,large"))
    (tmp_path / "b.csv").write_bytes(table(ROWS[:, ::-1], "large,small"))
    codec = engine.train(tmp_path / "a.csv", "linear", 0.05)
    app = give(open_app("check", origin="file"), "mine.codec", codec.to_bytes())
    assert "trained on your own data" in app.test.info[0].value

    give(app, "b.csv", (tmp_path / "b.csv").read_bytes(), index=1)
    on_page = parse_report(result_in(app, "check")[0].report_json)
    in_order = engine.check(codec, tmp_path / "a.csv", isolate=False)
    assert on_page.data == "2,000 samples from b.csv"
    assert on_page.verdicts[0].rate == in_order.verdicts[0].rate
    # How far it is from the linear codec does not depend on the order of the columns.
    ours, theirs = (
        next(one for one in report.findings if one.name == "position")
        for report in (on_page, in_order)
    )
    assert ours.value == pytest.approx(theirs.value, abs=0.1)


def test_an_uploaded_codec_cannot_name_a_folder(open_app, tmp_path):
    codec = engine.train("mnist", "linear", 250, size="small")
    codec.info = codec.info.changed(source=f"mnist:folder={tmp_path}")
    content = codec.to_bytes()
    assert str(tmp_path) in json.dumps(codec_file.unpack(content, "")[0]).replace("\\\\", "\\")
    app = give(open_app("check", origin="file"), "a.codec", content)
    assert "may not name a folder" in app.test.error[0].value


def test_a_small_file_of_many_pixels_is_refused_by_its_header(open_app):
    app = give(open_app(source="upload"), "a.pgm", b"P5 9900 9900 255 ")
    assert "limit for pages" in app.test.error[0].value


@pytest.mark.thorough
def test_a_sweep_from_the_page_is_the_file_that_the_command_resumes(
    open_app, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "my rows.csv").write_bytes(content := table(ROWS, "a,b"))
    query = {"source": "upload", "methods": "linear", "lams": "0.01,0.1", "seeds": 1}
    app = give(open_app("sweeps", sweep="new", **query), "my rows.csv", content)
    files = []
    monkeypatch.setattr("streamlit.download_button", lambda *given, **more: files.append(given))
    assert app.press("Train 2 codecs").finish_jobs().scene()["charts"]
    _, downloaded, name = files[-1]
    (tmp_path / name).write_bytes(downloaded)

    words = shlex.split(app.test.code[0].value)[1:]
    assert CliRunner().invoke(command, words).exit_code == 0
    assert (tmp_path / name).read_bytes() == downloaded
    assert parse_sweep(downloaded) == engine.sweep("my rows.csv", "linear", [0.01, 0.1], workers=1)


@pytest.mark.parametrize("source", ["banana", "sawbridge", "gaussian", "mnist"])
def test_the_usual_sweep_is_within_the_limit(open_app, source):
    app = open_app("sweeps", sweep="new", source=source)
    assert app.test.button[0].label == "Train 24 codecs"


def test_a_sweep_beyond_the_limit_gets_the_command(open_app):
    app = open_app("sweeps", sweep="new", seeds=50)
    assert "One visitor may ask for 40 codecs" in app.test.info[0].value
    assert "--seeds 50" in app.test.code[0].value
    assert [button.label for button in app.test.button] == ["Present"]
