"""The user's latest input wins, however late the server's answers are."""

from urllib.parse import parse_qsl, urlsplit

import pytest
from playwright.sync_api import expect

pytestmark = pytest.mark.thorough

# Counts the answers on their way, so that a test can wait until none is left.
DELAY = """
window.delayed = 0;
window.WebSocket = class extends WebSocket {
  addEventListener(type, listener, ...rest) {
    const late = (event) => {
      window.delayed++;
      setTimeout(() => (window.delayed--, listener(event)), 600);
    };
    super.addEventListener(type, type === "message" ? late : listener, ...rest);
  }
};
"""
# The link, a control that changes the scene, what that puts in the URL, and the slider's name.
STAGES = [
    ("/", "ECVQ", {"method": "ecvq"}, "lam"),
    ("/allocation?view=components", "Banana", {"source": "banana"}, "bits"),
    ("/allocation?view=why", None, {}, "step"),
    ("/perception", "8", {"bits": "8"}, "realism"),
    ("/perception?view=gaussian", "KL divergence", {"divergence": "kl"}, "rate"),
    ("/perception?view=mixing", "Gaussian", {"source": "gaussian"}, "mix"),
    ("/sawbridge?all=1", "Without", {"dither": "without"}, "lam"),
    ("/sawbridge?view=path", "4", {"terms": "4"}, "jump"),
    ("/entropy", "MNIST", {"source": "mnist"}, "step"),
    ("/entropy?view=steps", "MNIST", {"source": "mnist"}, "size"),
    ("/invariance", "x-translation", {"invariance": "x-translation"}, "lam"),
    ("/invariance?view=digits", None, {}, "lam"),
    ("/invariance?view=coins", None, {}, "flips"),
    ("/invariance?view=embeddings", None, {}, "bits"),
]
DEFAULTS = {"/invariance?view=digits": 6000}  # which a URL leaves out


@pytest.fixture
def slow(page):
    with page.add_init_script(DELAY):
        yield page


def settled(page, stage):
    page.wait_for_function(
        "({ stage }) => !window.delayed && stage.cue.heard >= stage.stamp && !stage.pending",
        arg=stage.element_handle(),
    )
    return dict(parse_qsl(urlsplit(page.url).query))


@pytest.mark.parametrize(("link", "control", "expected", "name"), STAGES)
def test_a_move_before_the_answer_is_kept(slow, link, control, expected, name):
    slow.goto(link)
    slow.wait_for_selector('[data-test-script-state="notRunning"] .stage[data-shown]')
    stage = slow.locator(".stage:has(.stage-slider:visible)").last
    slider, box = stage.locator(".stage-slider"), stage.locator(".stage-value input")
    if control:
        slow.get_by_role("radio", name=control, exact=True).click()
    slider.press("Home")
    slider.press("ArrowRight")
    chosen = box.input_value()
    query = settled(slow, stage)
    if name in ("bits", "realism") and control:  # the new scene has other positions
        assert slider.input_value() in ("1", slider.get_attribute("max"))
        chosen = box.input_value()
    assert expected.items() <= query.items()
    assert float(query.get(name, DEFAULTS.get(link))) == float(box.input_value()) == float(chosen)
    expect(stage).to_have_attribute("data-shown", chosen)


def test_a_control_used_after_the_slider_wins_too(slow):
    slow.goto("/")
    stage = slow.locator(".stage[data-shown]")
    stage.locator(".stage-slider").press("Home")
    slow.get_by_role("radio", name="MNIST").click()
    expect(stage).to_have_attribute("data-shown", "2000")
    assert settled(slow, stage) == {"source": "mnist"}


def test_a_click_on_train_uses_the_value_just_typed(slow):
    slow.goto("/?source=gaussian&size=small")
    stage = slow.locator(".stage[data-shown]")
    stage.locator(".stage-value input").fill("3")
    slow.keyboard.press("Enter")
    slow.wait_for_function("window.delayed")
    slow.get_by_role("button", name="Train at").click()
    expect(stage.locator(".stage-replay")).to_contain_text("your NTC at λ = 3")
    assert settled(slow, stage)["lam"] == "3"
