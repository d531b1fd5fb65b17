"""Shipped universal codecs on the MNIST test set, and the stored comparison of encoders.

python -m benchmarks.perception MNIST_FOLDER
"""

import sys
from pathlib import Path
from typing import Any

import numpy as np
import torch

import engine
from engine.analysis.judges.classifier import train_classifier
from engine.analysis.judges.distances import Frechet
from engine.experiments.perception import jobs
from engine.experiments.perception.realism import tradeoff
from engine.jobs.stored import shipped_result
from engine.sources.mnist import Mnist


def print_row(name: str, scores: Any) -> None:
    forms = {
        "distortion": ".4f",
        "pixels": ".1f",
        "features": ".1f",
        "sure": ".1%",
        "identity": ".0%",
    }
    ends = [(getattr(scores, field), form) for field, form in forms.items()]
    columns = [f"{values[0]:{form}} → {values[-1]:{form}}" for values, form in ends]
    print(f"| `{name}` | {scores.rate:.2f} |", " | ".join(columns), "|", flush=True)


def print_gains_by_judge(digits: Mnist) -> None:
    """The flow decoder's Fréchet distance, as a share of the adversarial decoder's."""
    training, cpu = digits.parts()[0], torch.device("cpu")
    data = digits.floats(training), training.labels.ravel()
    shipped: Any = shipped_result(jobs.JudgeJob())
    judges = {
        "the shipped classifier": shipped.classifier(cpu),
        "the same design, trained briefly": train_classifier(*data, "convolutional", cpu, seed=1),
        "one hidden layer": train_classifier(*data, "mlp", cpu, 2000),
    }
    x = digits.held_out(10_000)
    codecs = (engine.load(n) for n in (jobs.FLOW_CODECS[4.75], jobs.universal_codecs()[4.75].name))
    decoded = [codec.decompress(codec.compress(x), realism=1) for codec in codecs]
    for name, judge in judges.items():
        flow, adversarial = map(Frechet(judge.features(x)), map(judge.features, decoded))
        print(f"By {name}: {flow / adversarial:.2f} ({flow:.1f} against {adversarial:.1f})")


def main(folder: Path) -> None:
    for name in (*jobs.FLOW_CODECS.values(), *(r.name for r in jobs.universal_codecs().values())):
        parts: Any = engine.load(name), Mnist(folder=folder), shipped_result(jobs.JudgeJob())
        print_row(name, scores := tradeoff(*parts))
    print(f"The judge is sure of {scores.original_sure:.1%} of real digits.")
    print_gains_by_judge(Mnist(folder=folder))
    colour: Any = shipped_result(jobs.ColourJob())
    print_row(jobs.COLOUR_CODEC, colour.tradeoff)

    runs: list[Any] = [shipped_result(jobs.RivalsJob(seed=seed)) for seed in jobs.RIVAL_SEEDS]
    for group in ("end_to_end", "on_faithful", "on_realistic"):
        points = np.array(
            [[(t.distortion[0], t.features[0]) for t in getattr(r, group)] for r in runs]
        )
        cells = zip(points.mean(0), points.std(0, ddof=1), strict=True)
        print(group, *(f"| {m[0]:.4f} ± {s[0]:.4f}; {m[1]:.0f} ± {s[1]:.0f}" for m, s in cells))


if __name__ == "__main__":
    torch.set_num_threads(1)
    main(Path(sys.argv[1]))
