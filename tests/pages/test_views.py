import re

import pytest


def number(text):
    return float(text.split()[0].rstrip("%").replace(",", "").replace("−", "-"))


def trace_names(chart):
    return {trace.get("name") for trace in chart["data"]}


@pytest.mark.parametrize("divergence", ["wasserstein", "kl"])
def test_the_gaussians_least_distortion_is_shannons(open_app, divergence):
    app = open_app("perception", view="gaussian", divergence=divergence)
    assert app.readings(0.1)["Least D"] == ["0.871"]
    for frame in app.scene()["frames"]:
        readings = app.readings(frame["value"])
        least = 2 ** (-2 * frame["value"])
        realistic = 2 - 2 * (1 - least) ** 0.5
        assert readings["Least D"] == [f"{least:.3f}"]
        assert readings["Price of realism"] == [f"× {realistic / least:.2f}"]


def test_ans_can_be_worked_by_hand_from_what_the_page_says(open_app):
    app = open_app("coding", coder="ans")
    rule = next(caption.value for caption in app.test.caption if "starts at" in caption.value)
    state, total = (int(re.search(find, rule)[1]) for find in (r"starts at (\d+)", r"(\d+)·⌊"))
    shares = {s: (int(f), int(c)) for s, f, c in re.findall(r"(\w) has f = (\d+), c = (\d+)", rule)}
    for count, letter in enumerate(app.readings(12)["Symbols"][0], start=1):
        f, c = shares[letter]
        step = f"{total} × {state // f:,} + {c} + {state % f}"
        state = total * (state // f) + c + state % f
        readings = app.readings(count)
        assert readings["The last step"] == [f"{step} = {state:,}"]
        assert readings[f"Their {state.bit_length()} bits"] == [f"{state:b}"]


def real_word(app):
    note = next(caption.value for caption in app.test.caption if "And back" in caption.value)
    in_hex, in_binary = re.findall(r"`(\w+)`", note)[:2]
    assert int(in_hex, 16) == int(in_binary, 2)
    return in_binary


def test_huffmans_real_word_is_the_shown_bits_from_the_right(open_app):
    app = open_app("coding")
    _, (bits,) = app.readings(12).values()
    assert real_word(app) == bits[::-1].zfill(32)


def test_the_arithmetic_coders_real_word_starts_as_the_shown_bits_do(open_app):
    app = open_app("coding", coder="arithmetic")
    _, (bits,) = app.readings(12).values()
    assert any("first 18 bits" in caption.value for caption in app.test.caption)
    assert real_word(app)[:18] == bits[:18]
    assert real_word(app)[18] != bits[18]


def test_realism_changes_the_pictures_and_says_when_it_blends(open_app):
    app = open_app("perception")
    titles = [frame["charts"][0]["layout"]["title"]["text"] for frame in app.scene()["frames"]]
    assert ["blend" in title for title in titles] == [index % 3 > 0 for index in range(len(titles))]
    faithful, realistic = app.readings(0), app.readings(100)
    assert faithful["Bits per digit"] == realistic["Bits per digit"]
    assert number(faithful["Bits per digit"][0]) < 5
    assert number(faithful["Distortion"][0]) < number(realistic["Distortion"][0])
    assert number(faithful["Legible"][0]) < number(realistic["Legible"][0])


def test_new_dither_changes_the_stream(open_app):
    def stream(app):
        return next(text.value for text in app.test.markdown if "SHA-256" in text.value)

    app = open_app("perception")
    before = stream(app)
    assert stream(app.press("New dither").finish_jobs()) != before


@pytest.mark.thorough
def test_a_further_decoder_joins_the_chart(open_app):
    app = open_app("perception").press("Train").finish_jobs()
    assert "yours" in trace_names(app.scene()["charts"][1])


def test_the_sawbridge_chart_holds_every_code_and_the_network_on_the_optimum(open_app):
    traces = open_app("sawbridge").scene()["charts"][0]["data"]
    opening = {one["name"] for one in traces if "name" in one and one.get("showlegend", True)}
    assert len(opening) == 5
    assert {"its hull: two used by turns", "KLT", "KLT, one joint table"} <= opening
    app = open_app("sawbridge", all=1)
    expected = {
        "H(Δ): the best for one path",
        "C/Δ, C = 0.313",
        "NTC",
        "learned linear",
        "optimal intervals",
        "DCT",
        "Daubechies-4, dithered",
    }
    assert expected <= trace_names(app.scene()["charts"][0])
    assert abs(number(app.readings(140)["Above H(Δ)"][0])) < 0.05


def test_a_sawbridge_variant_draws_no_optimum(open_app):
    app = open_app("sawbridge", stationary=1)
    assert "H(Δ): the best for one path" not in trace_names(app.scene()["charts"][0])


def test_one_number_recovers_the_path_and_the_klt_does_not(open_app):
    readings = open_app("sawbridge", view="path").readings(0.5)
    assert number(readings["Error from the mean"][0]) == 0
    assert number(readings["Error from the KLT"][0]) == pytest.approx(1 / (9.87 * 16), rel=0.1)


def test_misfit_turns_into_wasted_bytes(open_app):
    app = open_app("entropy")
    first, early, last = (number(app.readings(step)["Wasted"][0]) for step in (0, 30, 600))
    assert first > 20 > early > 1 > last


@pytest.mark.parametrize("query", [{}, {"grow": 0, "d": 1}])
def test_the_uncorrected_loss_changes_only_the_loss(open_app, query):
    corrected, app = (open_app("entropy", **query), open_app("entropy", **query))
    app.test.toggle(key="uncorrected").set_value(True)
    before, after = corrected.readings(600), app.run().readings(600)
    assert after["Knots"] == before["Knots"]
    assert after["With the corrected loss"] == before["Wasted"]
    if query:
        assert number(after["Wasted"][0]) > number(before["Wasted"][0])
