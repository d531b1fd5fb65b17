"""VIC on the banana against the exact optimum, and the stored results on digits and photographs.

python -m benchmarks.invariance
"""

from typing import Any

import torch

import engine
from engine.experiments.features.jobs import FlowersJob, ThumbnailsJob
from engine.experiments.invariance import jobs as jobs
from engine.jobs.stored import shipped_result

# J of the best scalar quantizer of each invariant at λ = 10, by dynamic programming.
OPTIMA = {"rotation": 2.992, "x-translation": 3.604, "y-translation": 3.892}


def main() -> None:
    torch.set_num_threads(1)
    for name, best in OPTIMA.items():
        cost = engine.evaluate(engine.train("banana", "vic", 10, invariance=name)).cost or 0
        print(f"vic, {name}: J = {cost:.3f}, {cost / best - 1:+.1%} on the optimum")
    stored = [jobs.DigitLadderJob(method=method) for method in ("ntc", "vic")]
    for job in (*stored, jobs.BinceJob(), jobs.ImageFilesJob(), jobs.EmbeddingsJob()):
        found: Any = shipped_result(job)
        print(job.name, *(f"{p.rate:.1f} bits, {p.accuracy:.2%};" for p in found.points))
    flowers: Any = shipped_result(FlowersJob())
    thumbnails: Any = shipped_result(ThumbnailsJob())
    for own in (flowers.compressed, thumbnails):
        print(f"float32: {own.float_accuracy:.1%}; files: {own.file_bits:,.0f} bits")
        print(*(f"{p.rate:.0f} bits, {p.accuracy:.1%};" for p in own.ladder.points))
    for files in (flowers.jpeg, flowers.webp):
        print(*(f"{p.rate:.0f} bits, {p.accuracy:.1%};" for p in files.points))


if __name__ == "__main__":
    main()
