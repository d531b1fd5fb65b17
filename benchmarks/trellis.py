"""The trellis against the bound, against `ecvq`, on short streams, and against `linear`'s speed.

python -m benchmarks.trellis [gaps] [ladders] [short] [speed]
"""

import sys
import time
import timeit
from collections.abc import Callable
from functools import partial

import numpy as np
import torch

import engine
from engine.analysis.stored import bound_of
from engine.entropy.bitstream import HEADER_BYTES
from engine.theory.trellis import STATES

_SAMPLES, _SEED = 1_000_000, 7
_MOST_BANANA_COST: dict[float, float] = {2: 3.015, 8: 4.61, 32: 6.69}


def gaps() -> None:
    """The bound is that of the samples' own variance, which takes most of the luck out."""
    x = engine.source("gaussian").held_out(_SAMPLES, _SEED)
    for states in STATES:
        found = []
        for lam in (2.6, 12, 48, 180):
            point = engine.evaluate(engine.train("gaussian", "trellis", lam=lam, states=states), x)
            gap = point.rate - np.log2(x.var() / point.distortion) / 2
            found.append(f"{gap:.3f} at {point.rate:.2f}")
        print(f"{states} states, gap to R(D) in bits:", ", ".join(found))
    print("With 256 states the target is 0.07.")


def ladders() -> None:
    for record in (record for record in engine.shipped() if record.method == "trellis"):
        source, lam = engine.source(record.source), record.lam or 0
        x, bound = source.held_out(_SAMPLES // source.dimensions, _SEED), bound_of(source)
        own, rival = (
            engine.evaluate(engine.load(record.name.replace("trellis", method)), x).cost or 0
            for method in ("trellis", "ecvq")
        )
        most = min(rival, _MOST_BANANA_COST.get(lam, rival)) if record.source == "banana" else rival
        least = (bound.rate + lam * bound.distortion).min()
        verdict = "" if own <= most else f", above the target of {most:.4f}"
        print(f"{record.name}: J = {own:.4f}, ecvq {rival:.4f}, R(D) {least:.4f}{verdict}")


def short() -> None:
    """A stream's last word is left out, by taking the model's price, since it hides the rest."""
    x = engine.source("gaussian").held_out(32_000, _SEED)
    for name in ("gaussian-trellis-11", "gaussian-ecvq-11"):
        codec, found = engine.load(name), []
        for length in (1, 4, 16, 64, 1000):
            streams = x[: 5000 * length].reshape(-1, length, 1)
            symbols = np.concatenate([codec.symbols(stream) for stream in streams])
            error = np.square(codec.decode_symbols(symbols) - x[: len(symbols)]).mean()
            bound = np.log2(x[: len(symbols)].var() / error) / 2
            payload = np.mean([len(codec.compress(one)) - HEADER_BYTES for one in streams[:200]])
            gap = codec.coder.sample_bits(symbols).mean() - bound
            found.append(f"{length}: {gap:.2f} ({8 * payload / length:.2f} bits written)")
        print(f"{name}, gap by samples in a stream:", ", ".join(found))


def _seconds(work: Callable[[], object]) -> float:
    """Of the processor's time, since these runs are too short to outlast a busy neighbour."""
    return min(timeit.repeat(work, timer=time.process_time, repeat=7, number=1))


def speed() -> None:
    for spec, lam, counts in (
        ("gaussian", 12, (10**4, 10**5, 10**6, 4 * 10**6)),
        ("gaussian:dim=64", 128, (10**5,)),
        ("banana", 8, (10**6,)),
    ):
        pair = engine.train(spec, "trellis", lam, states=8), engine.train(spec, "linear", lam)
        for count in counts:
            x = engine.source(spec).held_out(count)
            encode = [_seconds(partial(codec.compress, x)) for codec in pair]
            decode = [_seconds(partial(codec.decompress, codec.compress(x))) for codec in pair]
            print(
                f"{spec}, {count:,} samples: encode {encode[0] / encode[1]:.1f} × linear",
                f"({encode[0]:.3f} s), decode {decode[0] / decode[1]:.1f} × ({decode[0]:.3f} s)",
            )
    print("The targets are 5 and 3.")


if __name__ == "__main__":
    torch.set_num_threads(1)
    parts = {part.__name__: part for part in (gaps, ladders, short, speed)}
    for name in sys.argv[1:] or parts:
        parts[name]()
