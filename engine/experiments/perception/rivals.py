"""Is one encoder enough? Decoders on a borrowed encoder, against models trained end to end."""

from collections.abc import Iterator

import numpy as np
import torch

from engine.codecs.methods.universal import UniversalCodec
from engine.experiments.perception.realism import Judge, tradeoff
from engine.experiments.perception.results import Rivals
from engine.sources.mnist import Mnist
from engine.training.perceptual.rivals import from_scratch


@torch.no_grad()
def _canonical_correlation(first: UniversalCodec, second: UniversalCodec, x: np.ndarray) -> float:
    """1 if the latents of one are a linear map of the other's."""
    rows = torch.tensor(x, device=first.device).flatten(1)
    latents = (codec.analyse(codec.view(rows)).cpu().numpy() for codec in (first, second))
    one, other = (np.linalg.qr(y - y.mean(0))[0] for y in latents)
    return float(np.linalg.svd(one.T @ other, compute_uv=False).mean())


def compare_encoders(
    digits: Mnist,
    judge: Judge,
    bits: float,
    weights: tuple[float, ...],
    steps: int,
    seed: int,
    device: torch.device,
) -> Iterator[float | Rivals]:
    def run(index: int, lender: UniversalCodec | None = None) -> UniversalCodec:
        # No two encoders share their first weights.
        own_seed = len(weights) * seed + index
        return from_scratch(digits, bits, weights[index], steps, own_seed, lender, device)

    indexes = range(len(weights))
    groups = [[run(index) for index in indexes]]
    faithful, realistic = groups[0][0], groups[0][-1]
    for lender in (faithful, realistic):
        yield len(groups) / 3
        groups.append([run(index, lender) for index in indexes])
    own, on_faithful, on_realistic = (
        tuple(tradeoff(codec, Mnist(), judge) for codec in group) for group in groups
    )
    likeness = _canonical_correlation(faithful, realistic, Mnist().held_out(1000))
    yield Rivals(weights, own, on_faithful, on_realistic, likeness)
