"""The check on real CompressAI models, trained for a moment. Run it in an environment of its own.

python -m benchmarks.compressai_check PHOTO_FOLDER
"""

import sys
from typing import Any
from unittest.mock import MagicMock

import numpy as np
import torch

import engine
from engine.checking.report import as_text
from engine.formats import tiles
from engine.formats.gathering import read_pictures

# These need torchvision and torch-geometric, and the image models need none of them.
for unused in (
    "datasets",
    "transforms",
    "registry.torchvision",
    "registry.transforms",
    "models.pointcloud",
):
    sys.modules[f"compressai.{unused}"] = MagicMock()


def train_briefly(model: Any, crops: torch.Tensor, steps: int) -> None:
    quantiles = [p for name, p in model.named_parameters() if name.endswith("quantiles")]
    others = [p for name, p in model.named_parameters() if not name.endswith("quantiles")]
    optimiser = torch.optim.Adam([{"params": others, "lr": 2e-3}, {"params": quantiles, "lr": 0.1}])
    for _ in range(steps):
        x = crops[torch.randint(len(crops), (8,))]
        output = model(x)
        bits = sum(-likelihood.log2().sum() for likelihood in output["likelihoods"].values())
        loss = bits / x[:, 0].numel() + 650 * (output["x_hat"] - x).square().mean()
        optimiser.zero_grad()
        (loss + model.aux_loss()).backward()
        torch.nn.utils.clip_grad_norm_(others, 1)
        optimiser.step()


def main(photos: str) -> None:
    from compressai.models import FactorizedPrior, ScaleHyperprior

    torch.manual_seed(0)
    torch.set_num_threads(1)
    crops = np.concatenate([tiles.cut(picture, (64, 64, 3)) for picture in read_pictures(photos)])
    x = torch.tensor(crops).permute(0, 3, 1, 2) / 255
    for kind in (FactorizedPrior, ScaleHyperprior):
        model = kind(16, 24)
        model.update()
        train_briefly(model, x, 500)
        statuses = {f.name: f.status for f in engine.check(model, photos).findings}
        print(f"{kind.__name__}, tables from before training: {statuses}")
        model.update(force=True)
        print(as_text(engine.check(model, photos)), flush=True)


if __name__ == "__main__":
    main(sys.argv[1])
