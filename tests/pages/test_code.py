"""The code under "Show the code" is run for every view, and must print the page's own figures.

Every number in a view's readings must be printed, to the digits that the page shows. A view with
no readings is checked the other way round: whatever its code prints must be on the page.
`benchmarks/shown_code.py` does the same for the views whose code needs minutes.
"""

import io
import re
from contextlib import redirect_stdout
from dataclasses import dataclass
from functools import partialmethod

import numpy as np
import pytest

import engine
from engine.experiments.invariance import digits
from engine.experiments.invariance.digits import DigitTask
from engine.figures.export.resolving import figures_of
from pages.common.content import snippets
from pages.common.content.exportable import frames_on_screen
from pages.common.shell import plain_text
from tests.helpers import assert_public


@dataclass(frozen=True)
class View:
    link: str
    unprinted: tuple[str, ...] = ()
    """How the labels start of readings that the code leaves out. Each needs a reason."""
    is_slow: bool = False
    """Whether its code trains for so long that only the benchmark runs it at full length."""


# Each view at its defaults, and with a slider moved or an option changed.
VIEWS = [
    View("/"),
    View("/?lam=8&compare=linear"),
    View("/?source=gaussian&method=ecvq"),
    View("/?source=sawbridge&lam=17"),
    View("/?source=mnist"),
    View("/?source=painted"),
    View("/?source=gaussian&dim=16&method=linear"),
    View("/allocation"),
    View("/allocation?a=4&pca_bits=16&rounded=1&bits=98&view=components"),
    View("/allocation?source=banana&view=records&record=7"),
    View("/allocation?source=banana&view=why&turn=45&step=5"),
    View("/photographs"),
    View("/photographs?bpp=1&against=WebP"),
    View("/photographs?against=JPEG XL&score=ssimulacra2"),
    View("/photographs?view=realism&realism=40&size=4", unprinted=("Their SHA",)),  # no figure
    View("/perception?view=photograph", unprinted=("Their SHA",)),
    View("/photographs?view=bits&bpp=0.15"),
    View("/sweeps", is_slow=True),
    View("/sweeps?source=mixture", is_slow=True),
    View("/coding"),
    View("/coding?coder=arithmetic&symbols=8"),
    View('/coding?coder=ans&message=it\'s "{1}" \\ quick fox'),
    View("/coding?view=skew"),
    View("/coding?view=skew&ones=20"),
    View("/coding?view=tables"),
    View("/coding?view=tables&step=1"),
    View("/coding?view=blahut"),
    View("/coding?view=blahut&iteration=5"),
    View("/coding?view=water"),
    View("/coding?view=water&level=0.5"),
    View("/coding?view=lattices"),
    View("/coding?view=lattices&step=1"),
    View("/coding?view=lattices&part=trellis"),
    View("/coding?view=lattices&part=trellis&dragged=0.7"),
    View("/entropy"),
    View("/entropy?d=2&rho=8&step=600"),
    View("/entropy?view=priors", is_slow=True),
    View("/entropy?view=priors&source=mnist", is_slow=True),
    View("/entropy?view=hyperprior", is_slow=True),
    View("/entropy?view=steps"),
    View("/entropy?view=steps&source=mnist&size=2.5"),
    View("/entropy?view=rounding", is_slow=True),
    View("/entropy?view=rounding&source=gaussian", is_slow=True),
    View("/invariance", is_slow=True),
    View("/invariance?view=digits", is_slow=True),
    View("/invariance?view=digits&all=1", is_slow=True),
    View("/invariance?view=draw"),
    View("/invariance?view=draw&turn=-15&zoom=0.8"),
    View("/invariance?view=coins"),
    View("/invariance?view=coins&flips=32"),
    View("/invariance?view=embeddings", is_slow=True),
    View("/perception"),
    View("/perception?bits=8&realism=100"),
    View("/perception?view=colour"),
    View("/perception?view=colour&realism=100"),
    View("/perception?view=rivals", is_slow=True),
    View("/perception?view=gaussian"),
    View("/perception?view=gaussian&rate=0.5&divergence=kl"),
    View("/perception?view=mixing"),
    View("/perception?view=mixing&source=gaussian&mix=1"),
    View("/sawbridge"),
    View("/sawbridge?lam=26"),
    View("/sawbridge?view=path"),
    View("/sawbridge?view=path&jump=0.5&terms=4"),
]
_NUMBER = re.compile(r"(?<![\w.])(-?\d+(?:,\d{3})*(?:\.(\d*))?(?:e([-+]?\d+))?)(%?)")


def figures_in(text):
    """Each number as (value, half a unit of its last digit, whether it is a percentage)."""
    return [
        (
            float(number.replace(",", "")),
            0.5 * 10.0 ** (int(power or 0) - len(decimals)),
            bool(mark),
        )
        for number, decimals, power, mark in _NUMBER.findall(text.replace("−", "-"))
    ]


def frames_on(app):
    state = app.test.session_state
    values = {name: state[name] for name in state.exportable.scenes if name in state}
    if "replay" in app.test.query_params:
        values["replay"] = state["step"]
    return frames_on_screen(state.exportable, values)


def code_on(app):
    return app.test.code[-1].value


def printed_by(code):
    with redirect_stdout(io.StringIO()) as output:
        exec(code, {})
    return output.getvalue()


def missing_from(printed, text):
    """The figures of `text` that no printed number rounds to. 5% may be printed as 0.05."""
    values = np.array([value for value, _, _ in figures_in(printed)])
    missing = []
    for value, rounding, is_percentage in figures_in(text):
        offered = np.append(values, 100 * values) if is_percentage else values
        # A little more than the rounding, since another processor's last bits differ.
        if not (np.abs(offered - value) <= 1.2 * rounding).any():
            missing.append(value)
    return missing


def _strangers(app, printed):
    """The printed fractions that are neither in the page's words nor in its charts."""
    page = app.test.session_state.exportable
    written = figures_in(" ".join(str(content) for _, content in page.blocks))
    drawn = [
        float(value)
        for shown in frames_on(app)
        for chart in figures_of(*shown)
        for trace in chart.data
        for letter in "xyz"
        for value in np.ravel(trace.get(letter, []))
        if isinstance(value, np.number)
    ]
    return [
        value
        for value, rounding, _ in figures_in(printed)
        if value != round(value)
        and not np.isclose(drawn, value, rtol=1e-4, atol=1.2 * rounding).any()
        and not any(abs(value - other) <= 1.2 * max(rounding, slack) for other, slack, _ in written)
    ]


def disagreements(app, printed, unprinted=()):
    """How what the code printed differs from the page, in words."""
    if not figures_in(printed):
        return ["The code prints no figure."]
    readings = [reading for _, frame in frames_on(app) for reading in frame["readings"]]
    if not readings:
        return [f"{value} is not on the page." for value in _strangers(app, printed)]
    return [
        f"{reading['label']}: {text} is not printed."
        for reading in readings
        for text, _ in reading["values"]
        if not reading["label"].startswith(unprinted) and missing_from(printed, text)
    ]


def assert_code_prints_the_page(app, unprinted=()):
    code = code_on(app)
    assert_public(code, "Show the code")
    printed = printed_by(code)
    found = disagreements(app, printed, unprinted)
    assert not found, "\n".join([*found, "", code, "", printed])


@pytest.mark.thorough(except_for=["/?lam=8&compare=linear", "/coding?view=skew&ones=20"])
@pytest.mark.parametrize("view", [v for v in VIEWS if not v.is_slow], ids=lambda view: view.link)
def test_the_code_prints_the_pages_figures(open_app, view):
    assert_code_prints_the_page(open_app.at(view.link, code=1).finish_jobs(), view.unprinted)


@pytest.fixture
def briefly(monkeypatch):
    """The digit runs and the sweep take minutes at full length."""
    train, sweep = engine.train, engine.sweep

    def short(source, method, *rest, **settings):
        is_long = method in ("vic", "bince", "features") or "prior" in settings
        return train(source, method, *rest, **settings | ({"steps": 10} if is_long else {}))

    def first_of_each(sources, methods, lams, seeds):
        return sweep(sources[0], methods, lams[0], seeds=seeds[0], size="small", workers=1)

    monkeypatch.setattr(engine, "train", short)
    monkeypatch.setattr(digits, "train", lambda *given, **more: train(*given, steps=5, **more))
    monkeypatch.setattr(digits, "_PROBE_ROWS", 200)
    monkeypatch.setattr(engine, "sweep", first_of_each)
    monkeypatch.setattr(DigitTask, "accuracies", partialmethod(lambda task, outputs: (0.1, 0.1)))


def _one_of_each(views):
    """Changing an option changes a slow view's figures, which a brief run cannot judge."""
    slow = [view for view in views if view.is_slow]
    return list({re.sub(r"[?&](?!view=).*", "", view.link): view for view in slow}.values())


@pytest.mark.thorough
@pytest.mark.parametrize("view", _one_of_each(VIEWS), ids=lambda view: view.link)
def test_slow_code_runs_when_its_training_is_cut_short(open_app, briefly, view):
    code = code_on(open_app.at(view.link, code=1).finish_jobs())
    assert_public(code, view.link)
    assert figures_in(printed_by(code))


@pytest.mark.thorough
def test_the_code_follows_a_rewound_replay(open_app):
    app = open_app(source="painted", method="ecvq", lam=3, size="small", code=1)
    app.finish_jobs().press("Train").finish_jobs()
    app.test.query_params["replay"] = f"{app.scene()['replay']['frames'][1]['value']:g}"
    assert "checkpoint.step" in code_on(app.run())
    assert_code_prints_the_page(app)


def open_table(open_app, folder, monkeypatch, page):
    """The page on a table in the server's data folder, with one column far wider than the rest."""
    rows = np.random.default_rng(0).normal(size=(1500, 4)) * [1, 2, 3000, 5]
    np.savetxt(folder / "table.csv", rows, delimiter=",", header="a,b,c,it's", comments="")
    monkeypatch.setenv("RATESCOPE_DATA", str(folder))
    monkeypatch.setattr(snippets, "YOUR_DATA", str(folder / "table.csv"))
    app = open_app(page, source="upload", code=1, **({} if page else {"method": "linear"}))
    next(box for box in app.test.selectbox if "data folder" in box.label).select("table.csv")
    app.run()
    while not any(button.label.startswith("Scale each") for button in app.test.button):
        assert not app.run().test.error
    return app


@pytest.mark.thorough
@pytest.mark.parametrize("page", [None, "allocation"])
def test_the_code_reads_a_table_as_the_page_did(open_app, tmp_path, monkeypatch, page):
    app = open_table(open_app, tmp_path, monkeypatch, page).press("Scale each column")
    app.test.session_state["dropped"] = ["it's"]
    assert """drop=("it's",), scale=True""" in code_on(app.run().finish_jobs())
    assert_code_prints_the_page(app)


@pytest.mark.thorough
def test_the_checks_code_prints_its_findings(open_app):
    app = open_app("check", code=1).finish_jobs()
    printed = printed_by(code_on(app))
    table = next(rows for kind, rows in app.test.session_state.exportable.blocks if kind == "table")
    for title, status in zip(table["Check"], table["Result"], strict=True):
        assert f"{plain_text(title)}: {plain_text(status)}" in printed


def test_a_figure_counts_as_printed_only_to_its_last_digit():
    assert not missing_from("7.2049 0.051 1200 -0.3", "7.20 bits, 5%, 1,200 cells, −0.30 dB")
    assert missing_from("7.21 26.2 0.3", "7.20 bits, 26.2, −0.3") == [7.2, -0.3]
