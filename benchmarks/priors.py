"""Each prior's real rate on the shipped latents, and one model at many steps.

python -m benchmarks.priors MNIST_FOLDER
"""

import sys
from typing import Any

import numpy as np
import torch

import engine
from engine.experiments.entropy.comparisons import compare_priors
from engine.experiments.entropy.jobs import LATENTS_OF, StepsJob


def main(mnist: str) -> None:
    torch.set_num_threads(1)
    for name, source in zip(LATENTS_OF.values(), ("banana", mnist), strict=True):
        codec: Any = engine.load(name)
        result: Any = list(compare_priors(codec, engine.source(source)))[-1]
        print(
            f"| `{name}` | {result.entropy:.3f} |",
            " | ".join(f"{s.real_bits:.3f}" for s in result.scores),
            "|",
        )
    for source in LATENTS_OF:
        sweep: Any = StepsJob(source=source).final_result()
        for row in zip(sweep.steps, sweep.rates, sweep.excess(), strict=True):
            if not np.isnan(row[2]):
                print(
                    "{} step {:g}: {:.2f} bits, {:+.2f} on a model for each λ".format(source, *row)
                )


if __name__ == "__main__":
    main(sys.argv[1])
