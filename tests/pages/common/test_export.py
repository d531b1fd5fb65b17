import csv
import io
from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image

import engine
from pages.common.export import files
from pages.common.export.figures import figures_of, heading
from pages.common.export.panel import films_of
from pages.common.export.table import as_csv
from pages.common.figures import axis, layout, legend, line, log_axis, markers
from pages.common.stage import Chart
from tests.pages.test_code import frames_on

VIEWS = [
    "/?lam=8&compare=linear",
    "/?source=gaussian&method=ecvq",
    "/?source=sawbridge&lam=17",
    "/?source=mnist",
    "/?source=painted",
    "/allocation?a=4",
    "/allocation?source=banana&view=records",
    "/allocation?view=why",
    "/perception",
    "/perception?view=colour",
    "/perception?view=rivals",
    "/perception?view=gaussian&rate=0.5",
    "/perception?view=mixing&source=gaussian",
    "/sawbridge?lam=26",
    "/sawbridge?view=path&jump=0.5&terms=4",
    "/coding",
    "/coding?coder=arithmetic",
    "/coding?view=skew",
    "/coding?view=tables",
    "/coding?view=blahut",
    "/coding?view=water",
    "/coding?view=lattices",
    "/entropy",
    "/entropy?view=priors&source=mnist",
    "/entropy?view=hyperprior",
    "/entropy?view=steps&source=mnist&size=2.5",
    "/entropy?view=rounding&source=gaussian",
    "/invariance",
    "/invariance?view=digits&all=1",
    "/invariance?view=draw",
    "/invariance?view=coins&flips=32",
    "/invariance?view=embeddings",
    "/photographs?view=kodak",
    "/photographs?view=densities",
    "/check",
    "/sweeps",
]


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


@pytest.mark.parametrize("link", VIEWS)
def test_every_chart_exports_with_its_labels_and_data(open_app, link):
    assert_every_chart_exports_with_its_labels_and_data(open_app.at(link, export=1).finish_jobs())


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
