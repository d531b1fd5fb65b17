"""The number that a reading gives to a lesson's goal."""

import math

import pytest

from pages.common.stage import Reading


@pytest.mark.parametrize(
    ("given", "form", "text", "number"),
    [
        (2.9996, "{:.3f} bits", "3.000 bits", 3),
        (0.9512, "{:.1%}", "95.1%", 95.1),
        (-0.256, "{:+.2f} bit", "−0.26 bit", -0.26),
        (12345, "≥ {:,}", "≥ 12,345", 12345),
        (1.234e-5, "{:#.3g}", "1.23e-05", 1.23e-5),
        (0.45, "JPEG 2000 {:.2f}", "JPEG 2000 0.45", 0.45),
        (2, "{} of 8", "2 of 8", 2),
        (math.inf, "{:.2f} dB", "inf dB", None),
        (math.nan, "{:.2f}", "–", None),
        (None, "{:.2f}", "–", None),
    ],
)
def test_it_has_the_unit_and_the_digits_that_are_shown(given, form, text, number):
    reading = Reading.of("Label", given, form)
    assert (reading.values[0][0], reading.number) == (text, number)


def test_of_several_values_it_is_the_first():
    assert Reading.compared("Rate", [(1, "{}", "red"), (2, "{}", "blue")]).number == 1
