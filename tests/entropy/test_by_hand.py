import itertools
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from engine.entropy import by_hand

MODELS = st.lists(st.integers(1, 200), min_size=2, max_size=6)


@pytest.mark.parametrize("kind", ["huffman", "arithmetic", "ans"])
@pytest.mark.parametrize("model", [(1, 8, 14, 8, 1), (99, 1), (3, 5, 7, 11, 13, 17)])
def test_lengths_agree_with_constrictions_within_two_words(kind, model):
    shares = np.array(model) / sum(model)
    symbols = np.random.default_rng(0).choice(len(model), 1000, p=shares).tolist()
    written, read = by_hand.library_coded(kind, symbols, model)
    assert read == symbols
    assert len(by_hand.bits_of(kind, symbols, model)) == pytest.approx(8 * len(written), abs=64)


@given(MODELS)
def test_huffmans_words_are_the_shortest_prefix_code(model):
    words = by_hand.huffman_words(model)
    assert not any(a.startswith(b) for a, b in itertools.permutations(words, 2))
    allowed = itertools.combinations_with_replacement(range(1, len(model)), len(model))
    costs = [
        np.dot(sorted(model)[::-1], lengths)
        for lengths in allowed
        if sum(2.0**-length for length in lengths) <= 1
    ]
    assert np.dot(model, list(map(len, words))) == min(costs)


@given(MODELS, st.lists(st.integers(0, 1), min_size=1, max_size=30))
def test_the_arithmetic_and_ans_bits_decode(model, symbols):
    below = np.cumsum([0, *model]).tolist()
    bits, read = by_hand.bits_of("arithmetic", symbols, model), []
    point = Fraction(int(bits, 2), 2 ** len(bits))
    for _ in symbols:
        read.append(max(i for i in range(len(model)) if below[i] <= point * below[-1]))
        point = (point * below[-1] - below[read[-1]]) / model[read[-1]]
    assert read == symbols

    state = int(by_hand.bits_of("ans", symbols, model), 2)
    for symbol in symbols[::-1]:
        rounds, slot = divmod(state, below[-1])
        assert below[symbol] <= slot < below[symbol + 1]
        state = rounds * model[symbol] + slot - below[symbol]
    assert state == 1
