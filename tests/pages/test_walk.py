"""The quick part of `benchmarks/walking.py`: every view, and a few seeded moves from each."""

import random
from unittest import mock

import pytest

from benchmarks.walking import Move, Walk, held_jobs
from pages.common import jobs
from pages.common.navigation import PAGES


@pytest.fixture
def submitted(open_app):  # which closes the job queue afterwards
    with held_jobs() as held:
        yield held


@pytest.mark.thorough(
    except_for=[
        "coding",
        "entropy",
        "invariance",
        "perception",
        "photographs",
        "sawbridge",
        "sweeps",
        "check",
        "lessons",
    ]
)
@pytest.mark.parametrize("page", PAGES)
def test_a_walk_meets_no_error_and_starts_no_long_work(submitted, page):
    walk = Walk(page, submitted)
    for view in walk.views():
        if submitted:
            assert page == "allocation", view  # every other page opens on stored results
        elif page != "lessons" and view != {"source": "upload"}:
            assert walk.app.session_state["exportable"].scenes, view
        assert not walk.app.toast, view
        walk.wander(3, random.Random(f"{page} {view}"))
    assert not walk.problems


@pytest.mark.parametrize(
    ("page", "query", "button"),
    [
        ("sawbridge", {"jumps": "2"}, "ask_variant"),
        ("entropy", {"view": "rounding", "seed": "7"}, "ask_gaps"),
        ("invariance", {"seed": "8", "trained": "10"}, "Train all three now"),
        ("perception", {"further": "1", "weight": "0.1", "trained": "0.1"}, "Train"),
    ],
)
def test_an_address_that_names_a_run_waits_for_its_button(submitted, page, query, button):
    walk = Walk(page, submitted)
    walk.open(query)
    assert not submitted
    assert any("about" in caption.value for caption in walk.app.caption)
    walk.take(Move("button", button))
    started = set(submitted)
    assert started
    walk.take(Move("address", "maths", "1"))
    assert set(submitted) == started
    assert not walk.problems


@pytest.mark.parametrize(
    "query", [{"source": "mnist", "method": "ecvq"}, {"source": "sawbridge", "jumps": "4"}]
)
def test_a_ladder_of_minutes_waits_for_its_button(submitted, query):
    walk = Walk("explore", submitted)
    walk.open(query)
    assert {job.method for job in submitted} <= {"linear"}
    walk.take(Move("button", "ask_ladders"))
    assert len({job.lam for job in submitted if job.method != "linear"}) > 5
    assert not walk.problems


def test_the_walk_finds_the_controls_and_tells_the_way_to_a_fault(submitted):
    walk = Walk("sawbridge", submitted)
    walk.open({})
    ends = {Move("address", "lam", "8"), Move("address", "lam", "800"), Move("toggle", "all", True)}
    assert ends | {Move("address", "code", "1")} <= set(walk.moves())
    with mock.patch.object(jobs, "is_asked_for", return_value=True):
        walk.take(Move("selectbox", "jumps", "4"))
    with mock.patch.object(jobs, "results_on_request", side_effect=KeyError):
        walk.take(Move("toggle", "stationary", True))
    unasked, fault = walk.problems
    assert unasked == "/sawbridge? → jumps = 4: starts SweepJob unasked"
    assert "stationary = True: Ratescope hit a fault" in fault
