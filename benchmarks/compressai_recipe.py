"""The peer in `training_time.py`: CompressAI's entropy bottleneck between two softplus MLPs.

It runs in an environment of its own, on samples that it is given: `TRAIN.npy TEST.npy LAM`.
"""

import json
import sys
import time
import types
from importlib.util import find_spec
from typing import Any

import numpy as np
import torch
from torch import nn


def entropy_bottleneck(channels: int) -> Any:
    # The package's own __init__ imports torchvision and torch-geometric; this class needs neither.
    spec = find_spec("compressai")
    assert spec and spec.submodule_search_locations, "install compressai with --no-deps"
    package = types.ModuleType("compressai")
    package.__spec__ = spec
    package.__path__ = list(spec.submodule_search_locations)
    vars(package).update(get_entropy_coder=lambda: "ans", available_entropy_coders=lambda: ["ans"])
    sys.modules["compressai"] = package
    from compressai.entropy_models import EntropyBottleneck

    bottleneck: nn.Module = EntropyBottleneck(channels)
    return bottleneck


def mlp() -> nn.Module:
    layers = [nn.Linear(2, 100), nn.Softplus(), nn.Linear(100, 100), nn.Softplus()]
    return nn.Sequential(*layers, nn.Linear(100, 2))


def run(training: torch.Tensor, test: torch.Tensor, lam: float, steps: int) -> dict[str, float]:
    torch.manual_seed(0)
    start = time.perf_counter()
    model = nn.ModuleList([mlp(), entropy_bottleneck(2), mlp()])
    analysis, bottleneck, synthesis = model

    def cost(x: torch.Tensor) -> torch.Tensor:
        latents, likelihoods = bottleneck(analysis(x)[..., None])
        return (
            -likelihoods.log2().sum() / len(x)
            + lam * (synthesis(latents[..., 0]) - x).square().mean()
        )

    optimiser = torch.optim.Adam(model.parameters(), 3e-3)
    schedule = torch.optim.lr_scheduler.CosineAnnealingLR(optimiser, steps)
    for _ in range(steps):
        optimiser.zero_grad()
        cost(training[torch.randint(len(training), (1024,))]).backward()
        optimiser.step()
        schedule.step()
    elapsed = time.perf_counter() - start
    model.eval()
    with torch.no_grad():
        return {"steps": steps, "seconds": elapsed, "cost": float(cost(test))}


if __name__ == "__main__":
    torch.set_num_threads(1)
    samples = [torch.from_numpy(np.load(path)) for path in sys.argv[1:3]]
    runs = [
        run(samples[0], samples[1], float(sys.argv[3]), n)
        for n in (10, 500, 600, 700, 800, 1000, 2000)
    ]
    print(json.dumps(runs[1:]))  # the first run only pays for imports
