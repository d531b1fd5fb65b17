"""Small PyTorch codecs for the banana, as a researcher would write them."""

import random

import numpy as np
import torch
from torch import nn

import engine

LAM = 8


def network(*middle):
    return nn.Sequential(nn.Linear(2, 32), *middle, nn.Softplus(), nn.Linear(32, 2))


class Transform(nn.Module):
    """Noise in training and rounding otherwise, with a logistic prior."""

    def __init__(self, *middle):
        super().__init__()
        self.analysis, self.synthesis = network(*middle), network()
        self.log_scale = nn.Parameter(torch.zeros(2))

    def forward(self, x):
        y = x + self.analysis(x)
        y = y + torch.rand_like(y) - 0.5 if self.training else y.round()
        upper, lower = (torch.sigmoid((y + half) / self.log_scale.exp()) for half in (0.5, -0.5))
        return {"x_hat": y + self.synthesis(y), "likelihoods": {"y": upper - lower + 1e-9}}

    def loss(self, x):
        out = self(x)
        rate = -out["likelihoods"]["y"].log2().sum(1).mean()
        return rate + LAM * (out["x_hat"] - x).square().mean()


class Restless(nn.Module):
    """A vector quantizer that has every kind of state, and changes some of it in any mode."""

    def __init__(self):
        super().__init__()
        self.net = network(nn.BatchNorm1d(32), nn.Dropout(0.1), nn.BatchNorm1d(32))
        self.net[3].eval()
        self.register_buffer("codebook", 3 * torch.randn(16, 2))
        self.register_buffer("counts", torch.zeros(16))
        self.calls, self.own, self.own_numpy = 0, torch.Generator(), np.random.default_rng(0)

    def latents(self, x):
        self.calls += 1
        draws = random.random() + np.random.rand() + self.own_numpy.random()  # noqa: NPY002
        draws += torch.rand(()) + torch.rand((), generator=self.own) + self.calls % 2
        return x + self.net(x) / 10 + (draws / 100 if self.training else 0)

    def codes(self, x):
        codes = torch.cdist(self.latents(x), self.codebook).argmin(1)
        self.counts = self.counts + codes.bincount(minlength=16)
        return codes

    def loss(self, x):
        y, codes = self.latents(x), self.codes(x)
        self.codebook.index_add_(0, codes, (y - self.codebook[codes]).detach() / len(x))
        return (y - self.codebook[codes]).square().mean() + (y - x).square().mean()


class Compresses(Restless):
    def compress(self, x):
        return self.codes(x)

    def decompress(self, codes):
        return self.codebook[codes]


class Encodes(Restless):
    def encode(self, x):
        return self.codes(x)

    def decode(self, codes):
        return self.codebook[codes]


class OnlyForward(Restless):
    def forward(self, x):
        return x + (self.codebook[self.codes(x)] - x).detach()


class GivesTuple(OnlyForward):
    def forward(self, x):
        return super().forward(x), torch.zeros(())


def as_functions(model):
    return (lambda x: model.codes(torch.as_tensor(x)), lambda codes: model.codebook[codes])


def train(model, steps, after_step=lambda step: None, batch=256):
    optimiser = torch.optim.Adam(model.parameters(), 1e-2)
    points = torch.from_numpy(engine.source("banana").training_samples(20_000))
    for step in range(steps):
        optimiser.zero_grad()
        model.loss(points[torch.randint(len(points), (batch,))]).backward()
        optimiser.step()
        after_step(step)
