"""The peer in `coding.py`: CompressAI's rANS coder, as its entropy models call it.

It runs in an environment of its own: `SYMBOLS.npy`, whose values start at 0.
"""

import json
import sys
import timeit

import numpy as np
import torch

from benchmarks.compressai_recipe import entropy_bottleneck

if __name__ == "__main__":
    torch.set_num_threads(1)
    symbols = torch.from_numpy(np.load(sys.argv[1])).float().reshape(1, 1, -1)
    bottleneck = entropy_bottleneck(1)
    shares = torch.bincount(symbols.long().flatten()) / symbols.numel()
    bottleneck.quantiles.data[:] = torch.tensor([0.0, 0, len(shares) - 1])
    bottleneck.update()
    lengths = torch.tensor([len(shares)])
    table = bottleneck._pmf_to_cdf(shares[None], torch.tensor([[1e-9]]), lengths, len(shares))
    bottleneck._quantized_cdf = table
    strings = bottleneck.compress(symbols)
    assert torch.equal(bottleneck.decompress(strings, symbols.shape[2:]), symbols)
    works = (
        lambda: bottleneck.compress(symbols),
        lambda: bottleneck.decompress(strings, symbols.shape[2:]),
    )
    print(json.dumps([min(timeit.repeat(work, number=1, repeat=5)) for work in works]))
