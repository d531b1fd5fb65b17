"""A report on two checkpoints, and the picture that a report opens with."""

import base64

import numpy as np
import pytest

import engine
from engine.checking.report.page import as_html
from engine.checking.report.rendering import differences_of


class Rounds:
    """To a step that depends on how bright the image is."""

    def __init__(self, dark, bright):
        self.steps = (dark, bright)

    def compress(self, x):
        step = self.steps[int(x.mean() > 0.5)]
        return np.rint(255 * x / step).astype(np.uint8).tobytes() + bytes([step])

    def decompress(self, stream):
        levels = np.frombuffer(stream[:-1], np.uint8).reshape(1, 64, 64, 3)
        return levels * np.float32(stream[-1] / 255)


def test_two_codecs_open_on_the_largest_regression_and_not_on_the_worst_image():
    noise = np.random.default_rng(0).integers(0, 96, (2, 64, 64, 3))
    images = (noise + np.reshape([16, 140], (2, 1, 1, 1))).astype(np.uint8)
    report = engine.check([Rounds(16, 3), Rounds(12, 7)], images, isolate=False, baselines=False)
    assert [verdict.codec for verdict in report.verdicts] == ["Rounds (1)", "Rounds (2)"]
    assert [verdict.rows[0].name for verdict in report.verdicts] == ["image 1"] * 2
    lost, gained = differences_of(report)
    # Rounding whole numbers to an odd step s gives an error of (s² − 1) / 12.
    change = float(lost["Rounds (2): change"].removesuffix(" dB"))
    assert change == pytest.approx(10 * np.log10(8 / 48), abs=0.15)
    assert lost["Name"] == "image 2" and gained["Rounds (2): change"].startswith("+")
    first = report.images[0]
    assert first.name == "image 2"
    assert [first.decodings[side - 1].codec for side in first.sides] == ["Rounds (1)", "Rounds (2)"]
    assert all(lost["Rounds (2): change"] in shown for shown in (as_html(report), str(report)))


def test_a_report_on_points_opens_with_the_picture_of_show():
    report = engine.check("banana-ecvq-8", isolate=False, baselines=False, limit=400)
    picture = base64.b64encode(engine.show("banana-ecvq-8", limit=400).png).decode()
    assert report.opening_picture() == picture and picture in as_html(report)
    assert picture not in report.without_pictures()
