"""VIC on the banana against the exact optimum, and the stored results on distorted digits.

python -m benchmarks.invariance
"""

from typing import Any

import torch

import engine
from engine.experiments.invariance import jobs as jobs
from engine.experiments.invariance.results import rate_at_accuracy
from engine.jobs.stored import shipped_result

# J of the best scalar quantizer of each invariant at λ = 10, by dynamic programming.
OPTIMA = {"rotation": 2.992, "x-translation": 3.604, "y-translation": 3.892}


def main() -> None:
    torch.set_num_threads(1)
    for name, best in OPTIMA.items():
        cost = engine.evaluate(engine.train("banana", "vic", 10, invariance=name)).cost or 0
        print(f"vic, {name}: J = {cost:.3f}, {cost / best - 1:+.1%} on the optimum")
    runs: dict[Any, Any] = {
        run: [shipped_result(job) for job in jobs.digit_jobs(*run)] for run in jobs.DIGIT_RUNS
    }
    for job in (jobs.ImageFilesJob(), jobs.EmbeddingsJob()):
        stored: Any = shipped_result(job)
        runs[stored.labels] = stored.points
    for name, points in runs.items():
        print(name, *(f"{point.rate:.1f} bits, {point.accuracy:.2%};" for point in points))
    standard = runs["ntc", "affine"][-1]
    matched = rate_at_accuracy(runs["vic", "affine"], standard.accuracy)
    print(f"at {standard.accuracy:.1%}: vic {matched:.1f} bits, standard {standard.rate:.1f}")


if __name__ == "__main__":
    main()
