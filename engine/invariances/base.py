"""What an invariance offers. Samples are rows (n, dimensions) on any device."""

import torch
from torch import Tensor


class Invariance:
    """By itself, the invariance to nothing."""

    has_invariant = False
    """Whether a maximal invariant is known. If not, VIC reconstructs the unaugmented sample."""
    needs_labels = False
    is_rigid = True
    """Whether its changes keep the distances between samples."""

    def unsuitable(self, shape: tuple[int, ...]) -> str | None:
        """What the samples would have to be, if this shape will not do."""
        return None

    def augment(
        self,
        x: Tensor,
        shape: tuple[int, ...],
        random: torch.Generator,
        labels: Tensor | None = None,
    ) -> Tensor:
        """A random equivalent of each sample."""
        return x

    def invariant(self, x: Tensor) -> Tensor:
        """M(x): equal for equivalent samples, and only for those."""
        return x

    def canonical(self, invariant: Tensor) -> Tensor:
        """One sample that has this invariant."""
        return invariant

    def aligned(self, x: Tensor, shape: tuple[int, ...]) -> Tensor:
        """Samples as an encoder sees them: a fixed first layer, which a small network needs."""
        return x


def uniform(x: Tensor, columns: int, random: torch.Generator) -> Tensor:
    """(n, columns) in (−1, 1)."""
    return 2 * torch.rand(len(x), columns, generator=random, device=x.device) - 1
