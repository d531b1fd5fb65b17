"""The whole course by keys alone, in one visit: each step arrives on what the last one left."""

import pytest
from playwright.sync_api import expect

from pages.common.teaching.course import all_lessons
from tests.browser.looking import COVERED, CRAMPED, PHONE, come_to_rest, lasting

pytestmark = pytest.mark.thorough

LESSONS = all_lessons()[0]
STEPS = [step for lesson in LESSONS.values() for step in lesson.step]
GUIDE, NEXT, EASEL = ".st-key-lesson_guide", ".st-key-lesson_next a", ".st-key-easel"


def is_painting(step):
    return step.query.get("source") == "painted"


def tab_to(page, target, key="Tab"):
    for _ in range(40):
        if target.evaluate("(node) => node.matches(':focus')"):
            return
        page.keyboard.press(key)
    pytest.fail(f"{key} does not reach {target} at {page.url}")


def arrive(page, step):
    expect(page.locator(GUIDE)).to_contain_text(step.question)
    come_to_rest(page)


def answer(page, step):
    """Returns how the verdict should start."""
    guide = page.locator(GUIDE)
    if is_painting(step):
        tab_to(page, page.locator(".easel canvas"))
        page.keyboard.press("Space")
        return "✓ Done"
    if isinstance(step.answer, float):
        tab_to(page, guide.get_by_label("Your answer"))
        page.keyboard.type(f"~{step.answer:g}\n")
        return "✓ Right"
    label = step.answer or ("Show the answer" if step.goal else "Done")
    tab_to(page, guide.get_by_role("button", name=label, exact=True))
    page.keyboard.press("Enter")
    return "✓ Right" if step.answer else "" if step.goal else "✓ Done"


def hidden_parts(page, step, is_stacked=False):
    """Of the verdict, the way on and the evidence."""
    name, parts = step.evidence, {f"{GUIDE} .lesson-row": 30, NEXT: 30}
    if is_painting(step):
        parts[EASEL] = 300
    if name:
        parts[f".st-key-stage_{name} .stage, .st-key-{name}"] = 300
    elif not (is_painting(step) and is_stacked):
        parts |= {".stage-charts": 200, ".stage-bar:not([hidden]), .stage-charts": 100}
    expect(page.locator("html")).to_have_attribute("data-lesson", "explained")
    return lasting(page, COVERED, parts)


def start(page, suffix=""):
    page.goto(f"{STEPS[0].link}&lesson={next(iter(LESSONS))}&at=1{suffix}")


def test_a_clicker_presents_every_step_with_its_evidence(page):
    start(page, "&present=1")
    faults = []
    for step in STEPS:
        arrive(page, step)
        page.keyboard.press("PageDown" if step.is_prediction else "b")
        faults += hidden_parts(page, step)
        page.keyboard.press("PageDown")
    assert not faults


@pytest.mark.parametrize("is_phone", [True, False], ids=["phone", "laptop"])
def test_a_student_finishes_every_step_beside_its_evidence(page, is_phone):
    """A phone has least room for both, so it takes the whole course, and a laptop one lesson."""
    steps = STEPS if is_phone else next(iter(LESSONS.values())).step
    if is_phone:
        page.set_viewport_size(PHONE)
    start(page)
    faults = []
    for step in steps:
        arrive(page, step)
        verdict = answer(page, step)
        expect(page.locator(f"{GUIDE} .lesson-row")).to_contain_text(verdict)
        faults += hidden_parts(page, step, is_stacked=is_phone)
        faults += lasting(page, CRAMPED) if is_phone else []
        tab_to(page, page.locator(NEXT), "Shift+Tab" if is_painting(step) else "Tab")
        page.keyboard.press("Enter")
    assert not faults
    page.goto("/lessons")
    expect(page.get_by_text(f"{len(steps)} of {len(STEPS)} steps done")).to_be_attached()
