import json

import numpy as np
import pytest

import engine
from engine.figures.export.resolving import parse_scene
from engine.sweeps.example import example_path


def test_the_example_shows_means_and_their_spread_over_seeds(open_app):
    app = open_app("sweeps", source="mixture", table=1)
    chart = parse_scene(app.stage()["scene"])["charts"][0]
    (ntc,) = (trace for trace in chart["data"] if trace.get("name") == "NTC")
    points = engine.load_sweep(example_path()).points
    wanted = ("mixture", "ntc", 32)
    rates = [p.rate for p in points if (p.trial.source, p.trial.method, p.trial.lam) == wanted]
    assert len(rates) == 5
    assert ntc["y"][-1] == pytest.approx(np.mean(rates))
    assert ntc["error_y"]["array"][-1] == pytest.approx(np.std(rates, ddof=1), rel=1e-4)
    assert len(app.test.table[0].value) == 24


def test_an_odd_unfinished_file_opens_and_its_text_stays_text(open_app, tmp_path, monkeypatch):
    fields = json.loads(example_path().read_bytes())
    point, trial = fields["points"][0], {"source": "mnist:folder=/<b>", "seed": 0}
    points = [
        point | {"trial": trial | {"method": "<a href='x'>new</a>", "lam": 1}},
        point | {"trial": trial | {"method": "bince", "lam": 2}, "distortion": None},
        point | {"trial": trial | {"method": "pca", "bits": 64}, "distortion": 0},
    ]
    (tmp_path / "mine.json").write_text(json.dumps(fields | {"points": points, "planned": 5}))
    (tmp_path / "other.json").write_text("[]")
    monkeypatch.setenv("RATESCOPE_DATA", str(tmp_path))
    app = open_app("sweeps", sweep="mine.json")
    assert "2 of 5 runs are not done" in app.test.warning[0].value
    assert len(app.scene()["charts"]) == 3
    assert "<a " not in app.stage()["scene"]
    assert "is not a file that" in open_app("sweeps", sweep="other.json").test.error[0].value
