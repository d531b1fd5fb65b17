"""Which codecs make a curve, and when two curves have a BD-rate."""

from contextlib import suppress

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import engine
from engine.analysis.comparison import Curve, extra_rate
from engine.checking import judging
from engine.checking.report import pictures
from engine.errors import DataError

X = np.random.default_rng(0).normal(size=(64, 4))


class Rounded:
    def __init__(self, step, kind="int8"):
        self.step, self.kind = step, kind

    def compress(self, x):
        return np.rint(x / self.step).astype(self.kind).tobytes()

    def decompress(self, data):
        return np.frombuffer(data, self.kind).reshape(-1, 4) * np.float32(self.step)


class Other(Rounded):
    pass


@pytest.fixture
def check(monkeypatch):
    monkeypatch.setattr(pictures, "_drawn", lambda *_: "")
    monkeypatch.setattr(judging, "opening_picture", lambda *_: "")
    return lambda codecs, **more: engine.check(codecs, X, isolate=False, baselines=False, **more)


def test_different_codecs_are_labelled_points_unless_they_are_joined(check):
    codecs = [Rounded(0.1), Rounded(0.5, "int16"), Other(0.3)]
    report = check(codecs)
    assert [curve.name for curve in report.curves] == ["Rounded (1)", "Rounded (2)", "Other"]
    assert not report.comparisons() and "ladder" not in {one.name for one in report.findings}
    traces = pictures.chart_of("", report.chart.plot).data
    assert [trace["text"] for trace in traces] == [curve.name for curve in report.curves]
    joined = check(codecs, join=True)
    assert [len(curve.points) for curve in joined.curves] == [3]
    assert "a rung that costs more" in joined.headline()


def test_sizes_of_one_model_are_a_curve_beside_another_codec(check):
    report = check([Other(0.3), Rounded(0.1), Rounded(0.2)])
    assert {curve.name: len(curve.points) for curve in report.curves} == {
        "Rounded (1) to Rounded (2)": 2,
        "Other": 1,
    }


@pytest.mark.parametrize(
    ("points", "why"),
    [
        ([(384, 4), (384, 5)], "fewer than two points"),
        ([(384, 4), (3072, 40)], "three are needed"),
        ([(384, 4), (400, 5), (3072, 40)], "no point between the rates 400 and 3,072"),
    ],
)
def test_few_or_distant_points_give_no_bd_rate(points, why):
    dense = Curve(name="", points=[(rate, 6 * rate / 384) for rate in range(200, 4000, 100)])
    sparse = Curve(name="", points=points)
    for pair in ((sparse, dense), (dense, sparse)):
        with pytest.raises(DataError, match=why):
            extra_rate(*pair)


steps = st.lists(st.tuples(st.floats(1.05, 4), st.floats(-2, 8)), min_size=3, max_size=6)


@settings(max_examples=150, deadline=None)
@given(steps, st.integers(3, 30), st.floats(0.001, 1))
@example([(2.9, 6.0)] * 3, 30, 0.01)  # a smooth curve through these bulges above their chords
def test_a_bd_rate_never_contradicts_a_chart_with_one_curve_above(steps, count, lift):
    rates, qualities = np.cumprod([s[0] for s in steps]), np.cumsum([s[1] for s in steps])
    finer = np.union1d(rates, np.linspace(rates[0], rates[-1], count))
    middle = Curve(name="", points=list(zip(rates, qualities, strict=True)))
    for side in (1, -1):
        heights = np.interp(finer, rates, qualities) + side * lift
        other = Curve(name="", points=list(zip(finer, heights, strict=True)))
        with suppress(DataError):
            assert side * extra_rate(other, middle) <= 0
        with suppress(DataError):
            assert side * extra_rate(middle, other) >= 0
