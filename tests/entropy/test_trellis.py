import itertools

import numpy as np
import pytest
import torch

from engine.entropy.trellis.coder import TrellisCoder
from engine.entropy.trellis.fitting import fit_quantizer
from engine.entropy.trellis.quantizer import TrellisQuantizer
from engine.entropy.trellis.viterbi import cheapest_subsets
from engine.errors import FormatError, SettingError
from engine.theory.trellis import STATES, machine, multiples

LAM = 12


def normal(rows, columns=1, seed=0):
    return torch.randn(rows, columns, generator=torch.Generator().manual_seed(seed))


@pytest.fixture(scope="module")
def quantizer():
    """For a column at two bits, one beyond the search's grid, and one that is not worth a bit."""
    return fit_quantizer(normal(4000, 3) * torch.tensor([1, 20, 0.01]), LAM, 8, rounds=2)


def with_states(quantizer, states):
    coder = TrellisCoder(quantizer.coder.tables, states, quantizer.coder.is_plain)
    return TrellisQuantizer(quantizer.levels, coder, LAM)


def every_path(states, length):
    """The subsets (2^length, length) that each sequence of parities passes through."""
    parities = np.array(list(itertools.product((0, 1), repeat=length)))
    state, subsets = np.zeros(len(parities), int), []
    for parity in parities.T:
        subsets.append(2 * parity + machine(states).quantizer[state])
        state = machine(states).following[state, parity]
    return np.stack(subsets, 1)


@pytest.mark.parametrize("states", STATES)
@pytest.mark.parametrize("length", [1, 2, 12])
def test_the_search_finds_the_cheapest_of_all_paths(states, length):
    costs, paths = np.random.default_rng(0).random((4, length, 20)), every_path(states, length)
    best = paths[costs[paths, np.arange(length)].sum(1).argmin(0)]
    assert np.array_equal(cheapest_subsets(torch.tensor(costs), states).T, best)


@pytest.mark.parametrize("is_weighted", [False, True])
def test_no_other_symbols_cost_less_than_those_found(quantizer, is_weighted):
    symbols = np.arange(-400, 400, dtype=np.int32)[:, None].repeat(3, 1)
    symbols[:, quantizer.coder.is_plain] &= ~1
    points, bits = quantizer.levels(torch.tensor(symbols)), quantizer.coder.code_lengths(symbols)
    for seed in range(10):
        values = normal(4, 3, seed) * torch.tensor([1, 3, 0.01])
        # The search sees a value as the middle of its sixteenth of a step.
        centres, cell = quantizer.levels.centres, quantizer.levels.steps / 16
        values = centres + (((values - centres) / cell).floor() + 0.5) * cell
        weights = (normal(4, 3, seed + 10) * 0.3 * is_weighted).exp()
        errors = (LAM * (values - points[:, None]) ** 2).numpy()
        costs = bits[:, None] + weights.numpy() * errors
        offered = (bits[:, None] + errors).reshape(-1, 4, 4, 3).argmin(0, keepdims=True)
        by_subset = np.take_along_axis(costs.reshape(-1, 4, 4, 3), offered, 0)
        by_subset = by_subset[0].transpose(0, 2, 1).reshape(4, 12)
        least = by_subset[every_path(8, 12), np.arange(12)].sum(1).min()
        found = quantizer.search(values, weights if is_weighted else None).numpy()
        assert np.take_along_axis(costs, found[None] + 400, 0).sum() == pytest.approx(
            least, abs=1e-3
        )


@pytest.mark.parametrize(("states", "distance"), [(4, 9), (8, 10), (32, 13), (256, 16)])
def test_paths_lie_as_far_apart_as_ungerboeck_published(states, distance):
    following, quantizers = machine(states).following, machine(states).quantizer
    apart = np.array([[0, 4], [1, 1]])[quantizers]  # squared steps from the path of zeros
    least = np.full(states, np.inf)
    least[following[0, 1]] = 4
    for _ in range(40):
        np.minimum.at(least, following[1:], least[1:, None] + apart[1:])
    assert min(least[0], 4**2) == distance  # points of one subset are four steps apart


@pytest.mark.parametrize(
    ("states", "rows"), [(8, 0), (8, 1), (4, 2), (8, 87), (32, 1001), (256, 700)]
)
def test_bytes_give_back_the_symbols_at_their_price(quantizer, states, rows):
    trellis = with_states(quantizer, states)
    symbols = trellis.search(normal(rows, 3, 1) * torch.tensor([1, 20, 0.01])).numpy()
    payload = trellis.coder.write([symbols])
    coder = TrellisCoder.from_arrays(trellis.coder.arrays())
    assert np.array_equal(np.concatenate([symbols[:0], *coder.read(payload, rows)]), symbols)
    assert 8 * len(payload) == pytest.approx(coder.code_lengths(symbols).sum(), abs=40)


def test_blocks_follow_each_other(quantizer, monkeypatch):
    monkeypatch.setattr("engine.entropy.trellis.coder._BLOCK_VALUES", 300)
    symbols = quantizer.search(normal(250, 3)).numpy()
    blocks = list(quantizer.coder.read(quantizer.coder.write([symbols]), 250))
    assert [len(block) for block in blocks] == [100, 100, 50]
    assert np.array_equal(np.concatenate(blocks), symbols)


def test_outliers_are_coded_as_finely_as_the_rest(quantizer):
    values = normal(200, 3) * 3000
    symbols = quantizer.search(values)
    (read,) = quantizer.coder.read(quantizer.coder.write([symbols.numpy()]), 200)
    assert (
        (quantizer.levels(torch.tensor(read)) - values).abs() < 3 * quantizer.levels.steps
    ).all()


def test_it_beats_every_scalar_quantizer_of_a_gaussian():
    fitted, values = fit_quantizer(normal(20_000), LAM, 8, rounds=3), normal(30_000, seed=1)
    symbols = fitted.search(values)
    rate = 8 * len(fitted.coder.write([symbols.numpy()])) / len(values)
    error = (fitted.levels(symbols) - values).square().mean()
    assert 0.05 < rate - np.log2(float(values.var() / error)) / 2 < 0.125  # theirs is 0.25


def test_levels_begin_at_the_multiples_of_the_step(quantizer):
    symbols = np.arange(100, 108, dtype=np.int32)[:, None].repeat(3, 1)
    assert multiples(symbols[:, 0]).tolist() == [100, 99, 102, 101, 104, 103, 106, 105]
    for far in (symbols, -symbols):
        assert np.array_equal(
            quantizer.levels.in_steps(torch.tensor(far))[:, 0], multiples(far)[:, 0]
        )


def test_other_numbers_of_states_are_refused(quantizer):
    with pytest.raises(SettingError, match="4, 8, 32 or 256 states, not 16"):
        machine(16)
    with pytest.raises(FormatError, match="trellis"):
        TrellisCoder.from_arrays(quantizer.coder.arrays() | {"states": np.array([16])})
