import numpy as np
import pytest
import torch

from engine.entropy.layers import LARGEST, ONE, WEIGHT_UNIT, Layer


@pytest.mark.parametrize("side", [1, 3])
@pytest.mark.parametrize("scale", [30, 300, 1000, 30_000, 2_000_000])
def test_a_frozen_layer_is_whole_number_arithmetic(side, scale):
    """Inputs that line up with the weights make the largest sums, on both sides of float32's."""
    rng, layer = np.random.default_rng(scale), Layer(40, 5, side).requires_grad_(False)
    weight, bias = rng.integers(1, 200, layer.weight.shape), rng.integers(-99, 99, 5)
    x = rng.integers(scale, size=(1, 4, 6, 40))
    layer.weight[:], layer.bias[:] = (torch.tensor(one / WEIGHT_UNIT) for one in (weight, bias))
    layer.is_exact = True

    padded = np.pad(x[0], [(side // 2,) * 2] * 2 + [(0, 0)])
    taps = [[padded[i : i + side, j : j + side].ravel() for j in range(6)] for i in range(4)]
    expected = np.rint((np.array(taps) @ weight.T + ONE * bias) / WEIGHT_UNIT) / ONE
    found = layer(torch.tensor(x / ONE).float())[0].numpy()
    assert np.array_equal(found, expected.clip(-LARGEST, LARGEST))
