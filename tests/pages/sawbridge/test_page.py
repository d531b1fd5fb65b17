from pages.common import jobs


def test_every_code_chooses_what_a_variant_trains(open_app, monkeypatch):
    offered = []
    monkeypatch.setattr(jobs, "results_on_request", lambda wanted, *_: offered.append(wanted))
    app = open_app("sawbridge", jumps=2)
    app.test.toggle(key="all").set_value(True)
    app.run()
    few, every = ({job.code for job in wanted} for wanted in offered)
    assert few == {"klt", "klt-joint", "ntc"}
    assert every > few | {"dct", "learned"}


def test_every_code_stays_on_whatever_the_dither(open_app):
    app = open_app("sawbridge", jumps=2, dither="with")
    app.test.button_group(key="dither").set_value("both")
    assert app.run().run().test.toggle(key="all").value
