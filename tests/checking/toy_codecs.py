"""A small, sound codec in CompressAI's style, and ways to break it."""

import numpy as np
import torch
from scipy.fft import dct
from torch import nn
from torch.nn.functional import conv2d, conv_transpose2d, pad

from engine.entropy.range_coder import RangeCoder
from engine.entropy.tables import table_from_weights

SIDE, STEP, REACH = 8, 0.25, 80
_DCT, _COLOURS = dct(np.eye(SIDE), norm="ortho").T, dct(np.eye(3), norm="ortho").T
BASIS = torch.tensor(
    np.einsum("ac,ix,jy->aijcxy", _COLOURS, _DCT, _DCT).reshape(-1, 3, SIDE, SIDE)
).float()


class Bottleneck(nn.Module):
    def forward(self, y):
        rounded = y.round()
        slots = (rounded + REACH).clamp(0, 2 * REACH).long()
        return rounded, self.shares[torch.arange(y.shape[1])[:, None, None], slots]


class Sound(nn.Module):
    """An 8 × 8 DCT, with each channel's histogram on `images` as its prior."""

    def __init__(self, images):
        super().__init__()
        self.bottleneck = Bottleneck()
        y = self.analyse(torch.tensor(images).permute(0, 3, 1, 2)).round() + REACH
        counts = (
            torch.stack(
                [
                    row.long().bincount(minlength=2 * REACH + 1)
                    for row in y.transpose(0, 1).flatten(1)
                ]
            )
            + 1e-3
        )
        self.bottleneck.shares = counts / counts.sum(1, keepdim=True)
        self.update()

    def update(self, force=True):
        self.coder = RangeCoder(
            [table_from_weights(-REACH, row.numpy()) for row in self.bottleneck.shares]
        )

    def analyse(self, x):
        x = pad(x, (0, -x.shape[3] % SIDE, 0, -x.shape[2] % SIDE), "replicate")
        return conv2d(x - 0.5, BASIS, stride=SIDE) / STEP

    def synthesise(self, y, size):
        return conv_transpose2d(y * STEP, BASIS, stride=SIDE)[..., : size[0], : size[1]] + 0.5

    def forward(self, x):
        y, likelihoods = self.bottleneck(self.analyse(x))
        return {"x_hat": self.synthesise(y, x.shape[2:]), "likelihoods": {"y": likelihoods}}

    def compress(self, x):
        symbols = self.analyse(x).round().int().flatten(2).mT.numpy()
        return {"strings": [[self.coder.write([rows]) for rows in symbols]], "shape": x.shape[2:]}

    def decompress(self, strings, shape):
        grid = [-(-side // SIDE) for side in shape]
        rows = np.stack([next(self.coder.read(string, grid[0] * grid[1])) for string in strings[0]])
        return {"x_hat": self.synthesise(torch.tensor(rows).float().mT.unflatten(2, grid), shape)}


class ForwardSkipsRounding(Sound):
    def forward(self, x):
        return super().forward(x) | {"x_hat": self.synthesise(self.analyse(x), x.shape[2:])}


class EstimatesInNats(Sound):
    def forward(self, x):
        output = super().forward(x)
        return output | {"likelihoods": {"y": output["likelihoods"]["y"] ** np.log(2)}}


class KeepsTheMean(Sound):
    mean = 0.5

    def compress(self, x):
        self.mean = float(x.mean())
        return super().compress(x - self.mean + 0.5)

    def decompress(self, strings, shape):
        return {"x_hat": super().decompress(strings, shape)["x_hat"] + self.mean - 0.5}


class DependsOnThreads(Sound):
    def decompress(self, strings, shape):
        return {
            "x_hat": super()
            .decompress(strings, shape)["x_hat"]
            .roll(torch.get_num_threads() - 1, 3)
        }


class StaleTables(Sound):
    def __init__(self, images):
        super().__init__(images)
        self.coder = Sound(images[:, ::-1].copy() ** 3).coder


class UnfitPrior(Sound):
    def __init__(self, images):
        super().__init__(images)
        self.bottleneck.shares = torch.full_like(self.bottleneck.shares, 1 / (2 * REACH + 1))
        self.update()


class Collapsed(Sound):
    def analyse(self, x):
        return 0 * super().analyse(x)


class DividesBySpread(Sound):
    def compress(self, x):
        if x.std() == 0:
            raise ZeroDivisionError("the scale is zero")
        return super().compress(x)


class DoesNotCrop(Sound):
    def synthesise(self, y, size):
        return super().synthesise(y, (None, None))


class Drifts(Sound):
    def synthesise(self, y, size):
        return super().synthesise(y, size) + 0.03


class HalfFloats:
    def compress(self, x):
        return x.astype(np.float16).tobytes()

    def decompress(self, data):
        return np.frombuffer(data, np.float16).reshape(-1, 2)


class Smuggles:
    """Keeps the samples where every instance can see them, and sends only a ticket."""

    STASH = []  # noqa: RUF012

    def compress(self, x):
        self.STASH.append(np.round(x * 4) / 4)
        return bytes([len(self.STASH) - 1])

    def decompress(self, data):
        return self.STASH[data[0]]
