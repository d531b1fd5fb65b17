"""Nothing that a visitor chose or started is lost."""

from dataclasses import replace
from types import SimpleNamespace

import pytest
import streamlit as st
from streamlit.util import calc_hash

from engine.experiments.photographs.jobs import PhotoJob, RescoreJob
from engine.jobs.job import Status
from engine.jobs.stored import shipped_result
from pages.common import jobs, url_state
from pages.common.internals import runs


def address(app):
    return app.test.session_state["url_current"]


def follow(app, page, **query):
    """A link within the app. Those of the menu are bare."""
    app.test._page_hash = calc_hash(page)
    app.test.query_params = query
    return app.run()


def choose(app, name, value):
    app.test.segmented_control(key=name).set_value(value)
    return app.run()


def test_the_menu_brings_a_page_back_as_it_was_left_but_a_link_and_back_do_not(
    open_app, monkeypatch
):
    left = {"source": "mixture", "table": "1"}
    app = follow(open_app("sweeps", **left, present=1), "lessons")
    assert address(app) == {}
    assert address(follow(app, "sweeps")) == left
    assert not app.notices
    assert address(follow(follow(app, "lessons"), "sweeps", table="1")) == {"table": "1"}
    monkeypatch.setattr(runs, "is_from_history", lambda: True)
    assert address(follow(follow(app, "lessons"), "sweeps")) == {}


def test_a_view_comes_back_as_it_was_left_with_the_latest_of_what_it_shares(open_app):
    app = open_app("entropy", source="mnist", latent=2, d=3)
    shared = {"source": "mnist", "latent": "2"}
    assert address(choose(app, "view", "priors")) == {"view": "priors", **shared}
    choose(app, "latent", 3)
    assert address(choose(app, "view", "hyperprior")) == {"view": "hyperprior"}
    assert address(choose(app, "view", "fit")) == shared | {"latent": "3", "d": "3"}
    assert not app.notices


def test_a_late_message_from_the_browser_does_not_undo_a_click(open_app, monkeypatch):
    monkeypatch.setattr(st, "context", SimpleNamespace(url="http://localhost"))
    app = choose(open_app("sweeps", source="mixture"), "sweep", "new")
    app.test.query_params = {"source": "mixture"}
    assert address(app.run()) == {"sweep": "new"}
    monkeypatch.setattr(runs, "is_from_history", lambda: True)
    app.test.query_params = {"source": "mixture"}
    assert address(app.run()) == {"source": "mixture"}


def test_only_the_visitors_own_changes_count(monkeypatch):
    state, changes = {"view": "compare"}, []
    monkeypatch.setattr(st, "session_state", state)
    report = url_state.when_changed("view", changes.append)
    # By a control that has left the page; by a poll that overtook a click; then by two clicks.
    for value, is_poll in (("compare", False), ("bits", True), ("bits", False), ("compare", False)):
        monkeypatch.setattr(runs, "is_poll", lambda is_poll=is_poll: is_poll)
        state["view"] = value
        report()
        assert state["view"] == ("compare" if is_poll else value)
    assert changes == ["bits", "compare"]


def test_a_control_that_is_drawn_late_still_shows_the_links_value(open_app):
    query = {"sweep": "new", "seeds": 2, "lams": "3", "size": "large", "methods": "ecvq"}
    drawn = open_app("sweeps", source="gaussian", dim=2, **query).run().test
    assert drawn.number_input(key="seeds").proto.default == 2
    assert drawn.text_input(key="lams").proto.default == "3"
    for key, title in (("size", "Large"), ("several_methods", "ECVQ")):
        sent = drawn.segmented_control(key=key).proto
        assert [sent.options[index].content for index in sent.default] == [title]


class IdleQueue:
    """Notes who wants which job, and runs none."""

    def __init__(self):
        self.wanted = set()

    def submit(self, job, owner):
        self.wanted.add((job, owner))

    def stop(self, job, owner):
        self.wanted.discard((job, owner))

    def status(self, job):
        if result := shipped_result(job):
            return Status("done", 1.0, result=result)
        return Status("queued" if any(job == one for one, _ in self.wanted) else "absent")

    def warm_up(self, rehearsal=None):
        pass


@pytest.fixture
def queue(monkeypatch):
    idle = IdleQueue()
    monkeypatch.setattr(jobs, "queue", lambda: idle)
    return idle


def labels(app):
    return [button.label for button in app.test.button]


@pytest.mark.thorough(except_for=["sweeps"])
@pytest.mark.parametrize(
    ("page", "query", "button"),
    [
        ("sweeps", {"sweep": "new", "seeds": "2"}, "Train 16"),
        ("entropy", {"view": "rounding", "seed": "5"}, "Train with"),
        ("invariance", {}, "Train all three"),
        ("perception", {"further": "1"}, "Train"),
    ],
)
def test_training_goes_on_while_its_page_is_left(open_app, queue, page, query, button):
    app = open_app(page, **query).press(button)
    started = set(queue.wanted)
    assert "goes on" in follow(app, "lessons").notices[0]
    assert "Stop" in labels(follow(app, page))
    assert queue.wanted == started != set()
    follow(app, "lessons").press("Stop it")
    assert not queue.wanted
    assert "Resume" in labels(follow(app, page))


@pytest.mark.thorough
def test_a_sweep_outlasts_the_example_and_gives_way_to_another_with_a_word(open_app, queue):
    app = open_app("sweeps", sweep="new", seeds=2).press("Train 16")
    assert "Stop" in labels(choose(choose(app, "sweep", "example"), "sweep", "new"))
    first = set(queue.wanted)
    app.test.number_input(key="seeds").set_value(1)
    app.test.text_input(key="lams").set_value("3")
    assert "was stopped" in app.run().press("Train 2").notices[0]
    assert not first & queue.wanted


@pytest.mark.thorough
def test_work_that_a_view_started_by_itself_ends_with_it(open_app, queue):
    app = open_app("photographs", photo="cat")
    assert queue.wanted
    assert not follow(app, "lessons").notices
    assert not queue.wanted


@pytest.mark.parametrize("score", ["psnr", "ms-ssim"])
def test_the_slider_keeps_its_stop_while_the_rates_come_in(open_app, monkeypatch, score):
    gallery, usual = shipped_result(PhotoJob()), jobs.results
    rescored = shipped_result(RescoreJob(score="ms-ssim"))
    versions = tuple(one if index == 3 else () for index, one in enumerate(rescored.versions))
    so_far = {
        "psnr": {"photo": [replace(gallery, rates=gallery.rates[3:4])]},
        "ms-ssim": {"rescore": [replace(rescored, versions=versions)]},
    }[score]
    monkeypatch.setattr(
        jobs, "results", lambda wanted, slot, **more: so_far.get(slot) or usual(wanted, slot)
    )
    app = open_app("photographs", bpp=0.1, score=score)
    assert app.stage()["value"] == app.scene()["frames"][0]["value"] == 0.1
    said = " ".join(one.value for one in (*app.test.markdown, *app.test.caption))
    assert ("not yet coded" if score == "psnr" else "PSNR is shown until") in said
