import csv
import io
import re
from functools import partialmethod
from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image

import engine
from engine.experiments.invariance import digits
from engine.experiments.invariance.digits import DigitTask
from pages.common.export import files
from pages.common.export.figures import figures_of, heading, nearest_frame, parse_scene
from pages.common.export.panel import films_of
from pages.common.export.table import as_csv
from pages.common.figures import axis, layout, legend, line, log_axis, markers
from pages.common.stage import Chart
from tests.helpers import assert_public

# Each view, and whether its code prints the figure of this reading.
VIEWS = {
    "/?lam=8&compare=linear": "Bits per sample",
    "/?source=gaussian&method=ecvq": "Distortion",
    "/?source=sawbridge&lam=17": "Bits per path",
    "/?source=mnist": "Bits per digit",
    "/?source=painted": "Distortion",
    "/allocation?a=4": "PBA",
    "/allocation?source=banana&view=records": "PCA",
    "/allocation?view=why": None,
    "/perception": None,
    "/perception?view=colour": None,
    "/perception?view=rivals": None,
    "/perception?view=gaussian&rate=0.5": "D at P = 0",
    "/perception?view=mixing&source=gaussian": "Distortion",
    "/sawbridge?lam=26": "Bits per path",
    "/sawbridge?view=path&jump=0.5&terms=4": "Error from the KLT",
    "/coding": None,
    "/coding?coder=arithmetic": None,
    "/coding?view=skew": "Huffman",
    "/coding?view=tables": "Joint",
    "/coding?view=blahut": "Rate",
    "/coding?view=water": "Rounding each",
    "/coding?view=lattices": None,
    "/entropy": None,
    "/entropy?view=priors&source=mnist": None,
    "/entropy?view=hyperprior": None,
    "/entropy?view=steps&source=mnist&size=2.5": "Bits per digit",
    "/entropy?view=rounding&source=gaussian": None,
    "/invariance": None,
    "/invariance?view=digits&all=1": None,
    "/invariance?view=draw": None,
    "/invariance?view=coins&flips=32": "Its count",
    "/invariance?view=embeddings": None,
    "/photographs?view=kodak": None,
    "/photographs?view=densities": None,
    "/check": None,
    "/sweeps": None,
}


def frames_on(app):
    for name, text in app.test.session_state.exportable.scenes.items():
        scene, state = parse_scene(text), app.test.session_state
        yield scene, nearest_frame(scene, state[name] if name in state else 0)  # noqa: SIM401


def rows_of(chart):
    return list(csv.DictReader(io.StringIO(as_csv(chart).decode("utf-8-sig"))))


def assert_every_chart_exports_with_its_labels_and_data(app):
    charts = [chart for shown in frames_on(app) for chart in figures_of(*shown)]
    assert len(app.test.selectbox(key="chart").options) == len(charts) > 0
    for chart in charts:
        svg = files.still(chart, "svg")
        assert ElementTree.fromstring(svg).tag.endswith("svg")
        axes = [value for name, value in chart.layout.items() if name[1:].startswith("axis")]
        for text in filter(None, map(heading, [chart.layout, *axes])):
            assert f"<!-- {text} -->" in svg.decode().replace("&#x27;", "'")
        assert rows_of(chart)
        # Plotly's cartesian build would draw any other kind as a scatter. Surfaces are our own.
        kinds = (
            {"surface", "scatter3d"} if "scene" in chart.layout else {"scatter", "bar", "heatmap"}
        )
        assert {trace.get("type", "scatter") for trace in chart.data} <= kinds
        series = [
            trace["name"]
            for trace in chart.data
            if "name" in trace and trace.get("showlegend", True)
        ]
        assert len(series) <= 5, series


@pytest.fixture
def briefly(monkeypatch):
    """The digit runs and the sweep take minutes at full length."""
    train, sweep = engine.train, engine.sweep

    def short(source, method, *rest, **settings):
        is_long = method in ("vic", "bince", "features") or "prior" in settings
        return train(source, method, *rest, **settings | ({"steps": 10} if is_long else {}))

    def first_of_each(sources, methods, lams, seeds):
        return sweep(sources[0], methods[-1], lams[-1], seeds=seeds[0], workers=1)

    monkeypatch.setattr(engine, "train", short)
    monkeypatch.setattr(digits, "train", lambda *given, **more: train(*given, steps=5, **more))
    monkeypatch.setattr(digits, "_PROBE_ROWS", 200)
    monkeypatch.setattr(engine, "sweep", first_of_each)
    monkeypatch.setattr(DigitTask, "accuracies", partialmethod(lambda task, outputs: (0.1, 0.1)))


@pytest.mark.parametrize(("link", "label"), VIEWS.items())
def test_charts_export_and_the_code_prints_what_is_shown(open_app, briefly, capsys, link, label):
    app = open_app.at(link, code=1, export=1).finish_jobs()
    assert_every_chart_exports_with_its_labels_and_data(app)
    assert_public(app.test.code[-1].value, link)
    exec(app.test.code[-1].value, {})
    printed = np.array(re.findall(r"\d+\.\d+", capsys.readouterr().out or "") or [], float)
    assert len(printed) or link == "/check"
    readings = next(frames_on(app))[1]["readings"]
    for reading in [r for r in readings if r["label"].startswith(label)] if label else ():
        for text, _ in reading["values"]:
            number, decimals = re.match(r"\d+\.(\d+)", text).group(0, 1)
            assert np.abs(printed - float(number)).min() < 0.6 * 10.0 ** -len(decimals), text


def test_a_point_lands_where_its_axes_say_in_every_format():
    dot = markers(([10], [3]), {"color": "#ff0000", "size": 8})
    corners = markers(([2, 50], [1, 9]), {"color": "#0000ff", "size": 8})
    chart = Chart([dot, corners], layout(xaxis=log_axis("x", (1, 100)), yaxis=axis("y", (0, 10))))
    image = Image.open(io.BytesIO(files.still(chart, "png")))
    pixels = np.asarray(image.convert("RGB"))
    red, blue = (np.argwhere((pixels == c).all(2)) for c in ((255, 0, 0), (0, 0, 255)))
    top_right, bottom_left = (half.mean(0) for half in np.array_split(blue, 2))
    place = (red.mean(0) - bottom_left) / (top_right - bottom_left)
    assert place == pytest.approx([0.25, 0.5], abs=0.02)
    assert image.info["dpi"] == pytest.approx((300, 300), abs=0.1)
    pdf = files.still(chart, "pdf")
    assert pdf.startswith(b"%PDF")
    assert b"/FontFile2" in pdf


def test_the_csv_holds_the_measured_points(open_app):
    _, curves = figures_of(*next(frames_on(open_app(lam=8))))
    (row,) = (row for row in rows_of(curves) if row["series"] == "on show")
    point = engine.evaluate(engine.load("banana-ntc-8"))
    assert (float(row["x"]), float(row["y"])) == pytest.approx((point.distortion, point.rate), 1e-4)
    assert row["y_quantity"] == "Rate R (bits per sample)"


def test_text_stays_text():
    name = "=cmd($\\nonsense$) &lt;b&gt;"
    chart = Chart([line(([-1, 1], [1, 2]), "#000000", name=name)], layout(**legend()))
    row = rows_of(chart)[0]
    assert (row["series"], row["x"]) == ("'=cmd($\\nonsense$) <b>", "-1")
    assert b"nonsense" in files.still(chart, "svg")


def test_a_sweep_and_a_training_run_become_gifs(open_app):
    app = open_app(source="painted", method="ecvq", lam=3, size="small")
    sweep = next(frames_on(app))[0]
    finished = next(frames_on(app.press("Train").finish_jobs()))[0]
    training = films_of(finished)["Replay of your ECVQ at λ = 3"]
    assert len(training["frames"]) > 2
    for scene in (sweep, training):
        ends = scene | {"frames": [scene["frames"][0], scene["frames"][-1]]}
        gif = Image.open(io.BytesIO(files.animation(ends)))
        assert (gif.format, gif.n_frames) == ("GIF", 2)
