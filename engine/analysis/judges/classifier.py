"""Small classifiers, for asking what survives compression."""

from typing import Literal

import numpy as np
import torch
from torch import Tensor, nn

from engine.codecs.networks.generative import ToImages, initialised
from engine.device import seeded_generator
from engine.training.adam import FlatAdam, warm_hold_decay
from engine.training.rehearsal import planned

Design = Literal["mlp", "convolutional"]


class Classifier(nn.Module):
    """The PBA paper's designs: one hidden layer of 100, or two convolutions and three layers."""

    mean: Tensor
    scale: Tensor

    def __init__(self, design: Design, shape: tuple[int, ...], classes: int) -> None:
        super().__init__()
        self.register_buffer("mean", torch.zeros(()))
        self.register_buffer("scale", torch.ones(()))
        if design == "mlp":
            self.body = nn.Sequential(nn.Linear(int(np.prod(shape)), 100), nn.ReLU())
        else:
            area = (shape[0] // 4) * (shape[1] // 4)
            self.body = nn.Sequential(
                ToImages(shape),
                *(nn.Conv2d(int(np.prod(shape[2:])), 8, 5, padding=2), nn.MaxPool2d(2), nn.ReLU()),
                *(nn.Conv2d(8, 16, 5, padding=2), nn.MaxPool2d(2), nn.ReLU(), nn.Flatten()),
                *(nn.Linear(16 * area, 120), nn.ReLU(), nn.Linear(120, 100), nn.ReLU()),
            )
        self.head = nn.Linear(100, classes)

    def forward(self, x: Tensor) -> Tensor:
        return self.head(self.body((x.flatten(1) - self.mean) / self.scale))

    @torch.no_grad()
    def features(self, x: np.ndarray) -> Tensor:
        rows = torch.tensor(x, device=self.mean.device).flatten(1)
        return torch.cat([self.body((chunk - self.mean) / self.scale) for chunk in rows.split(500)])

    @torch.no_grad()
    def predict(self, x: np.ndarray) -> np.ndarray:
        return self.head(self.features(x)).argmax(1).cpu().numpy()


def train_classifier(
    x: np.ndarray,
    labels: np.ndarray,
    design: Design,
    device: torch.device,
    steps: int = 600,
    seed: int = 0,
) -> Classifier:
    """`labels` count from 0. The settings are fixed, so that every codec is judged alike."""
    random = seeded_generator(seed, device)
    with torch.device("meta"):
        model = Classifier(design, x.shape[1:], int(labels.max()) + 1)
    initialised(model, random, device)
    model.mean.fill_(float(x.mean()))
    model.scale.fill_(float(x.std()) or 1.0)
    samples, targets = torch.tensor(x, device=device), torch.tensor(labels, device=device).long()
    optimiser = FlatAdam((parameter, 2e-3) for parameter in model.parameters())
    steps = planned(steps)
    for step in range(steps):
        rows = torch.randint(len(x), (64,), generator=random, device=device)
        loss = nn.functional.cross_entropy(model(samples[rows]), targets[rows])
        optimiser.step(loss, warm_hold_decay(step, steps))
    return model.requires_grad_(False)
