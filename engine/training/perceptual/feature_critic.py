"""A critic that tells painted crops from real ones by a frozen classifier's features.

Means and spreads leave the shape of a texture open, and noise of the right strength satisfies them.
A critic learns what still differs. On frozen features it is small, and learns in a few hundred
steps (Sauer et al., 2021). It scores each place against the same place of the original, so that
content cannot give a crop away (Jolicoeur-Martineau, 2019).
"""

from collections.abc import Mapping

import torch
from torch import Tensor, nn
from torch.nn import functional

from engine.entropy.layers import Layer

Features = Mapping[int, Tensor]
"""(n, channels, h, w), by how many pixels apart they lie."""
_WIDTH = 48


class _Head(nn.Module):
    mean: Tensor
    spread: Tensor

    def __init__(self, usual: Tensor) -> None:
        super().__init__()
        self.register_buffer("mean", usual.mean((0, 2, 3)))
        self.register_buffer("spread", usual.std((0, 2, 3)) + usual.std() / 4)
        self.first, self.last = Layer(usual.shape[1], _WIDTH), Layer(_WIDTH, 1, is_last=True)
        self.look = Layer(_WIDTH, _WIDTH, side=3)

    def forward(self, features: Tensor, stride: int) -> Tensor:
        x = (features.permute(0, 2, 3, 1) - self.mean) / self.spread
        x = functional.leaky_relu(self.first(x), 0.2).permute(0, 3, 1, 2)
        x = functional.avg_pool2d(x, max(8 // stride, 1)).permute(0, 2, 3, 1)
        return self.last(functional.leaky_relu(self.look(x), 0.2))


class FeatureCritic(nn.Module):
    def __init__(self, usual: Features) -> None:
        """`usual` are features of real crops, which set the scale of its inputs."""
        super().__init__()
        self.heads = nn.ModuleList(_Head(features) for features in usual.values())

    def _scores(self, found: Features) -> list[Tensor]:
        pairs = zip(self.heads, found.items(), strict=True)
        return [head(features, stride) for head, (stride, features) in pairs]

    def losses(self, painted: Features, original: Features) -> tuple[Tensor, Tensor]:
        """The painter's and the critic's own. Each moves only its owner's weights."""
        real = self._scores(original)
        seen = self._scores({stride: one.detach() for stride, one in painted.items()})
        self.requires_grad_(False)
        fooling = self._scores(painted)
        self.requires_grad_(True)
        painters = [functional.softplus(a.detach() - b) for a, b in zip(real, fooling, strict=True)]
        # The squares keep it from growing so sure that the painter gets no useful direction.
        critics = [
            functional.softplus(b - a) + 0.01 * (a * a + b * b)
            for a, b in zip(real, seen, strict=True)
        ]
        return _mean_of(painters), _mean_of(critics)


def _mean_of(maps: list[Tensor]) -> Tensor:
    return torch.stack([one.mean() for one in maps]).mean()
