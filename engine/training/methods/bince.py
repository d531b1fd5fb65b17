"""Training BINCE: an entropy bottleneck with InfoNCE, from augmentations alone.

Two random augmentations of a sample are encoded, to z and z⁺. From z, a discriminator with
scores s must pick z⁺ out of candidates that come from other samples. That needs just what
augmentation leaves unchanged, and the rate penalises all else. No decoder and no labels are
needed (Dubois et al., "Lossy Compression for Lossless Prediction", 2021). It minimises

    R + λ·InfoNCE,  InfoNCE = −E log₂ [exp s(z, z⁺) / Σ exp s(z, candidate)].
"""

import math
from collections.abc import Iterator
from functools import partial

import torch
from pydantic import Field
from torch import Tensor

from engine.codecs.methods.invariant import BinceCodec
from engine.training.convolutional import small_images
from engine.training.mlp.ensemble import Batch, Ensemble
from engine.training.mlp.invariant import InvariantOptions, Views
from engine.training.task import Checkpoint, Task

_NUDGE, _EVENNESS, _LEAST_LAM = 0.02, 12.0, 2.5


class Options(InvariantOptions):
    negatives: int | None = Field(None, ge=1, le=4095)
    """Wrong candidates for each sample. With λ, they set how fine the cells become."""


class Contrastive(Ensemble):
    """Its distortion is InfoNCE in bits. A batch is one view of some samples, then another."""

    candidates = 2
    evenness = 0.0

    def loss(
        self,
        batch: Batch,
        sharpness: float | Tensor,
        generator: torch.Generator,
        rate_weight: float = 1,
    ) -> Tensor:
        loss = super().loss(batch, sharpness, generator, rate_weight)
        return (
            loss + self.evenness * rate_weight * self._unevenness(batch) if self.evenness else loss
        )

    def _unevenness(self, batch: Batch) -> Tensor:
        """The variance of the encoder's log slope.

        InfoNCE cannot tell a wide cell from a narrow one of the same probability, so alone it
        leaves huge cells in the tails. With one slope everywhere, cells are equally wide.
        """
        x = batch.inputs[:, : batch.inputs.shape[1] // 2]
        moves = _NUDGE * torch.eye(len(x), device=x.device)[:, :, None]
        nudged = torch.cat([x, *(x + move for move in moves)], 1)
        y = self.transforms.analysis.forward(nudged.expand(len(self.active), -1, -1))
        y = y.unflatten(2, (len(x) + 1, -1))
        slopes = (y[:, :, 1:] - y[:, :, :1]).square().sum((1, 2))
        return (slopes + 1e-3 * slopes.mean(1, keepdim=True) + 1e-12).log().var(1) / 4

    def distortion(self, unit: Tensor, batch: Batch) -> Tensor:
        projected = self.transforms.synthesis.forward(unit).mT
        first, second = projected.reshape(
            len(unit), 2, -1, self.candidates, projected.shape[2]
        ).unbind(1)
        # Minus the squared distance, less the part that is equal for all of a sample's candidates.
        scores = 2 * first @ second.mT - second.square().sum(3)[:, :, None]
        return scores.log_softmax(3).diagonal(dim1=2, dim2=3).mean((1, 2)) / -math.log(2)


def fit(task: Task, options: Options) -> Iterator[Checkpoint]:
    if options.is_convolutional:
        return small_images.fit(task, options, options.invariance)
    views = Views(task, options)
    latents = options.latents or (16 if views.is_wide else max(task.info.dimensions - 1, 1))
    architecture = views.architecture(latents)
    # About one start in six never finds a curved invariant, so small models try three.
    # At a low λ, noise costs InfoNCE more than the bits are worth, and descent would give up. So
    # a small model finds the invariant at a higher one, and a search then sets its grid.
    lam = task.lam if views.is_wide else max(task.lam, _LEAST_LAM)
    model = Contrastive(
        [latents] * (1 if views.is_wide else 3), latents, architecture, lam, task.device
    )
    if views.invariance.is_rigid and not views.is_wide:
        model.evenness = _EVENNESS
    model.candidates = 1 + (options.negatives or (127 if views.is_wide else 7))
    with torch.no_grad():
        for network in (model.transforms.analysis, model.transforms.synthesis):
            for layer in network.hidden_layers():
                layer.randomise(views.random)
        model.transforms.analysis.output.randomise(views.random)
        model.transforms.synthesis.linear.diagonal(dim1=1, dim2=2).fill_(1)
        model.transforms.log_gain.fill_(1)

    def draw(count: int) -> Batch:
        rows = views.rows(max(count // (2 * model.candidates), 1) * model.candidates)
        inputs = torch.cat([views.view(rows), views.view(rows)], 1)
        return Batch(inputs, inputs[:0])

    def build() -> BinceCodec:
        return BinceCodec(task.info, architecture, task.device)

    search = partial(_place_grid, draw(4096), model.candidates, task.lam)
    return views.train(model, draw, build, False, None if views.is_wide else search)


@torch.no_grad()
def _place_grid(batch: Batch, candidates: int, lam: float, member: Ensemble) -> Ensemble:
    """Give the grid the step and offset with the least R + λ·InfoNCE under real rounding."""
    transforms, device = member.transforms, batch.inputs.device
    latents = member.analyse(batch)
    centre = latents.median(2, keepdim=True).values
    factors = torch.logspace(-1.2, 0.3, 24, device="cpu").repeat_interleave(2).to(device)
    offsets = (torch.arange(len(factors), device=device) % 2) / 2
    symbols = ((latents - centre) * factors[:, None, None] + offsets[:, None, None]).round()
    first, second = symbols.unflatten(2, (2, -1, candidates)).unbind(2)
    distances = (first[..., None] - second[..., None, :]).square().sum(1)
    losses = [
        (-sharpness * distances).log_softmax(3).diagonal(dim1=2, dim2=3).mean((1, 2))
        for sharpness in (0.5, 2, 5)
    ]
    best = (member.entropy(symbols) - lam / math.log(2) * torch.stack(losses).amax(0)).argmin()
    transforms.offset.copy_((transforms.offset - centre) * factors[best] + offsets[best])
    transforms.log_gain.add_(factors[best].log())
    return member
