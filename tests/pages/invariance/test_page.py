import re

import numpy as np
import pytest

import engine
from engine.experiments.invariance.drawing import drawn_digit, posed
from engine.experiments.invariance.jobs import STANDARD_CODEC, vic_ladder
from engine.sources.painted import ALPHABET


def bits(readings):
    return [float(values[0].split()[0]) for values in readings.values()]


@pytest.mark.parametrize("invariance", ["rotation", "x-translation", "y-translation"])
def test_vic_needs_fewer_bits_than_the_standard_codec(open_app, invariance):
    standard, vic, _ = bits(open_app("invariance", invariance=invariance).readings(10))
    assert vic < standard - 0.5


@pytest.mark.thorough
def test_live_training_replaces_the_stored_cells(open_app):
    app = open_app("invariance")
    before = app.scene()["frames"][4]["charts"][1]["data"]
    app.press("Train all three").finish_jobs()
    assert app.scene()["frames"][4]["charts"][1]["data"] != before
    assert bits(app.readings(10))[1] == pytest.approx(2.27, abs=0.15)


def test_a_drawn_digits_bits_agree_with_its_hex_and_vic_needs_fewer(open_app):
    app = open_app("invariance", view="draw")
    for frame in app.scene()["frames"]:
        readings = app.readings(frame["value"])
        for label, (text,) in readings.items():
            length, written = map(int, re.findall(r"\d+", text))
            assert written == 4 * len(label.split()[-1])
            assert length <= written <= length + 64
        standard, vic = bits(readings)
        assert vic < standard


def test_an_unturned_digit_costs_more_because_it_is_sharper():
    """Half a pixel's shift blurs the digit as a turn does, and a whole pixel's does not."""
    digit = drawn_digit("".join(f"g{row}M" for row in ALPHABET[10:55:2]))
    x = np.stack([posed(digit, 0, 0, 1, pixels / 28) for pixels in (0, 0.5, 1)])
    for name in (STANDARD_CODEC, vic_ladder()[0].name):
        unmoved, blurred, moved = engine.load(name).estimate_bits(x)
        assert blurred < min(unmoved, moved) - 5
