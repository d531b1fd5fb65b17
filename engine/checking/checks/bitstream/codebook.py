"""What do a vector quantizer's indexes cost, and how much of its codebook do they use?

Sent as they are, K codes take log₂ K bits each, and that is the rate in the report. An entropy
coder with one table could come down to the entropy of their histogram.
"""

import math

import numpy as np

from engine.checking.outcome import Outcome
from engine.checking.report import pictures
from engine.checking.trial import Trial

_LEAST_USE = 0.05


def codebook_use(trial: Trial) -> Outcome:
    counts, size = trial.index_counts[trial.index_counts > 0], trial.codebook_size
    total, shares = int(counts.sum()), np.sort(counts)[::-1] / counts.sum()
    entropy, fixed = float(-(shares * np.log2(shares)).sum()) + 0.0, math.log2(size)
    summary = (
        f"{len(counts):,} of {size:,} codes are used. An index is counted as {fixed:.2f} bits, and "
        f"the indexes' entropy is {entropy:.2f} bits"
    )
    if trial.kind.rate_unit == "bpp":
        each = total / sum(score.pixels for score in trial.scores)
        summary += f": {fixed * each:.4g} and {entropy * each:.4g} bpp"
    summary += "."
    if size != trial.subject.about.get("codebook_size"):
        summary += " The size is a guess from the largest index; set `codebook_size` on the model."
    codes = np.arange(1, len(shares) + 1)[:4096]
    # A few indexes cannot use a large codebook.
    use = len(counts) / min(size, total / 4)
    return Outcome(
        "warning" if use < _LEAST_USE else "pass",
        summary,
        len(counts) / size,
        "The codebook has collapsed. Start dead codes again from real latents while training.",
        pictures.lines({"share": (codes, shares[:4096])}, "Code, most used first", "Share"),
    )
