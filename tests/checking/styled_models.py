"""A light stand-in for each style of model. Each rounds to a grid, so its figures are known."""

from collections import namedtuple
from types import SimpleNamespace

import numpy as np
import torch
from torch import nn

LEVELS, REACH = 16, 8.0


def to_codes(x, levels=LEVELS, reach=REACH):
    return ((x / reach + 1) / 2 * levels).floor().clamp(0, levels - 1).long()


def from_codes(codes, levels=LEVELS, reach=REACH):
    return ((codes + 0.5) / levels * 2 - 1) * reach


def encode(x):
    return np.rint(4 * x).astype(np.int64)


def decode(codes):
    return codes / 4


def identity(size=2):
    layer = nn.Linear(size, size, bias=False)
    nn.init.eye_(layer.weight)
    return layer


class Codes(nn.Module):
    codebook_size, num_codebooks = LEVELS, 2

    def encode(self, x):
        return to_codes(x)

    def decode(self, codes):
        return from_codes(codes)


class CodesAmongOthers(Codes):
    def encode(self, x):
        return x, to_codes(x), x.square().mean()

    def decode(self, codes):
        return nn.functional.embedding(codes, from_codes(torch.arange(LEVELS))[:, None])[..., 0]


class CodesAndScale(Codes):
    def encode(self, x):
        return to_codes(x / x.abs().max(), reach=1), float(x.abs().max())

    def decode(self, codes, scale=1.0):
        return scale * from_codes(codes, reach=1)


class Variational(nn.Module):
    def __init__(self):
        super().__init__()
        self.up = identity()

    def encode(self, x):
        return x.half().float(), torch.zeros_like(x)

    def decode(self, z):
        return self.up(z)

    def forward(self, x):
        mean, log_variance = self.encode(x)
        return self.decode(mean + torch.randn_like(mean)), mean, log_variance


class Estimates(Variational):
    def forward(self, x):
        return from_codes(to_codes(x)), torch.full_like(x, 1 / LEVELS)


class Halves(nn.Module):
    def __init__(self):
        super().__init__()
        self.encoder, self.decoder = identity(), identity()


class WithLoss(Halves):
    def forward(self, x):
        return self.decoder(self.encoder(x)), torch.tensor(0.5)


class WithSquashedLatents(Halves):
    """They lie between 0 and 1, as likelihoods do."""

    def forward(self, x):
        z = torch.sigmoid(self.encoder(x) / 4)
        return 4 * torch.logit(self.decoder(z)), z


class ForwardAndBytes(nn.Module):
    def forward(self, x):
        likelihoods = torch.full_like(x, 1 / 256)
        return {"x_hat": from_codes(to_codes(x, 256), 256), "likelihoods": likelihoods}

    def compress(self, x):
        return to_codes(torch.as_tensor(x), 256).byte().numpy().tobytes()

    def decompress(self, data):
        return from_codes(torch.tensor(list(data)).view(-1, 2), 256)


class BytesFromTensors(ForwardAndBytes):
    def compress(self, x):
        return super().compress(x.detach())


class VariableRate(nn.Module):
    """As in CompressAI's, the level `s` is in no stream, and every method is told it."""

    def forward(self, x, s=1):
        return {"x_hat": (s * x).round() / s, "likelihoods": {"y": torch.full_like(x, 2**-16)}}

    def compress(self, x, s=1):
        return {"strings": [[(s * x).round().short().numpy().tobytes()]], "shape": x.shape}

    def decompress(self, strings, shape, s=1):
        return {"x_hat": torch.tensor(np.frombuffer(strings[0][0], np.int16)).view(shape) / s}


class Renames(VariableRate):
    """Its loader takes the names that CompressAI's weights had before they were put in lists."""

    def __init__(self):
        super().__init__()
        self.matrices = nn.ParameterList([torch.zeros(1), torch.zeros(1)])

    def load_state_dict(self, state_dict, strict=True):
        renamed = {key.replace("_matrix", "matrices."): one for key, one in state_dict.items()}
        return super().load_state_dict(renamed, strict)


class Diffusion(nn.Module):
    """Halves each side. Its `__getattr__` looks into a dictionary, as diffusers' does."""

    __module__ = "diffusers.models"
    config = {"block_out_channels": (8, 8)}  # noqa: RUF012

    def __getattr__(self, name):
        return self.config[name] if hasattr(self.config, name) else super().__getattr__(name)

    def encode(self, x):
        self.lowest = float(x.min())
        latents = nn.functional.avg_pool2d(x, 2)
        return SimpleNamespace(latent_dist=SimpleNamespace(mode=lambda: latents))

    def decode(self, z):
        return SimpleNamespace(sample=nn.functional.interpolate(z, scale_factor=2))


class DiffusionWithCodes(Diffusion):
    __module__ = "diffusers.models"

    class Quantizer(nn.Module):
        n_e = LEVELS

        def forward(self, z):
            return None, None, (None, None, to_codes(z.mean(1), reach=1).flatten())

        def get_codebook_entry(self, indices, shape):
            return from_codes(indices, reach=1)[:, None].expand(-1, 3, -1, -1)

    def __init__(self):
        super().__init__()
        self.quantize = self.Quantizer()

    def encode(self, x):
        return SimpleNamespace(latents=nn.functional.avg_pool2d(x, 2))

    def decode(self, h, force_not_quantize=False):
        return super().decode(h)


class Audio(nn.Module):
    """Its second codebook refines the first."""

    config = SimpleNamespace(sampling_rate=16_000, audio_channels=1, codebook_size=LEVELS)

    def encode(self, input_values):
        codes = to_codes(input_values, LEVELS**2, 2)
        both = torch.cat([codes // LEVELS, codes % LEVELS], 1)
        return {"audio_codes": both[None], "audio_scales": [None], "loss": torch.ones(())}

    def decode(self, audio_codes, audio_scales):
        (codes,) = audio_codes
        return {"audio_values": from_codes(LEVELS * codes[:, :1] + codes[:, 1:], LEVELS**2, 2)}


class Index:
    """As a faiss product quantizer, it packs a row's two indexes into a byte, the first lowest."""

    d, is_trained, pq = 2, True, SimpleNamespace(M=2, nbits=4)

    def sa_encode(self, x):
        return (to_codes(torch.from_numpy(x)).numpy() @ [[1], [16]]).astype(np.uint8)

    def sa_decode(self, codes):
        return from_codes(np.hstack([codes % 16, codes // 16]))


class Layer(nn.Module):
    codebook_size = LEVELS

    def forward(self, x):
        _, _, _ = x.shape
        return namedtuple("Return", "quantized indices loss")(x, to_codes(x), 0)

    def get_output_from_indices(self, indices):
        return from_codes(indices)
