"""The one kind of layer that the convolutional codec is built from."""

import numpy as np
import torch
from numpy.lib.stride_tricks import sliding_window_view
from torch import Tensor, nn
from torch.nn import functional

ONE, WEIGHT_UNIT, LARGEST = 2**7, 2**9, 2.0**14
_EXACT_IN_FLOAT32 = 0.99 * 2**24 / (ONE * WEIGHT_UNIT)


class Layer(nn.Module):
    """A convolution over (n, h, w, channels), or with a `side` of 1 a dense layer over any rows.

    Its weight is a plain matrix, which is what Muon takes.
    """

    is_exact = False
    """If so, inputs and outputs are whole numbers of 1/ONE, and weights of 1/WEIGHT_UNIT."""

    def __init__(self, inputs: int, outputs: int, side: int = 1, is_last: bool = False) -> None:
        """A last layer starts at zero, so that its network starts as no change at all."""
        super().__init__()
        self.side, self.is_last = side, is_last
        self.weight = nn.Parameter(torch.zeros(outputs, side * side * inputs))
        self.bias = nn.Parameter(torch.zeros(outputs))

    def forward(self, x: Tensor) -> Tensor:
        if self.is_exact:
            return torch.from_numpy(self._exactly(x.numpy()))
        if self.side == 1:
            return functional.linear(x, self.weight, self.bias)
        kernel = self.weight.unflatten(1, (self.side, self.side, -1)).permute(0, 3, 1, 2)
        convolved = functional.conv2d(x.permute(0, 3, 1, 2), kernel, self.bias, 1, self.side // 2)
        return convolved.permute(0, 2, 3, 1)

    def _exactly(self, x: np.ndarray) -> np.ndarray:
        """The same to the last bit in whatever order the sums are taken, since none is rounded."""
        places, reach = x.shape[:-1], self.side // 2
        if reach:
            padded = np.pad(x, [(0, 0), (reach, reach), (reach, reach), (0, 0)])
            x = np.moveaxis(sliding_window_view(padded, (self.side, self.side), (1, 2)), 3, 5)
        rows, weight, bias = (
            x.reshape(-1, self.weight.shape[1]),
            self.weight.numpy(),
            self.bias.numpy(),
        )
        # No partial sum exceeds this (Cauchy–Schwarz). Float64 holds any, but takes twice as long.
        norms = [np.einsum("ij,ij->i", one, one).max(initial=0) ** 0.5 for one in (rows, weight)]
        is_small = norms[0] * norms[1] + np.abs(bias).max() < _EXACT_IN_FLOAT32
        found = rows @ (ONE * weight.T).astype(np.float32 if is_small else np.float64)
        found += ONE * bias
        np.rint(found, out=found)
        found *= 1 / ONE
        found = found if is_small else found.clip(-LARGEST, LARGEST).astype(np.float32)
        return found.reshape(*places, len(self.bias))


def detail(x: Tensor) -> Tensor:
    """(n, h, w, channels) less the mean of each place's four neighbours; edges repeat."""
    tall = torch.cat([x[:, :1], x, x[:, -1:]], 1)
    wide = torch.cat([x[:, :, :1], x, x[:, :, -1:]], 2)
    return x - (tall[:, :-2] + tall[:, 2:] + wide[:, :, :-2] + wide[:, :, 2:]) / 4
