"""Time for default banana NTC training, against a CompressAI recipe, on one thread each.

python -m benchmarks.training_time PEER_PYTHON
"""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import torch

import engine

LAM, BEST_KNOWN_COST = 2.0, 3.188


def main(peer_python: str) -> None:
    torch.set_num_threads(1)
    source = engine.source("banana")
    test = source.held_out(500_000)
    with tempfile.TemporaryDirectory() as folder:
        paths = [f"{folder}/train.npy", f"{folder}/test.npy"]
        np.save(paths[0], source.training_samples(500_000))
        np.save(paths[1], test)
        recipe = str(Path(__file__).with_name("compressai_recipe.py"))
        peer = json.loads(subprocess.check_output([peer_python, "-P", recipe, *paths, str(LAM)]))

    engine.train(source, "ntc", LAM, steps=10, device="cpu")
    times, costs = [], []
    for seed in range(5):
        start = time.perf_counter()
        codec = engine.train(source, "ntc", LAM, seed=seed, device="cpu")
        times.append(time.perf_counter() - start)
        costs.append(engine.evaluate(codec, test).cost or np.inf)
    ours = float(np.median(times))
    print(f"Ratescope: {ours:.2f} s (median of 5 seeds), worst J {max(costs):.4f}")
    print(f"within 1% means J ≤ {1.01 * BEST_KNOWN_COST:.4f}")
    for run in peer:
        print(
            f"CompressAI, {run['steps']} steps: {run['seconds']:.1f} s, J {run['cost']:.4f}, "
            f"{run['seconds'] / ours:.1f} × our time"
        )


if __name__ == "__main__":
    main(sys.argv[1])
