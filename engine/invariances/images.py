"""Invariances with no formula for the maximal invariant: affine warps, and labels."""

import math
from dataclasses import dataclass

import torch
from torch import Tensor
from torch.nn.functional import affine_grid, grid_sample

from engine.invariances.base import Invariance, uniform

Shape = tuple[int, ...]
_INK_RADIUS = 0.5


def warped(x: Tensor, shape: Shape, matrices: Tensor, centres: Tensor) -> Tensor:
    """Output position p shows the input at matrices·p + centres, with the image spanning ±1."""
    images = x.reshape(len(x), *shape[:2], -1).permute(0, 3, 1, 2)
    grid = affine_grid(
        torch.cat([matrices, centres[..., None]], 2), list(images.shape), align_corners=False
    )
    return grid_sample(images, grid, align_corners=False).permute(0, 2, 3, 1).flatten(1)


def normalised_by_moments(x: Tensor, shape: Shape) -> Tensor:
    """Images with their ink centred, its slant sheared away, and its spread made equal."""
    up, across = ((2 * torch.arange(side, device=x.device) + 1) / side - 1 for side in shape[:2])
    v, u = (grid.flatten() for grid in torch.meshgrid(up, across, indexing="ij"))
    ink = x.reshape(len(x), len(u), -1).sum(2).clamp_min(0) + 1e-6
    mean_u, mean_v, uu, uv, vv = (
        ink @ torch.stack([u, v, u * u, u * v, v * v], 1) / ink.sum(1, keepdim=True)
    ).T
    uu, uv, vv = uu - mean_u**2, uv - mean_u * mean_v, (vv - mean_v**2).clamp_min(1e-3)
    slant = (uv / vv).clamp(-1.5, 1.5)
    zoom = (uu - slant * uv + vv).clamp_min(1e-3).sqrt() / _INK_RADIUS
    matrices = torch.stack([zoom, zoom * slant, torch.zeros_like(zoom), zoom], 1).reshape(-1, 2, 2)
    return warped(x, shape, matrices, torch.stack([mean_u, mean_v], 1))


@dataclass(frozen=True)
class Affine(Invariance):
    """Rotation and shear in degrees, shift as a share of the side, and zoom around 1."""

    degrees: float
    shift: float
    shear: float
    zoom: float
    is_rigid = False

    def unsuitable(self, shape: Shape) -> str | None:
        return None if len(shape) in (2, 3) else "images"

    def augment(
        self, x: Tensor, shape: Shape, random: torch.Generator, labels: Tensor | None = None
    ) -> Tensor:
        draws = uniform(x, 5, random)
        angle, slant = (
            math.radians(self.degrees) * draws[:, 0],
            (math.radians(self.shear) * draws[:, 1]).tan(),
        )
        cos, sin = angle.cos(), angle.sin()
        inverse = torch.stack([cos + slant * sin, sin - slant * cos, -sin, cos], 1).reshape(
            -1, 2, 2
        )
        inverse = inverse / (1 + self.zoom * draws[:, 2, None, None])
        return warped(x, shape, inverse, (inverse @ (2 * self.shift * draws[:, 3:, None]))[..., 0])

    def aligned(self, x: Tensor, shape: Shape) -> Tensor:
        return normalised_by_moments(x, shape)


class SameLabel(Invariance):
    """Swaps a sample for any other with its label."""

    needs_labels = True
    is_rigid = False

    def augment(
        self, x: Tensor, shape: Shape, random: torch.Generator, labels: Tensor | None = None
    ) -> Tensor:
        assert labels is not None, "callers check needs_labels"
        shuffled = torch.randperm(len(x), generator=random, device=x.device)
        swapped = torch.empty_like(x)
        swapped[labels.argsort(stable=True)] = x[shuffled[labels[shuffled].argsort(stable=True)]]
        return swapped

    def aligned(self, x: Tensor, shape: Shape) -> Tensor:
        return normalised_by_moments(x, shape) if len(shape) in (2, 3) else x
