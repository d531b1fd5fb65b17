"""Time for banana NTC training to come within 1%, against a CompressAI recipe, on one thread each.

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

    def run(steps: int | None) -> tuple[float, float]:
        """The median time and the worst cost of five seeds."""
        times, costs = [], []
        for seed in range(5):
            start = time.perf_counter()
            codec = engine.train(source, "ntc", LAM, seed=seed, steps=steps, device="cpu")
            times.append(time.perf_counter() - start)
            costs.append(engine.evaluate(codec, test).cost or np.inf)
        return float(np.median(times)), max(costs)

    run(10)  # pays for imports
    ours = {steps: run(steps) for steps in (25, 50, 75, 100, 150, None)}
    for steps, (taken, cost) in ours.items():
        print(f"Ratescope, {steps or 'default'} steps: {taken:.2f} s, worst J {cost:.4f}")
    for rival in peer:
        print("CompressAI, {steps} steps: {seconds:.1f} s, J {cost:.4f}".format(**rival))
    goal = 1.01 * BEST_KNOWN_COST
    soonest = min(taken for taken, cost in ours.values() if cost <= goal)
    rival_soonest = min(rival["seconds"] for rival in peer if rival["cost"] <= goal)
    print(f"shortest schedules with J ≤ {goal:.4f}: {rival_soonest / soonest:.1f} × sooner")
    default = ours[None][0]
    print(f"default against the full recipe: {peer[-1]['seconds'] / default:.1f} ×")
    print(f"default against its shortest schedule: {rival_soonest / default:.1f} ×")


if __name__ == "__main__":
    main(sys.argv[1])
