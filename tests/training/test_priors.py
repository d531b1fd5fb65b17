from contextlib import suppress
from functools import cache
from typing import get_args

import numpy as np
import pytest
import torch

import engine
from engine.analysis.rates import empirical_entropy, payload_bytes
from engine.errors import CollapseWarning
from engine.experiments.entropy.jobs import GapJob, PriorsJob, StepsJob
from engine.jobs.stored import shipped_result
from engine.training.priors import Prior, fit_prior
from tests.helpers import mutations, real_point, resealed

X = engine.source("banana").held_out(20_000)


@cache
def coded_with(prior):
    base = engine.load("banana-ntc-32", "cpu")
    with torch.device("meta"):  # a tensor made without naming its device would raise
        return engine.load(engine.with_prior(base, prior).to_bytes(), "cpu")


@pytest.mark.parametrize("prior", get_args(Prior))
def test_every_prior_writes_real_streams_of_the_same_symbols(prior):
    base, codec = engine.load("banana-ntc-32", "cpu"), coded_with(prior)
    x = np.vstack([X, [[500, -900]]]).astype(np.float32)
    data = codec.compress(x)
    assert np.array_equal(codec.decompress(data), base.decompress(base.compress(x)))
    assert len(data) - 32 == pytest.approx(codec.estimate_bits(x).sum() / 8, rel=0.005)
    allowed = 0.1 if prior == "hyperprior" else 0.01
    assert real_point(codec, X)[0] == pytest.approx(empirical_entropy(base.symbols(X)), rel=allowed)
    assert codec.decompress(codec.compress(X[:0])).shape == (0, 2)
    with pytest.raises(engine.RatescopeError, match="another codec"):
        base.decompress(data)
    for mutant in mutations(codec.compress(X[:50]), 100):
        with suppress(engine.RatescopeError):
            assert np.isfinite(codec.decompress(resealed(mutant), max_bytes=2**20)).all()


@pytest.mark.thorough
def test_a_hyperprior_trained_with_the_transforms_wins_on_photographs():
    settings = {"lam": 32_000, "latents": 16, "steps": 120}
    plain, joint = (
        engine.train("photos", "ntc", prior=p, **settings) for p in (None, "hyperprior")
    )
    assert joint.coder.kind == "hyperprior"
    assert not joint.transforms.log_gain.equal(plain.transforms.log_gain)
    assert engine.evaluate(joint).cost < engine.evaluate(plain).cost


@pytest.mark.thorough(except_for=["banana"])
@pytest.mark.parametrize("source", ["banana", "mnist"])
def test_the_piecewise_prior_is_within_one_per_cent_of_the_best_factorized(source):
    rates = {
        score.prior: score.real_bits for score in shipped_result(PriorsJob(source=source)).scores
    }
    assert rates["piecewise-linear"] <= 1.01 * min(rates["mixture"], rates["deep-factorized"])


def test_the_hyperprior_beats_any_factorized_prior_when_latents_share_a_scale():
    rng = np.random.default_rng(0)
    latents = (rng.normal(size=(12_000, 24)) * rng.choice([1, 6], (12_000, 1))).astype(np.float32)
    coder = fit_prior("hyperprior", torch.tensor(latents[:10_000])).coder
    symbols = np.rint(latents[10_000:]).astype(np.int32)
    assert 8 * payload_bytes(coder, symbols) / len(symbols) < empirical_entropy(symbols) - 3


@pytest.mark.thorough
def test_no_float_difference_can_derail_a_hyperprior_stream():
    sender = coded_with("hyperprior")
    data, expected = sender.compress(X), sender.symbols(X)
    assert all(array.dtype == np.int32 for array in sender.coder.arrays().values())

    receiver = engine.load(sender.to_bytes(), "cpu")
    for tensor in receiver.state_dict().values():
        tensor.mul_(1 + 1e-6 * torch.linspace(-1, 1, tensor.numel()).reshape(tensor.shape))
    torch.set_num_threads(3)
    try:
        assert np.array_equal(
            np.concatenate(list(receiver.coder.read(data[32:], len(X)))), expected
        )
        assert np.allclose(receiver.decompress(data), sender.decompress(data), atol=0.05)
    finally:
        torch.set_num_threads(1)
    alone = [receiver.coder.code_lengths(row[None])[0] for row in expected[:200]]
    assert np.array_equal(alone, sender.coder.code_lengths(expected)[:200])


def test_the_step_travels_in_the_stream():
    codec = engine.load("banana-ntc-32-variable")
    points = [engine.evaluate(codec, X, step=step) for step in (0.25, 0.5, 1, 2, 4)]
    assert [p.rate for p in points] == sorted((p.rate for p in points), reverse=True)
    assert [p.distortion for p in points] == sorted(p.distortion for p in points)
    assert points[0].rate - points[1].rate == pytest.approx(2, abs=0.1)  # one bit a latent
    for step, point in zip((0.25, 4), points[::4], strict=True):
        assert point.rate == pytest.approx(empirical_entropy(codec.symbols(X, step=step)), abs=0.03)


@pytest.mark.parametrize(
    ("name", "step", "cause"),
    [("banana-ntc-32", 2, "one step"), ("banana-ntc-32-variable", 0, "from 1/16")],
)
def test_an_unusable_step_is_refused(name, step, cause):
    with pytest.raises(engine.RatescopeError, match=cause):
        engine.load(name).compress(X, step=step)


def test_one_model_keeps_up_with_the_ladder_near_its_own_step():
    sweep = shipped_result(StepsJob(source="banana"))
    assert np.abs(sweep.excess()[(sweep.steps >= 1) & (sweep.steps <= 1.5)]).max() < 0.25


@pytest.mark.thorough
def test_annealing_closes_the_gap_that_noise_leaves():
    noise, annealed = (
        GapJob(source="gaussian", lam=2, rounding=r).final_result() for r in ("noise", "annealed")
    )
    assert abs(annealed.loss[-1] - annealed.real[-1]) < abs(noise.loss[-1] - noise.real[-1])
    assert annealed.real[-1] < noise.real[-1] + 0.01


def test_a_collapsed_run_says_so():
    with pytest.warns(CollapseWarning, match="collapsed"):
        codec = engine.train("sawbridge", "ntc", lam=400, latents=1, searches=False, steps=40)
    assert "collapsed" in engine.load(codec.to_bytes()).info.warning
