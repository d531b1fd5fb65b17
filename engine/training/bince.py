"""Training BINCE: an entropy bottleneck with InfoNCE, from augmentations alone."""

import math
from collections.abc import Iterator

import torch
from pydantic import Field
from torch import Tensor

from engine.codecs.invariant import BinceCodec
from engine.training import small_images
from engine.training.ensemble import Batch, Ensemble
from engine.training.invariant import InvariantOptions, Views
from engine.training.task import Checkpoint, Task


class Options(InvariantOptions):
    negatives: int | None = Field(None, ge=1, le=4095)
    """Wrong candidates for each sample. With λ, they set how fine the cells become."""


class Contrastive(Ensemble):
    """Its distortion is InfoNCE in bits. A batch is one view of some samples, then another."""

    candidates = 2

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
    # About one start in six never finds a curved invariant, so small models race three.
    model = Contrastive(
        [latents] * (1 if views.is_wide else 3), latents, architecture, task.lam, task.device
    )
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

    return views.train(
        model, draw, lambda: BinceCodec(task.info, architecture, task.device), refit_decoder=False
    )
