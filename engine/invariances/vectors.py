"""Invariances of vectors, each with a known maximal invariant."""

from dataclasses import dataclass

import torch
from torch import Tensor
from torch.nn.functional import normalize

from engine.invariances.base import Invariance, uniform

Shape = tuple[int, ...]


class Rotation(Invariance):
    """About the origin, in the plane. The invariant is the radius."""

    has_invariant = True

    def unsuitable(self, shape: Shape) -> str | None:
        return None if shape == (2,) else "points in the plane (for images, use affine)"

    def augment(
        self, x: Tensor, shape: Shape, random: torch.Generator, labels: Tensor | None = None
    ) -> Tensor:
        angles = torch.pi * uniform(x, 1, random)
        return self.invariant(x) * torch.cat([angles.cos(), angles.sin()], 1)

    def invariant(self, x: Tensor) -> Tensor:
        return x.norm(dim=1, keepdim=True)

    def canonical(self, invariant: Tensor) -> Tensor:
        return invariant.clamp_min(0).expand(-1, 2) * -(0.5**0.5)  # at 225°, as in the paper


@dataclass(frozen=True)
class Translation(Invariance):
    """Along one axis. The invariant is the other coordinates."""

    axis: int
    has_invariant = True

    def unsuitable(self, shape: Shape) -> str | None:
        return None if len(shape) == 1 and shape[0] >= 2 else "vectors of two or more values"

    def augment(
        self, x: Tensor, shape: Shape, random: torch.Generator, labels: Tensor | None = None
    ) -> Tensor:
        moved, along = x.clone(), x[:, self.axis]
        moved[:, self.axis] = (
            along.mean() + 6 * along.std(correction=0) * uniform(x, 1, random)[:, 0]
        )
        return moved

    def invariant(self, x: Tensor) -> Tensor:
        return torch.cat([x[:, : self.axis], x[:, self.axis + 1 :]], 1)

    def canonical(self, invariant: Tensor) -> Tensor:
        before, after = invariant[:, : self.axis], invariant[:, self.axis :]
        return torch.cat([before, torch.zeros_like(invariant[:, :1]), after], 1)


class Scaling(Invariance):
    """By a positive factor. The invariant is the direction."""

    is_rigid = False
    has_invariant = True

    def augment(
        self, x: Tensor, shape: Shape, random: torch.Generator, labels: Tensor | None = None
    ) -> Tensor:
        return x * 3 ** uniform(x, 1, random)

    def invariant(self, x: Tensor) -> Tensor:
        return normalize(x, dim=1)

    def canonical(self, invariant: Tensor) -> Tensor:
        return normalize(invariant, dim=1)


class Permutation(Invariance):
    """Of a sample's values. The invariant is those values, sorted."""

    has_invariant = True

    def augment(
        self, x: Tensor, shape: Shape, random: torch.Generator, labels: Tensor | None = None
    ) -> Tensor:
        return x.gather(1, uniform(x, x.shape[1], random).argsort(1))

    def invariant(self, x: Tensor) -> Tensor:
        return x.sort(1).values
