"""Downstream probes: predictors trained after a codec is frozen, and scored on held-out data."""

from typing import Literal

import numpy as np
import torch
from torch import Tensor

from engine.analysis.measure import cell_keys
from engine.codecs.base import Codec
from engine.codecs.networks.generative import initialised, mlp
from engine.device import seeded_generator
from engine.training.adam import FlatAdam, warm_hold_decay
from engine.training.klt import fit_klt
from engine.training.rehearsal import planned

Probe = Literal["linear", "mlp"]
Labelled = tuple[np.ndarray, np.ndarray]
_COMPONENTS = 80


def probe_accuracy(
    training: Labelled, held_out: Labelled, probe: Probe, device: torch.device, steps: int = 1200
) -> float:
    """Train a classifier, and return the share of held-out samples that it labels rightly.

    `training` and `held_out` are each a pair: representations or reconstructions (n, ...), and
    their labels (n,). `probe` is "linear" or "mlp". It sees at most 80 principal components, and
    takes `steps` steps of gradient descent on `device`, a `torch.device`.
    """
    x, unseen = (
        torch.tensor(part[0], device=device).flatten(1).float() for part in (training, held_out)
    )
    classes, labels = np.unique(training[1], return_inverse=True)
    klt = fit_klt(x[:8192].split(4096))
    # Whiten only half-way, so that weak directions can be learned but their noise stays small.
    variances = klt.variances[:_COMPONENTS]
    basis = klt.basis[:, :_COMPONENTS] / (
        (variances * variances[0]).pow(0.25) + 0.02 * variances[0].sqrt() + 1e-20
    )
    x, unseen, targets = (
        (x - klt.mean) @ basis,
        (unseen - klt.mean) @ basis,
        torch.tensor(labels, device=device),
    )

    random = seeded_generator(0, device)
    with torch.device("meta"):
        model = mlp(x.shape[1], *((192, 128) if probe == "mlp" else ()), len(classes))
    initialised(model, random, device)
    optimiser = FlatAdam(
        (parameter, 6e-3 if probe == "mlp" else 5e-2) for parameter in model.parameters()
    )
    steps = planned(steps)
    for step in range(steps):
        rows = torch.randint(len(x), (128,), generator=random, device=device)
        optimiser.step(
            torch.nn.functional.cross_entropy(model(x[rows]), targets[rows]),
            warm_hold_decay(step, steps),
        )
    return float(np.mean(classes[model(unseen).argmax(1).cpu().numpy()] == held_out[1]))


class CellMeans:
    """The best predictor of a quantity from a discrete code: its mean in each cell."""

    def __init__(self, codec: Codec, x: np.ndarray, quantity: Tensor) -> None:
        # On the CPU: a GPU's index_add_ sums in no fixed order.
        self.codec, symbols, quantity = codec, torch.from_numpy(codec.symbols(x)), quantity.cpu()
        self.keys, cells, counts = cell_keys(symbols).unique(
            return_inverse=True, return_counts=True
        )
        sums = quantity.new_zeros(len(self.keys), quantity.shape[1]).index_add_(0, cells, quantity)
        self.means, self.shares = sums / counts[:, None], counts / len(x)
        self.symbols = symbols.new_zeros(len(self.keys), codec.latents).index_put_(
            (cells,), symbols
        )

    def predict(self, x: np.ndarray) -> Tensor:
        symbols = torch.from_numpy(self.codec.symbols(x))
        keys = cell_keys(symbols)
        cells = torch.searchsorted(self.keys, keys).clamp(max=len(self.keys) - 1)
        # A fine codec has many rare cells. One that was never seen borrows from its neighbour.
        unseen = self.keys[cells] != keys
        cells[unseen] = torch.cdist(symbols[unseen].float(), self.symbols.float()).argmin(1)
        return self.means[cells]


def ridge_accuracy(x: np.ndarray, labels: np.ndarray) -> float:
    """Of a linear probe, on each sample in turn after learning from all the others.

    Ridge regression gives that in closed form. Its penalty is a sample's mean squared length.
    """
    classes, index = np.unique(labels, return_inverse=True)
    targets, x = np.eye(len(classes))[index], x - x.mean(axis=0, dtype=float)
    penalty = np.square(x).sum(axis=1).mean() or 1.0
    weighted = np.linalg.solve(x.T @ x + penalty * np.eye(x.shape[1]), x.T).T
    leverage = (weighted * x).sum(axis=1, keepdims=True) + 1 / len(x)
    fitted = weighted @ (x.T @ targets) + targets.mean(axis=0)
    return float(np.mean((fitted - leverage * targets).argmax(axis=1) == index))
