import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest

import engine
from engine.files import APP_ROOT
from pages.common.content.formulas import as_html
from pages.common.navigation import PAGES
from pages.common.stage import shown_frame
from pages.common.teaching.course import all_lessons, parse_lesson
from pages.common.teaching.scripts import glossary
from tests.pages.lessons.answers import ANSWERS

LESSONS, PROBLEMS = all_lessons()
GOALS = [
    (name, number)
    for name, lesson in LESSONS.items()
    for number, step in enumerate(lesson.step, start=1)
    if step.goal
]
OWN = """title = "Mine, *with* stars é"
[[step]]
question = "What ![x](http://a.invalid/b.png)?"
link = "http://classroom.invalid:8501/entropy?view=priors"
notice = "This."
"""


def components_of(app):
    sent = (json.loads(component.proto.json) for component in app.test.get("bidi_component"))
    return [data for data in sent if isinstance(data, dict)]


def judged(frames, step):
    """Whether each frame meets the step's goal, by the JavaScript that judges it in the browser."""
    node = shutil.which("node")
    if node is None:
        hint = "no Node.js: install it to have the lessons' goals judged"
        (pytest.fail if os.environ.get("RATESCOPE_REQUIRE_BROWSER") else pytest.skip)(hint)
    asked = {
        "goal": [condition._asdict() for condition in step.conditions],
        "frames": [frame["readings"] for frame in frames],
    }
    command = [node, Path(__file__).with_name("judge.js")]
    return json.loads(subprocess.check_output(command, input=json.dumps(asked).encode()))


def test_the_lessons_cover_every_page():
    assert not PROBLEMS
    assert list(LESSONS)[:3] == ["1-cells", "codes", "2-the-bound"]
    visited = {step.page for lesson in LESSONS.values() for step in lesson.step}
    assert visited == set(PAGES) - {"lessons"}


@pytest.mark.parametrize("name", LESSONS)
def test_every_link_sets_exactly_its_state(open_app, name):
    for number, step in enumerate(LESSONS[name].step, start=1):
        app = open_app.at(step.link, lesson=name, at=number)
        assert (app.notices, list(app.test.error)) == ([], []), step.link
        for key, text in step.query.items():
            value = app.test.session_state[key]
            assert (value if isinstance(value, str) else f"{value:g}") == text, step.link
        assert step.question in [sent.get("question") for sent in components_of(app)]


@pytest.mark.parametrize(("name", "number"), GOALS)
def test_a_goal_is_not_met_at_the_start_and_can_be_reached(open_app, name, number):
    step = LESSONS[name].step[number - 1]
    state = open_app.at(step.link, lesson=name, at=number).test.session_state
    slider = step.evidence or next(iter(state.exportable.scenes))
    scene = json.loads(state.exportable.scenes[slider])
    at_start, *anywhere = judged([shown_frame(scene, state[slider]), *scene["frames"]], step)
    assert not at_start
    assert any(anywhere)


def test_most_steps_take_an_answer_or_a_goal_and_every_number_is_checked():
    steps = [step for lesson in LESSONS.values() for step in lesson.step]
    assert sum(step.answer is not None or bool(step.goal) for step in steps) >= 2 / 3 * len(steps)
    numeric = {
        (name, number)
        for name, lesson in LESSONS.items()
        for number, step in enumerate(lesson.step, start=1)
        if isinstance(step.answer, float)
    }
    assert numeric == set(ANSWERS)


@pytest.mark.parametrize(("name", "number"), ANSWERS)
def test_a_numeric_answer_is_the_engines(name, number):
    step = LESSONS[name].step[number - 1]
    assert ANSWERS[name, number]() == pytest.approx(step.answer, abs=step.within / 2)


def test_every_abbreviation_in_the_lessons_is_in_the_glossary():
    said = " ".join(lesson.model_dump_json() for lesson in LESSONS.values())
    defined = " ".join(glossary())
    assert [word for word in set(re.findall(r"\b[A-Z]{2,}\b", said)) if word not in defined] == []


def test_a_formula_is_drawn_and_cannot_carry_markup():
    assert as_html("From $5 to $6, <b>") == "From $5 to $6, &lt;b&gt;"
    assert "<msup><mi>x</mi><mn>2</mn></msup>" in as_html("$x^2$")
    hostile = r"$\text{<img src=x>} \href{http://a.invalid}{b} \style{color:red}{c}$ $\frac{<i>$"
    assert not re.search(r"<img|<i>|href=|style=", as_html(hostile))


@pytest.mark.parametrize(
    ("asking", "cause"),
    [
        ('choices = ["a", "b"]\nanswer = "c"', "one of its choices"),
        ('answer = "six"', "a number"),
        ('goal = { rate = "small" }', "such as"),
        ('goal = { rate = "< 1" }\nanswer = 1', "not both"),
        ('evidence = "a) { }"', "evidence"),
    ],
)
def test_a_step_that_cannot_be_answered_is_refused_with_its_cause(asking, cause):
    with pytest.raises(engine.RatescopeError, match=cause):
        parse_lesson((OWN + asking).encode())
    assert parse_lesson((OWN + "choices = [4, 6]\nanswer = 6").encode()).step[0].answer == "6"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_teacher_adds_files_and_is_told_of_bad_ones(open_app, tmp_path, monkeypatch, encoding):
    monkeypatch.setenv("RATESCOPE_LESSONS", str(tmp_path))
    (tmp_path / "mine.toml").write_text(OWN, encoding, newline="\r\n")
    (tmp_path / "astray.toml").write_text(OWN.replace("entropy", "elsewhere"), "utf-8")
    (tmp_path / "broken.toml").write_text("title = ")
    (tmp_path / "unfinished.toml").write_text(OWN.partition("link")[0], "utf-8")
    (tmp_path / "windows.toml").write_text(OWN, "cp1252")
    app = open_app("lessons", tour="mine")
    assert app.test.subheader[0].value == r"Mine\, \*with\* stars é"
    assert not any("![" in text.value for text in app.test.markdown)
    astray, broken, unfinished, windows = (w.value.replace("\\", "") for w in app.test.warning)
    assert "should lead to one of" in astray
    assert "broken.toml was left out. It is not TOML" in broken
    assert "'link' is missing" in unfinished
    assert "Save it as UTF-8" in windows


@pytest.mark.parametrize(
    ("link", "notice"),
    [
        ("/?source=kiwi", "source “kiwi” is not available here; showing banana"),
        ("/?source=painted&dabs=AB", "dabs “AB” is not available"),
        ("/?colour=red", "“colour” has no effect"),
        ("/sawbridge?view=path&jump=nan", "jump “nan” is not available"),
        ("/entropy?lesson=gone", "lesson “gone” is not available"),
        ("/entropy?lesson=6-entropy&at=99", "at “99” is not available"),
    ],
)
def test_a_bad_parameter_falls_back_with_one_notice(open_app, link, notice):
    app = open_app.at(link)
    assert [notice in text for text in app.notices] == [True]
    assert app.scene()["frames"]
    assert not app.run().notices


def test_a_second_link_keeps_nothing_of_the_first(open_app):
    app = open_app.at("/?method=ecvq")
    app.test.query_params.clear()
    app.test.query_params["source"] = "mnist"
    state = app.run().test.session_state
    assert (state["source"], state["method"], state["lam"]) == ("mnist", "ntc", 2000)


def test_a_name_that_two_pages_use_keeps_no_stale_value(open_app):
    app = open_app.at("/?source=mnist&lam=4000")
    for page, query in (
        ("entropy", {"view": "rounding"}),
        ("sweeps", {}),
        ("explore", {"lam": "8"}),
    ):
        app.test.switch_page(f"pages/{page}/page.py").query_params = query
        app.run()
    assert app.run().run().stage()["value"] == 8


def test_a_click_that_carries_an_outdated_url_loses_no_earlier_change(open_app):
    app = open_app()
    app.test.segmented_control(key="method").set_value("ecvq")
    app.run().test.query_params.clear()
    app.test.toggle(key="grid").set_value(True)
    assert app.run().test.session_state["url_current"] == {"method": "ecvq", "grid": "1"}


def test_the_lesson_in_the_docs_works(open_app):
    page = (APP_ROOT / "docs" / "teaching.md").read_text("utf-8")
    (step,) = parse_lesson(page.partition("```toml")[2].partition("```")[0].encode()).step
    assert not open_app.at(step.link).notices


@pytest.mark.parametrize(
    ("path", "page"),
    [
        ("/course/scope/entropy", "entropy"),
        ("/course/entropy/", "entropy"),
        ("/course/scope/", "explore"),
        ("/user/ada/proxy/8501", "explore"),
    ],
)
def test_a_link_copied_behind_a_prefix_names_its_page(path, page):
    assert parse_lesson(OWN.replace("/entropy", path).encode()).step[0].page == page
