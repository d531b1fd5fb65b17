"""Shipped universal codecs on the MNIST test set, and a short run on colour images.

python -m benchmarks.perception MNIST_FOLDER [COLOUR_IMAGES.npz]
"""

import sys
from pathlib import Path
from typing import Any

import numpy as np
import torch

import engine
from engine.analysis.distances import Frechet, sliced_wasserstein
from engine.experiments.perception.jobs import JudgeJob, end_to_end_codecs, universal_codecs
from engine.experiments.perception.realism import tradeoff
from engine.experiments.perception.results import Tradeoff, cost_of_universality
from engine.jobs.stored import shipped_result
from engine.sources.mnist import Mnist


def digits(folder: str) -> None:
    def score(name: str) -> Tradeoff:
        parts: Any = engine.load(name), Mnist(folder=Path(folder)), shipped_result(JudgeJob())
        return tradeoff(*parts)

    def ends(values: np.ndarray, form: str) -> str:
        return f"{values[0]:{form}} → {values[-1]:{form}}"

    scores = {bits: score(record.name) for bits, record in universal_codecs().items()}
    for one in scores.values():
        columns = [f"{one.rate:.3f}", f"{one.entropy_coded_rate:.2f}", ends(one.distortion, ".4f")]
        columns += [ends(one.pixels, ".1f"), ends(one.features, ".1f"), ends(one.identity, ".0%")]
        print("|", " | ".join(columns), "|", flush=True)
    for record in end_to_end_codecs():
        rival, universal = score(record.name), scores[record.bits or 0]
        costs = [
            cost_of_universality(universal, rival, by) for by in ("features", "pixels", "sliced")
        ]
        print(
            f"| `{record.name}` |",
            " | ".join("out of reach" if c is None else f"{c:+.1%}" for c in costs),
            "|",
        )


def colour(path: str) -> None:
    source = engine.source(path)
    codec, x = engine.train(source, "universal", bits=30, size="small"), source.held_out(2000)
    print(f"sending nothing: D = {np.mean((x - source.training_samples(10_000).mean(0)) ** 2):.4f}")
    real, stream = torch.tensor(x), codec.compress(x)
    frechet = Frechet(real[:, ::2, ::2])
    for name in codec.decoders:
        fake = torch.tensor(codec.decompress(stream, name))
        distances = (
            f"sliced {sliced_wasserstein(real, fake):.4f}, Fréchet {frechet(fake[:, ::2, ::2]):.1f}"
        )
        print(f"{name}: D = {(fake - real).square().mean():.4f}, {distances}")


if __name__ == "__main__":
    torch.set_num_threads(1)
    digits(sys.argv[1])
    for images in sys.argv[2:]:
        colour(images)
