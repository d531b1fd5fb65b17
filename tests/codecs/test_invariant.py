import numpy as np
import pytest
import torch
from scipy.stats import entropy, norm

import engine
from engine.analysis.judges.probes import CellMeans, probe_accuracy
from engine.experiments.invariance.coins import code_coin_flips
from engine.experiments.invariance.jobs import DigitLadderJob, OptimumJob
from engine.experiments.invariance.plane import PlaneTask
from engine.experiments.invariance.results import rate_at_accuracy
from engine.invariances import INVARIANCES
from engine.jobs.stored import shipped_result
from engine.theory.scalar import optimal_scalar_quantizer

X = engine.source("banana").held_out(300_000)
CPU = torch.device("cpu")
# The invariant, and J of its optimal scalar quantizer at λ = 10.
TASKS = {
    "rotation": (lambda x: np.hypot(*x.T), 2.992),
    "x-translation": (lambda x: x[:, 1], 3.604),
    "y-translation": (lambda x: x[:, 0], 3.892),
}


def seeded():
    return torch.Generator().manual_seed(0)


@pytest.mark.parametrize("name", [name for name, one in INVARIANCES.items() if one.has_invariant])
def test_augmenting_moves_a_sample_but_not_its_invariant(name):
    invariance, x = INVARIANCES[name], torch.tensor(X[:500])
    moved, value = invariance.augment(x, (2,), seeded()), invariance.invariant(x)
    assert (moved != x).any(1).float().mean() > 0.4
    assert torch.allclose(invariance.invariant(moved), value, atol=1e-4)
    assert torch.allclose(invariance.invariant(invariance.canonical(value)), value, atol=1e-4)


def test_affine_warps_shift_as_far_as_the_paper_says_and_alignment_undoes_that():
    blob = torch.zeros(2000, 28, 28)
    blob[:, 12:16, 12:16] = 1

    def centres(rows):
        ink = rows.reshape(-1, 28, 28).sum(1)
        return ink @ torch.arange(28.0) / ink.sum(1) - 13.5

    warped = INVARIANCES["affine"].augment(blob.flatten(1), (28, 28), seeded())
    assert centres(warped).abs().max() == pytest.approx(0.25 * 28, abs=0.2)
    assert centres(INVARIANCES["affine"].aligned(warped, (28, 28))).abs().max() < 0.3


def test_same_label_swaps_stay_within_the_class():
    labels = torch.arange(300) % 3
    swapped = INVARIANCES["same-label"].augment(
        torch.arange(300.0)[:, None], (1,), seeded(), labels
    )[:, 0]
    assert torch.equal(swapped.long() % 3, labels)
    assert (swapped != torch.arange(300)).float().mean() > 0.9


@pytest.mark.parametrize("name", TASKS)
def test_dynamic_programming_matches_reference(name):
    rate, error = optimal_scalar_quantizer(TASKS[name][0](X), 10)
    assert rate + 10 * error == pytest.approx(TASKS[name][1], rel=0.003)


@pytest.mark.thorough(except_for=["rotation"])
@pytest.mark.parametrize("name", TASKS)
def test_vic_is_within_two_per_cent_of_the_optimum(name):
    invariant, optimum = TASKS[name]
    codec = engine.load(engine.train("banana", "vic", lam=10, invariance=name).to_bytes())
    data = codec.compress(X)
    cost = 8 * (len(data) - 32) / len(X) + 10 * np.mean(
        (invariant(codec.decompress(data)) - invariant(X)) ** 2
    )
    assert cost == pytest.approx(optimum, rel=0.02)
    assert engine.evaluate(codec, X).cost == pytest.approx(cost, rel=1e-4)


@pytest.mark.thorough
@pytest.mark.parametrize("name", TASKS)
def test_bince_cells_are_the_same_rings_and_stripes(name):
    codec, x = engine.train("banana", "bince", lam=2, invariance=name), X[:20_000]
    moved = INVARIANCES[name].augment(torch.tensor(x), (2,), seeded())
    assert (codec.symbols(x) == codec.symbols(moved)).mean() > 0.85
    value = torch.tensor(TASKS[name][0](x))[:, None]
    assert (CellMeans(codec, x, value).predict(x) - value).square().mean() < 0.05 * value.var()
    assert codec.decompress(codec.compress(x)).shape == (20_000, 1)
    assert engine.evaluate(codec, x).cost is None


def test_same_label_vic_sends_little_more_than_the_label():
    rng = np.random.default_rng(0)
    labels = rng.integers(4, size=4000)
    x = (8 * np.eye(4)[labels] + rng.normal(size=(4000, 4))).astype(np.float32)
    codec = engine.train(
        engine.source(x, labels=labels), "vic", lam=2, invariance="same-label", latents=1
    )
    data = codec.compress(x)
    assert 8 * (len(data) - 32) / len(x) < 2.3
    assert np.mean(codec.decompress(data).argmax(1) == labels) > 0.99


@pytest.mark.parametrize(
    ("source", "settings", "cause"),
    [
        ("banana", {}, "'invariance' is missing"),
        ("banana", {"invariance": "mirror"}, "Unknown invariance"),
        ("banana", {"invariance": "affine"}, "needs images"),
        ("gaussian", {"invariance": "rotation"}, "points in the plane"),
        ("banana", {"invariance": "same-label"}, "needs labels"),
    ],
)
def test_bad_settings_name_their_cause(source, settings, cause):
    with pytest.raises(engine.RatescopeError, match=cause):
        engine.train(source, "vic", lam=1, **settings)


def test_features_find_the_best_uniform_quantizer_in_each_dimension():
    def cost(step):
        """Of rounding a standard Gaussian to multiples of `step`, at λ = 8."""
        x = norm.ppf((np.arange(200_000) + 0.5) / 200_000)
        symbols = np.rint(x / step)
        counts = np.unique(symbols, return_counts=True)[1]
        return entropy(counts, base=2) + 8 * np.mean((x - step * symbols) ** 2)

    best = min(map(cost, np.arange(0.7, 1.5, 0.05)))
    source = engine.source("gaussian:variances=1/1/1/1")
    assert engine.evaluate(
        engine.train(source, "features", lam=4 * 8), source, samples=50_000
    ).cost == pytest.approx(4 * best, rel=0.005)


def test_only_the_mlp_probe_solves_xor():
    x = np.random.default_rng(0).normal(size=(3000, 2))
    labels = (x[:, 0] * x[:, 1] > 0) * 5
    parts = (x[:2000], labels[:2000]), (x[2000:], labels[2000:])
    assert (
        probe_accuracy(*parts, "linear", CPU, 200)
        < 0.7
        < 0.95
        < probe_accuracy(*parts, "mlp", CPU, 200)
    )


@pytest.mark.parametrize("flips", [16, 256])
def test_coin_flips_cost_n_bits_and_their_count_half_a_log(flips):
    coins = code_coin_flips(flips)
    assert coins.sequence_rate == pytest.approx(flips, abs=0.02)
    assert coins.count_rate == pytest.approx(0.5 * np.log2(np.pi * np.e * flips / 2), abs=0.05)
    assert coins.rates == pytest.approx(coins.count_entropy - coins.losses, abs=0.05)


def test_stored_digit_results_meet_their_targets():
    standard, vic = (shipped_result(DigitLadderJob(method=m)).points for m in ("ntc", "vic"))
    assert rate_at_accuracy(vic, 0.975) <= 50
    accuracy = min(max(point.accuracy for point in ladder) for ladder in (standard, vic))
    assert rate_at_accuracy(vic, accuracy) <= 0.6 * rate_at_accuracy(standard, accuracy)


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("name", "lam"), [("rotation", 1.4), ("rotation", 2), ("x-translation", 2)]
)
def test_bince_neither_collapses_nor_wastes_bits(name, lam):
    codec = engine.train("banana", "bince", lam=lam, invariance=name, seed=1)
    cells = PlaneTask(engine.source("banana"), name, CPU, 30_000).score(codec, None)
    best = shipped_result(OptimumJob(invariance=name))
    least = np.interp(np.log(cells.error), np.log(best.errors[::-1]), best.rates[::-1])
    assert cells.rate > 0.5
    assert cells.rate < least + (0.15 if lam == 2 else 0.6)


def test_the_rate_invariance_limit_of_a_gaussian_coordinate_is_shannons():
    task = PlaneTask(engine.source("gaussian:variances=4/1"), "x-translation", CPU, 50_000)
    optimum = task.optimum()
    for error in (0.5, 0.1, 0.02):
        assert optimum.bound.rate_at(error) == pytest.approx(-0.5 * np.log2(error), abs=0.02)


def test_rare_cells_do_not_inflate_a_fine_codecs_error():
    codec = engine.load("banana-linear-64")
    task = PlaneTask(engine.source("banana"), "y-translation", codec.device, count=5000)
    assert task.score(codec, None).error < 2 * engine.evaluate(codec).distortion
