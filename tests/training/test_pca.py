"""PCA at its best."""

import numpy as np
import pytest

import engine


@pytest.mark.parametrize(("source", "bits"), [("mnist", 98), ("mnist", 392), ("banana", 9)])
def test_no_fixed_number_of_bits_does_better(source, bits):
    x = engine.source(source).held_out(500)

    def error(width):
        codec = engine.train(source, "pca", bits=bits, component_bits=width)
        return np.mean((codec.decompress(codec.compress(x)) - x) ** 2)

    assert error("auto") <= 1.02 * min(map(error, (1, 2, 3, 4, 5, 6, 7, 8, 9, 12, 32)))


def test_the_default_is_still_the_papers():
    assert engine.train("mnist", "pca", bits=392).widths == (32,) * 12
