import pytest

from engine.files import APP_ROOT
from pages.common.course import all_lessons, parse_lesson
from pages.common.navigation import PAGES

LESSONS, PROBLEMS = all_lessons()
OWN = """title = "Mine, *with* stars é"
[[step]]
question = "What ![x](http://a.invalid/b.png)?"
link = "http://classroom.invalid:8501/entropy?view=priors"
notice = "This."
"""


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
        assert step.question in app.test.markdown[0].value.replace("\\", "")


def test_a_step_asks_before_it_answers(open_app):
    def shows_the_answer(app):
        return any("likeliest" in text.value for text in app.test.markdown)

    assert not shows_the_answer(open_app("lessons", tour="codes"))
    app = open_app("coding", lesson="codes")
    assert not shows_the_answer(app)
    assert not any("shorter words" in text.value for text in app.test.markdown)
    assert shows_the_answer(app.press("Show the answer"))
    assert any("shorter words" in text.value for text in app.test.markdown)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_teacher_adds_files_and_is_told_of_bad_ones(open_app, tmp_path, monkeypatch, encoding):
    monkeypatch.setenv("RATESCOPE_LESSONS", str(tmp_path))
    (tmp_path / "mine.toml").write_text(OWN, encoding, newline="\r\n")
    (tmp_path / "astray.toml").write_text(OWN.replace("entropy", "elsewhere"), "utf-8")
    (tmp_path / "broken.toml").write_text("title = ")
    (tmp_path / "unfinished.toml").write_text(OWN.partition("notice")[0], "utf-8")
    (tmp_path / "windows.toml").write_text(OWN, "cp1252")
    app = open_app("lessons", tour="mine")
    assert app.test.subheader[0].value == r"Mine\, \*with\* stars é"
    assert not any("![" in text.value for text in app.test.markdown)
    astray, broken, unfinished, windows = (w.value.replace("\\", "") for w in app.test.warning)
    assert "should lead to one of" in astray
    assert "broken.toml was left out. It is not TOML" in broken
    assert "'notice' is missing" in unfinished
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
