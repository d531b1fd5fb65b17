from fractions import Fraction

import numpy as np
import pytest

from engine.figures.export.resolving import figures_of
from pages.common.shell import as_text
from tests.pages.common.test_export import rows_of
from tests.pages.test_code import frames_on


def inner_chart(app):
    return figures_of(*next(frames_on(app)))[1]


def test_a_typed_message_is_coded_and_kept_in_the_address(open_app):
    app = open_app("coding")
    app.test.text_input(key="message").set_value("abracadabra")
    assert app.run().test.session_state.url_current == {"message": "abracadabra"}
    (bits,) = app.readings(11)["Their 23 bits"]  # the textbooks' figure
    words = {row["letter"]: row["word"] for row in rows_of(inner_chart(app))}
    assert "".join(map(words.get, "abracadabra")) == bits
    app.test.text_input(key="message").set_value("")
    assert app.run().test.session_state.url_current == {}


def test_intervals_stay_exact_beyond_a_floats_digits(open_app):
    app = open_app("coding", coder="arithmetic", message="abcdefghijklmnopqrst")
    bits = "".join(list(app.readings(20).values())[1]).strip()
    last = rows_of(inner_chart(app))[-1]
    assert Fraction(last["start"]) <= Fraction(int(bits, 2), 2 ** len(bits)) < Fraction(last["end"])
    assert float(Fraction(last["end"]) - Fraction(last["start"])) * 20**20 == pytest.approx(1, 0.01)


def test_ans_gets_no_letter_for_nothing(open_app):
    app = open_app("coding", coder="ans", message="a" * 10 + "b" * 10)
    assert "Their 25 bits" in app.readings(20)  # one a letter, and five for the start


def test_a_message_stays_text(open_app):
    text = "<b>*$a$*</b>&`[x](y)"
    app = open_app("coding", coder="ans", message=text)
    assert app.readings(20)["Symbols"] == [text]
    notes = [note["text"] for note in inner_chart(app).layout["annotations"]]
    assert {"<b>&lt;</b>", "<b>&amp;</b>"} <= set(notes)
    assert as_text(text) in app.test.caption[1].value


@pytest.mark.parametrize(
    ("text", "cause"), [("ab" * 11, "22 characters"), ("aaa", "two different"), ("a\tb", "U+0009")]
)
def test_an_unusable_message_stays_in_its_box_with_the_cause(open_app, text, cause):
    app = open_app("coding", message=text)
    assert cause in app.test.warning[0].value
    assert app.test.text_input(key="message").value == text
    assert len(app.scene()["frames"]) == 12


def test_a_dragged_value_changes_the_picks_on_both_sides_of_it(open_app):
    app = open_app("coding", view="lattices", part="trellis", dragged=-1.4)
    chart = figures_of(*next(frames_on(app)))[0]
    drawn = {trace.get("name"): trace for trace in chart.data}
    assert min(drawn["changed"]["x"]) < 6 < max(drawn["changed"]["x"])
    assert app.readings(-1.4)["Other picks changed"] == [str(len(drawn["changed"]["x"]))]
    picks, offered = drawn["picked"]["y"], np.reshape(drawn["offered"]["y"], (12, 4))
    assert all(pick in four for pick, four in zip(picks, offered, strict=True))
    error = np.mean(np.square(np.subtract(picks, drawn["value"]["y"])))
    assert app.readings(-1.4)["Trellis's error"] == [f"{error:.3f}"]


def test_the_released_link_still_opens_the_lattices_which_the_trellises_join(open_app):
    app = open_app("coding", view="lattices", step=0.35)
    gaps = figures_of(*next(frames_on(app)))[2]
    (bars,) = (trace for trace in gaps.data if trace["type"] == "bar")
    assert len(bars["x"]) == 8
    assert (np.diff(bars["x"]) < 0).all()
