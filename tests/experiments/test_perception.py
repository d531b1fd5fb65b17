import itertools

import numpy as np
import pytest
import torch

import engine
from engine.analysis.judges.distances import Frechet, sliced_wasserstein, transport_cost
from engine.experiments import from_scratch
from engine.experiments.perception.jobs import (
    FLOW_CODECS,
    MIXING_LAMS,
    GaussianJob,
    MixingJob,
    TradeoffJob,
    universal_codecs,
)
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


@pytest.mark.thorough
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


@pytest.mark.thorough
def test_the_flow_decoder_meets_the_targets_for_realism():
    flow = TradeoffJob(codec=FLOW_CODECS[4.75]).final_result()
    adversarial = shipped_result(TradeoffJob(codec=universal_codecs()[4.75].name))
    assert flow.original_sure >= 0.96
    assert flow.sure[-1] >= 0.9
    assert flow.features[-1] <= 0.3 * adversarial.features[-1]
    assert flow.distortion[-1] <= 2 * flow.distortion[0]
    assert np.diff(flow.distortion).max() < np.ptp(flow.distortion) / 3


@pytest.mark.thorough
def test_a_rival_shares_nothing_and_a_borrower_shares_its_whole_encoder():
    digits = engine.source("mnist")
    x, lender = digits.held_out(200), from_scratch(digits, 4.75, 0.03, steps=40)
    rival, borrower = (from_scratch(digits, 4.75, 0, 40, 1, given) for given in (None, lender))
    assert np.array_equal(borrower.symbols(x), lender.symbols(x))
    assert (rival.symbols(x) == lender.symbols(x)).mean() < 0.6
    assert np.mean((borrower.decompress(borrower.compress(x)) - x) ** 2) < x.var(0).mean()
