"""A sweep of eight values of λ in one batched pass, against single runs, on one thread.

python -m benchmarks.batching
"""

from functools import partial

import numpy as np
import torch

import engine
from benchmarks.harness import seconds

LAMS = (0.25, 0.5, 1, 2, 4, 8, 16, 32)


def main() -> None:
    torch.set_num_threads(1)
    train = partial(engine.train, "banana", "ntc", device="cpu")
    train_many = partial(engine.train_many, "banana", "ntc", LAMS, device="cpu")
    alone, together = [seconds(partial(train, lam)) for lam in LAMS], seconds(train_many)
    print(f"default schedules: {together / np.mean(alone):.2f} × the mean run, ", end="")
    print(f"{together / max(alone):.2f} × the longest")
    equal = seconds(partial(train_many, steps=600)) / seconds(partial(train, 2, steps=600))
    print(f"600 steps each: {equal:.2f} × one run")

    costs = np.array(
        [
            [[engine.evaluate(codec).cost for codec in codecs] for codecs in pair]
            for seed in range(3)
            for pair in [(train_many(seed=seed), [train(lam, seed=seed) for lam in LAMS])]
        ]
    ).mean(axis=0)
    print("J, batched over single:", *(f"{r:+.1%}" for r in costs[0] / costs[1] - 1))


if __name__ == "__main__":
    main()
