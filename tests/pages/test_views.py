import pytest


def number(text):
    return float(text.split()[0].rstrip("%").replace(",", "").replace("−", "-"))


def trace_names(chart):
    return {trace.get("name") for trace in chart["data"]}


@pytest.mark.parametrize(
    ("page", "query"),
    [
        *(
            ("perception", {"bits": b, "yardstick": y})
            for b, y in [(6, "pixels"), (8, "sliced"), (10, "critic")]
        ),
        *(("perception", {"view": "gaussian", "divergence": d}) for d in ("wasserstein", "kl")),
        *(
            ("perception", {"view": "mixing", "source": s})
            for s in ("banana", "gaussian", "sawbridge")
        ),
        ("perception", {"decoders": "adversarial"}),
        ("sawbridge", {"dither": "with"}),
        *(
            ("entropy", {"view": v, "source": s})
            for v in ("fit", "priors", "steps")
            for s in ("banana", "mnist")
        ),
        ("entropy", {"view": "rounding", "source": "banana", "lam": 8}),
    ],
)
def test_every_view_opens_on_a_finished_picture(open_app, page, query):
    app = open_app(page, **query)
    assert not app.test.error
    assert not app.test.toast
    assert "Stop" not in [button.label for button in app.test.button]
    assert app.scene()["frames"]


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


def test_a_further_decoder_joins_the_chart(open_app):
    app = open_app("perception").press("Train").finish_jobs()
    assert "yours" in trace_names(app.scene()["charts"][1])


def test_the_sawbridge_chart_holds_every_code_and_the_network_on_the_optimum(open_app):
    opening = trace_names(open_app("sawbridge").scene()["charts"][0]) - {None}
    assert len(opening) == 5
    assert {"its hull: two used by turns", "KLT", "KLT, one joint table"} <= opening
    app = open_app("sawbridge", all=1)
    expected = {
        "H(Δ): the best quantizer",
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
    app = open_app("sawbridge", stationary=1).press("Stop")
    assert "H(Δ): the best quantizer" not in trace_names(app.scene()["charts"][0])


def test_one_number_recovers_the_path_and_the_klt_does_not(open_app):
    readings = open_app("sawbridge", view="path").readings(0.5)
    assert number(readings["Error from the mean"][0]) == 0
    assert number(readings["Error from the KLT"][0]) == pytest.approx(1 / (9.87 * 16), rel=0.1)


def test_misfit_turns_into_wasted_bytes(open_app):
    def waste(step, **query):
        return number(open_app("entropy", **query).readings(step)["Wasted"][0])

    assert waste(0) > 20 > waste(30) > 1 > waste(600)
    assert waste(600, uncorrected=1, rho=12, d=1) >= waste(600, grow=0, rho=12, d=1)
