"""Gradient descent on the networks of `engine.codecs.methods.small_images`, in floats."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn.functional import conv2d, linear

from engine.codecs.methods.small_images import PackedLayer
from engine.device import mixed_precision
from engine.errors import SettingError
from engine.training.muon import MuonDescent, Tuning, flushing_denormals
from engine.training.rehearsal import planned
from engine.training.resuming import SavedRun


class _FloatLayer(nn.Module):
    """Its weights are a matrix, as Muon needs; a convolution views them with channels last."""

    def __init__(self, packed: PackedLayer) -> None:
        super().__init__()
        self.stride, weights = packed.stride, packed.weights()
        matrix = weights.permute(0, 2, 3, 1).flatten(1) if self.stride else weights
        self.matrix = nn.Parameter(matrix.contiguous())
        self.bias = nn.Parameter(packed.bias.clone())

    def weights(self) -> Tensor:
        if self.stride:
            return self.matrix.view(len(self.matrix), 3, 3, -1).permute(0, 3, 1, 2)
        return self.matrix

    def forward(self, x: Tensor) -> Tensor:
        if self.stride:
            x = x.contiguous(memory_format=torch.channels_last) if x.is_cpu else x
            return conv2d(x, self.weights(), self.bias, self.stride, 1)
        return linear(x, self.matrix, self.bias)


class TrainableNetwork(nn.Module):
    """A packed network's twin, which can learn."""

    def __init__(self, packed: nn.Sequential) -> None:
        super().__init__()
        self.layers = nn.Sequential(
            *(_FloatLayer(layer) if isinstance(layer, PackedLayer) else layer for layer in packed)
        )

    @property
    def learners(self) -> list[_FloatLayer]:
        return [layer for layer in self.layers if isinstance(layer, _FloatLayer)]

    @torch.no_grad()
    def randomise(self, random: torch.Generator, last_gain: float = 1) -> None:
        for layer in self.learners:
            gain = last_gain if layer is self.learners[-1] else 1
            layer.matrix.normal_(0, gain * (2 / layer.matrix.shape[1]) ** 0.5, generator=random)

    @torch.no_grad()
    def spread_out(self, x: Tensor, spread: float) -> None:
        """Scale the last layer, so that its outputs for `x` vary by about `spread` around 0."""
        outputs, last = self(x), self.learners[-1]
        gain = spread / outputs.std(0, correction=0).mean().clamp_min(1e-3)
        last.matrix.mul_(gain)
        last.bias.sub_(outputs.mean(0)).mul_(gain)

    def forward(self, x: Tensor) -> Tensor:
        with mixed_precision(x.device):
            return self.layers(x).float()

    def pack_into(self, packed: nn.Sequential) -> None:
        for own, layer in zip(self.layers, packed, strict=True):
            if isinstance(own, _FloatLayer) and isinstance(layer, PackedLayer):
                layer.store(own.weights(), own.bias)
                if not layer.scale.isfinite().all():
                    raise SettingError("Training diverged. Lower the learning_rate.")


class SmallDescent(MuonDescent):
    tuning = Tuning(
        muon_rate=0.02,
        adam_rate=3e-3,
        weight_decay=0.03,
        momentum=0.93,
        orthogonalising_steps=3,
        largest_gradient=5,
        warm_up=40,
        steepness=1.2,
    )

    def __init__(
        self, networks: Sequence[TrainableNetwork], extra: nn.Module | None = None
    ) -> None:
        super().__init__()
        self.networks, self.extra = nn.ModuleList(networks), extra
        hidden = [layer.matrix for network in networks for layer in network.learners[1:-1]]
        self.make_optimisers(hidden)

    def steps(
        self,
        loss: Callable[[float], Tensor],
        total: int,
        learning_rate: float | None,
        saved: SavedRun,
        random: torch.Generator,
        seed: int,
    ) -> Iterator[int]:
        """`loss` is told how far the run is, and draws from `random`, which each step seeds."""
        pace = learning_rate / self.tuning.adam_rate if learning_rate else 1
        total = planned(total)
        for step in range(saved.resume(self), total):
            random.manual_seed(int(np.random.default_rng((seed, step)).integers(2**62)))
            with flushing_denormals():
                self.step(loss(step / total), step, total, pace)
            saved.save_if_due(self, step + 1, step + 1 == total)
            yield step + 1
