import itertools

import numpy as np
import pytest
import torch

import engine
from engine.analysis.distances import Frechet, sliced_wasserstein, transport_cost
from engine.experiments.perception.jobs import (
    MIXING_LAMS,
    GaussianJob,
    MixingJob,
    TradeoffJob,
    end_to_end_codecs,
    universal_codecs,
)
from engine.experiments.perception.results import cost_of_universality
from engine.jobs.stored import shipped_result
from engine.theory.perception import distortion_at, mixed_distortion

NORMAL = torch.tensor(engine.source("gaussian:variances=1/1/1").held_out(20_000))


def test_frechet_distance_of_scaled_and_shifted_gaussians():
    other = NORMAL * torch.tensor([1, 2, 0.5]) + torch.tensor([3, 0, 0])
    assert Frechet(NORMAL)(other) == pytest.approx(9 + 1 + 0.25, rel=0.01)


def test_sliced_distance_of_a_scaled_gaussian():
    assert sliced_wasserstein(NORMAL, 1.5 * NORMAL.flip(0)) == pytest.approx(0.5, rel=0.02)


@pytest.mark.parametrize("dimensions", [1, 3])
def test_transport_matches_trying_every_pairing(dimensions):
    a, b = NORMAL[:6, :dimensions].numpy(), NORMAL[6:12, :dimensions].numpy()
    searched = min(np.mean((a - b[list(order)]) ** 2) for order in itertools.permutations(range(6)))
    assert transport_cost(a, b, torch.device("cpu")) == pytest.approx(searched, rel=1e-5)


def test_one_rescaled_representation_lands_on_the_curve_and_a_real_codec_behind_it():
    simulated = GaussianJob().final_result()
    for rate, ideal, real in zip(simulated.rates, simulated.ideal, simulated.real, strict=True):
        assert ideal.distortion == pytest.approx(distortion_at(rate, ideal.wasserstein), abs=0.012)
        assert real.rate == pytest.approx(rate, abs=0.015)
        assert (real.distortion > distortion_at(real.rate, real.wasserstein)).all()


@pytest.mark.parametrize(
    ("source", "lam"), [(s, lam) for s in MIXING_LAMS for lam in MIXING_LAMS[s]]
)
def test_sampling_the_cell_doubles_distortion_and_reaches_the_floor(source, lam):
    run = shipped_result(MixingJob(source=source, lam=lam))
    assert run.distortion == pytest.approx(run.distortion[0] * (1 + run.shares**2), rel=0.03)
    assert run.wasserstein[-1] < 2.5 * run.floor + 1e-3


def test_mixing_attains_the_theoretical_curve():
    run = MixingJob(source="gaussian", lam=2.8).final_result()
    assert run.distortion == pytest.approx(
        mixed_distortion(run.distortion[0], run.wasserstein), rel=0.04
    )


@pytest.mark.parametrize("bits", universal_codecs())
def test_realism_at_least_halves_both_frechet_distances(bits):
    scores = shipped_result(TradeoffJob(codec=universal_codecs()[bits].name))
    assert scores.pixels[-1] < scores.pixels[0] / 2
    assert scores.features[-1] < scores.features[0] / 2
    assert scores.entropy_coded_rate <= scores.rate + 0.03
    assert 0.4 < scores.identity[-1] < scores.original_identity


@pytest.mark.parametrize("record", end_to_end_codecs(), ids=lambda record: record.name)
def test_universality_costs_under_five_per_cent(record):
    rival = TradeoffJob(codec=record.name).final_result()
    assert rival.distortion == pytest.approx(
        shipped_result(TradeoffJob(codec=record.name)).distortion, rel=0.01
    )
    universal = shipped_result(TradeoffJob(codec=universal_codecs()[record.bits].name))
    for yardstick in ("features", "pixels"):
        assert cost_of_universality(universal, rival, yardstick) < 0.05
