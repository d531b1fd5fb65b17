import pytest


def bits(readings):
    return [float(values[0].split()[0]) for values in readings.values()]


@pytest.mark.parametrize("invariance", ["rotation", "x-translation", "y-translation"])
def test_vic_needs_fewer_bits_than_the_standard_codec(open_app, invariance):
    standard, vic, _ = bits(open_app("invariance", invariance=invariance).readings(10))
    assert vic < standard - 0.5


def test_live_training_replaces_the_stored_cells(open_app):
    app = open_app("invariance")
    before = app.scene()["frames"][4]["charts"][1]["data"]
    app.press("Train all three").finish_jobs()
    assert app.scene()["frames"][4]["charts"][1]["data"] != before
    assert bits(app.readings(10))[1] == pytest.approx(2.27, abs=0.15)


@pytest.mark.parametrize("view", ["digits", "draw", "coins", "embeddings"])
def test_the_other_views_open_on_a_picture(open_app, view):
    app = open_app("invariance", view=view)
    assert not app.test.error
    assert len(app.scene()["frames"]) >= 3
