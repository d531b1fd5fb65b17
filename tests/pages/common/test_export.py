import csv
import io
import re
from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image

import engine
from engine.figures.backdrops import bound_curve, joined_by_turns
from engine.figures.export import files
from engine.figures.export.resolving import figures_of, heading, parse_scene, plain
from engine.figures.export.table import as_csv, data_of, has_table
from engine.figures.pieces import axis, layout, legend, line, log_axis, markers
from engine.figures.scene import as_json
from engine.figures.theme import WASH
from engine.theory.bound import Bound
from pages.common.content.exportable import Exportable, frames_on_screen
from pages.common.export import panel
from pages.common.export.panel import films_of
from pages.common.stage import Chart, Frame, Scene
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
    "/coding?coder=ans&message=%3D%3Cb%3E%24x%24",
    "/coding?view=skew",
    "/coding?view=tables",
    "/coding?view=blahut",
    "/coding?view=water",
    "/coding?view=lattices",
    "/coding?view=lattices&part=trellis",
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
    "/sweeps?source=mixture",
    "/photographs",
    "/photographs?view=bits",
    "/photographs?view=steps",
]


def rows_of(chart):
    return list(csv.DictReader(io.StringIO(as_csv(chart).decode("utf-8-sig"))))


def assert_the_csv_holds_all_of(chart):
    """Every value that a trace draws, or shows on hovering, is in a column under a real name."""
    if not has_table(chart):
        return
    rows = rows_of(chart)
    assert rows
    for name in {row["series"] for row in rows} | set(rows[0]):
        assert not re.search(r"^$|^: |(series|image) \d|customdata|%\{|<\w+>", name), name
    cells = {cell for row in rows for cell in row.values()}
    for trace in chart.data:
        if "table" in trace:  # its points are corners, and other tests hold its rows to the data
            assert not data_of(trace) or plain(trace["name"]) in cells
            continue
        hovered = re.findall(r"%\{(\w+)", trace.get("hovertemplate", ""))
        for field in {"x", "y", "z", "text", *hovered} & set(trace):
            for value in np.ravel(np.asarray(trace[field], object)):
                if isinstance(value, str):
                    assert {plain(value), f"'{plain(value)}"} & cells, (field, value)
                elif value is not None and not np.isnan(value):
                    assert f"{value + 0:z.8g}" in cells, (field, value)


def _strokes(trace, is_log):
    """Points along a trace's lines as they are drawn: straight on the screen."""
    x, y = (np.asarray(trace[letter], float) for letter in "xy")
    along = np.linspace(0, len(x) - 1, 20 * len(x) - 19)
    return (np.interp(along, np.arange(len(x)), v) for v in (np.log(x) if is_log else x, y))


def lines_under_the_limit(chart):
    """The names of lines that enter the shaded region between two points that are outside it."""
    is_log = chart.layout.get("xaxis", {}).get("type") == "log"
    lines = [t for t in chart.data if "lines" in t.get("mode", "") and t.get("yaxis", "y") == "y"]
    found = []
    for limit in (trace for trace in lines if trace.get("fillcolor") == WASH):
        edge_x, edge_y = _strokes(limit, is_log)
        order = np.argsort(edge_x)
        for trace in (one for one in lines if one is not limit and len(one["x"])):
            x, y = _strokes(trace, is_log)
            depth = np.interp(x, edge_x[order], edge_y[order], left=-np.inf, right=-np.inf) - y
            # A thousandth of the chart's height is less than a pixel.
            slack = 1e-3 * np.nanmax(y) + max(np.nanmax(depth[::20]), 0)
            if np.nanmax(depth) > slack:
                found.append(trace.get("name"))
    return found


def assert_no_negative_zero(app):
    for text in app.test.session_state.exportable.scenes.values():
        for frame in parse_scene(text)["frames"]:
            shown = [value for reading in frame["readings"] for value, _ in reading["values"]]
            assert not [value for value in shown if re.search(r"[-−]0(\.0*)?(?![\d.])", value)]


def assert_every_chart_exports_with_its_labels_and_data(app):
    charts = [chart for shown in frames_on(app) for chart in figures_of(*shown)]
    assert len(app.test.selectbox(key="chart").options) == len(charts) > 0
    for chart in charts:
        svg = files.still(chart, "svg")
        assert ElementTree.fromstring(svg).tag.endswith("svg")
        axes = [value for name, value in chart.layout.items() if name[1:].startswith("axis")]
        for text in filter(None, map(heading, [chart.layout, *axes])):
            assert f"<!-- {text} -->" in svg.decode().replace("&#x27;", "'")
        assert_the_csv_holds_all_of(chart)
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


@pytest.mark.thorough(
    except_for=["/?lam=8&compare=linear", "/perception?view=gaussian", "/allocation?a=4"]
)
@pytest.mark.parametrize("link", VIEWS)
def test_every_chart_exports_with_its_labels_and_data(open_app, link):
    app = open_app.at(link, export=1).finish_jobs()
    assert_every_chart_exports_with_its_labels_and_data(app)
    assert_no_negative_zero(app)
    for shown in frames_on(app):
        assert not [name for chart in figures_of(*shown) for name in lines_under_the_limit(chart)]


def test_a_straight_stroke_on_a_logarithmic_axis_is_caught_under_the_limit():
    distortions = np.linspace(0.01, 1, 200)
    limit = bound_curve(Bound("R(D)", distortions, 1 - distortions), 0.01)
    measured = line(([0.02, 0.9], [1.0, 0.12]), "#000000", name="codec")
    figure = layout(xaxis=log_axis("D", (0.01, 1)))
    assert lines_under_the_limit(Chart([limit, measured], figure)) == ["codec"]
    assert not lines_under_the_limit(Chart([limit, *joined_by_turns(measured)], figure))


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


def test_the_csv_holds_what_the_hover_shows(open_app):
    cells, curves = figures_of(*next(frames_on(open_app(lam=8))))
    lams = [float(row["λ"]) for row in rows_of(curves) if row["series"] == "NTC"]
    assert lams == list(engine.source("banana").ladder())
    points = [row for row in rows_of(cells) if row["series"] == "code points"]
    shares, bits = (
        np.array([row[name] for row in points], float)
        for name in ("probability", "code length (bits)")
    )
    assert shares.sum() == pytest.approx(1, abs=1e-4)
    assert shares @ bits == pytest.approx(engine.evaluate(engine.load("banana-ntc-8")).rate, 1e-3)


def offered_chart(app, monkeypatch):
    """The chart behind the download buttons."""
    offered = {}
    monkeypatch.setattr(panel, "_button", lambda *given: offered.update({given[0]: given[3]}))
    app.run()
    return offered["CSV"].args[0]


@pytest.mark.thorough
def test_exports_hold_the_step_on_screen(open_app, monkeypatch):
    app = open_app(source="painted", method="ecvq", lam=3, size="small", export=1)
    app.finish_jobs().press("Train").finish_jobs()
    app.test.selectbox(key="chart").select(1)
    steps = [frame["value"] for frame in app.scene()["replay"]["frames"]]
    for count in (len(steps), 2):
        app.test.query_params["replay"] = f"{steps[count - 1]:g}"
        chart = offered_chart(app, monkeypatch)
        costs = [row for row in rows_of(chart) if row["series"] == "J of your ECVQ"]
        assert [float(row["x"]) for row in costs] == steps[:count]
        assert costs[0]["x_quantity"] == "Step"
    assert b"<!-- Step -->" in files.still(chart, "svg")


def test_exports_hold_a_live_frame_and_leave_out_hidden_series():
    def frame(name):
        return Frame(2, [Chart([line(([0], [0]), "#000000", name=name)])])

    scene = Scene("", [Chart([line(([0], [0]), "#000000", name="rival")])], [frame("finished")])
    view = Exportable({"lam": scene.to_json()}, {"lam": as_json(frame("learning"))})
    (shown,) = frames_on_screen(view, {"lam": 2})
    assert [row["series"] for row in rows_of(*figures_of(*shown))] == ["rival", "learning"]
    assert [row["series"] for row in rows_of(*figures_of(*shown, "rival"))] == ["learning"]


def test_text_stays_text():
    name = "=cmd($\\nonsense$) &lt;b&gt;"
    chart = Chart([line(([-1, 1], [1, 2]), "#000000", name=name)], layout(**legend()))
    row = rows_of(chart)[0]
    assert (row["series"], row["x"]) == ("'=cmd($\\nonsense$) <b>", "-1")
    assert b"nonsense" in files.still(chart, "svg")


@pytest.mark.thorough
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
