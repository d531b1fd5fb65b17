"""A convolutional probe of small images, which needs no hand-made alignment."""

import copy
from collections.abc import Callable

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import cross_entropy

from engine.codecs.methods import small_images
from engine.device import seeded_generator
from engine.training.convolutional.small_networks import SmallDescent, TrainableNetwork
from engine.training.resuming import SavedRun

Labelled = tuple[np.ndarray, np.ndarray]
Augment = Callable[[Tensor, torch.Generator], Tensor]
_WIDTH, _BATCH = 24, 192


class ImageProbe:
    """Learns once from originals. For each codec, a copy then adapts to what that one decodes."""

    def __init__(
        self, training: Labelled, augment: Augment, steps: int, saved: SavedRun, on: torch.device
    ) -> None:
        images, labels = training
        self.device, self.random = on, seeded_generator(0, on)
        with on:
            packed = small_images.encoder(images.shape[1:], _WIDTH, int(labels.max()) + 1)
        self.network = TrainableNetwork(packed)
        self.network.randomise(self.random, 0.3)
        self._fit(self.network, training, augment, steps, None, saved)

    def _fit(
        self,
        network: TrainableNetwork,
        training: Labelled,
        augment: Augment,
        steps: int,
        rate: float | None,
        saved: SavedRun,
    ) -> None:
        x, labels = (torch.tensor(part, device=self.device) for part in training)

        def loss(_: float) -> Tensor:
            rows = torch.randint(len(x), (_BATCH,), generator=self.random, device=self.device)
            scores = network(augment(x[rows].flatten(1), self.random))
            return cross_entropy(scores, labels[rows].long(), label_smoothing=0.05)

        for _ in SmallDescent([network]).steps(loss, steps, rate, saved, self.random, 0):
            pass

    def accuracy(self, training: Labelled, held_out: Labelled, steps: int) -> float:
        network = copy.deepcopy(self.network)
        self._fit(network, training, lambda x, _: x, steps, 5e-4, SavedRun(None, ()))
        with torch.no_grad():
            rows = torch.tensor(held_out[0], device=self.device).flatten(1)
            guesses = small_images.in_batches(network, rows).argmax(1).cpu().numpy()
        return float(np.mean(guesses == held_out[1]))
