import math

import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st

import engine
from engine import RatescopeError
from engine.codecs.methods.ecvq import cheapest_cells
from engine.codecs.methods.ntc import NtcArchitecture
from engine.device import resolve_device, seeded_generator
from engine.experiments.rebuild import missing_assets
from engine.theory.sawbridge import entropy_distortion
from engine.training.adam import FlatAdam
from engine.training.methods.ecvq import cell_sums
from engine.training.mlp.ensemble import Batch, Ensemble
from engine.training.rounding import noisy_round, soft_round, soft_round_inverse
from tests.helpers import BEST_COST, real_point

META = torch.device("meta")


@pytest.mark.thorough(except_for=["banana-2-"])
@pytest.mark.parametrize("method", ["ntc", "ecvq"])
@pytest.mark.parametrize(("source", "lam"), [(s, lam) for s in BEST_COST for lam in BEST_COST[s]])
def test_default_training_comes_near_the_best_known_cost(source, method, lam):
    x = engine.source(source).held_out(400_000, seed=11)
    rate, distortion = real_point(engine.train(source, method, lam=lam), x)
    allowed = 0.015 if (source, method, lam) == ("banana", "ntc", 32) else 0.01
    assert rate + lam * distortion == pytest.approx(BEST_COST[source][lam], rel=allowed)


@pytest.mark.parametrize("lam", BEST_COST["gaussian"])
def test_the_linear_codec_is_optimal_for_a_scalar_gaussian(lam):
    x = engine.source("gaussian").held_out(400_000, seed=11)
    rate, distortion = real_point(engine.train("gaussian", "linear", lam=lam), x)
    assert rate + lam * distortion == pytest.approx(BEST_COST["gaussian"][lam], rel=0.01)


@pytest.mark.thorough
def test_the_sawbridge_does_not_collapse_at_high_lambda():
    codec = engine.train("sawbridge", "ntc", lam=200, seed=1, size="small")
    rate, distortion = real_point(codec, engine.source("sawbridge").held_out(10_000))
    assert rate > 4
    assert rate - entropy_distortion(distortion) < 0.15


@given(st.floats(-20, 20), st.floats(0.5, 5))
def test_soft_rounding_can_be_undone(value, sharpness):
    y = torch.tensor(value, dtype=torch.float64)
    assert soft_round_inverse(soft_round(y, sharpness), sharpness) == pytest.approx(value, abs=1e-9)


def test_annealing_runs_from_uniform_noise_to_rounding():
    y = torch.tensor([0.1, -1.8, 2.95], dtype=torch.float64)
    noise = torch.tensor([0.3, -0.2, 0.1], dtype=torch.float64)
    assert torch.allclose(noisy_round(y, noise, 1e-3), y + noise, atol=1e-5)
    assert torch.allclose(noisy_round(y, noise, 30), y.round(), atol=0.03)


def test_flat_adam_follows_torchs_adam():
    target = torch.arange(6.0).reshape(2, 3)
    ours, theirs = (torch.nn.Parameter(torch.ones(2, 3)) for _ in range(2))
    flat = FlatAdam([(ours, 0.1)], betas=(0.8, 0.9))
    reference = torch.optim.Adam([theirs], lr=0.1, betas=(0.8, 0.9))
    for _ in range(20):
        flat.step((ours - target - 0.5).pow(4).sum())
        reference.zero_grad()
        (theirs - target - 0.5).pow(4).sum().backward()
        reference.step()
    assert torch.allclose(ours, theirs, atol=1e-4)


@pytest.mark.parametrize("sharpness", [0, 3])
def test_a_training_step_runs_on_the_meta_device(sharpness):
    model = Ensemble([1, 2], 3, NtcArchitecture(inputs=3, latents=2, hidden=(8,)), 1.0, META)
    batch = Batch(torch.empty(3, 16, device=META), torch.empty(3, 16, device=META))
    optimiser = FlatAdam((parameter, 0.1) for parameter in model.parameters())
    optimiser.step(model.loss(batch, sharpness, seeded_generator(0, META)).sum())
    assert optimiser.values.is_meta
    assert model.rounded_cost(model.analyse(batch), batch).is_meta


def test_a_lloyd_step_runs_on_the_meta_device():
    x, points = torch.empty(9, 2, device=META), torch.empty(4, 2, device=META)
    cells = cheapest_cells(x, points, torch.empty(4, device=META))
    assert all(part.is_meta for part in cell_sums(x, cells, 4))


def test_auto_prefers_cuda_then_mps(monkeypatch):
    monkeypatch.delenv("RATESCOPE_DEVICE", raising=False)
    monkeypatch.setattr(torch.cuda, "device_count", lambda: 1)
    for cuda, mps, expected in [(True, True, "cuda"), (False, True, "mps"), (False, False, "cpu")]:
        monkeypatch.setattr(torch.cuda, "is_available", lambda cuda=cuda: cuda)
        monkeypatch.setattr(torch.backends.mps, "is_available", lambda mps=mps: mps)
        assert resolve_device("auto").type == expected


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"method": "zip"}, "Unknown method 'zip'"),
        ({"lam": None}, "needs lam"),
        ({"bits": 4}, "given lam and bits"),
        ({"method": "pca"}, "needs bits"),
        ({"method": "pca", "lam": None, "bits": 4.5}, "whole number"),
        ({"lam": 0}, "for lam"),
        ({"lam": math.nan}, "for lam"),
        ({"seed": -1}, "for seed"),
        ({"size": "huge"}, "Unknown size"),
        ({"device": "abacus"}, "not available"),
        ({"stepz": 3}, "Unknown setting 'stepz'"),
        ({"latents": 5}, "2 dimensions"),
    ],
)
def test_bad_settings_name_their_cause(settings, cause):
    with pytest.raises(RatescopeError, match=cause):
        engine.train(**{"source": "banana", "method": "ntc", "lam": 1} | settings)


def test_a_rebuild_resumes_and_reproduces_the_shipped_codec(tmp_path):
    codec, portrait = missing_assets(tmp_path, None, "gaussian-ecvq-8")
    codec.build()
    assert [asset.path for asset in missing_assets(tmp_path, None, "gaussian-ecvq-8")] == [
        portrait.path
    ]
    rebuilt, shipped = (engine.evaluate(engine.load(c)) for c in (codec.path, "gaussian-ecvq-8"))
    assert rebuilt.cost == pytest.approx(shipped.cost, rel=0.002)
