"""What do a vector quantizer's indexes cost, and how much of its codebook do they use?

Sent as they are, K codes take log₂ K bits each, and that is the rate in the report. An entropy
coder with one table could come down to the entropy of their histogram.
"""

import math
from collections import Counter

import numpy as np

from engine.checking.outcome import Outcome
from engine.checking.report import pictures
from engine.checking.trial import Trial

_LEAST_USE, _MOST_DRAWN = 0.05, 5


def _shares(counts: Counter[int]) -> np.ndarray:
    """The largest first."""
    return np.sort(list(counts.values()))[::-1] / counts.total()


def codebook_use(trial: Trial) -> Outcome:
    books, sizes = trial.code_counts, trial.codebook_sizes
    shares, totals = list(map(_shares, books)), np.array([book.total() for book in books])
    entropies = np.array([-(one * np.log2(one)).sum() + 0.0 for one in shares])
    fixed, used = np.array(list(map(math.log2, sizes))), np.array(list(map(len, books)))
    if len(books) == 1:
        summary = (
            f"{used[0]:,} of {sizes[0]:,} codes are used. An index takes {fixed[0]:.2f} bits, and "
            f"the indexes' entropy is {entropies[0]:.2f} bits"
        )
    else:
        each = zip(used, sizes, entropies, strict=True)
        listed = "; ".join(f"{n:,} of {size:,}, {bits:.2f} bits" for n, size, bits in each)
        summary = (
            f"It has {len(books)} codebooks. The codes used and the entropy of each: {listed}. "
            f"On average an index takes {fixed @ totals / totals.sum():.2f} bits, and its entropy "
            f"is {entropies @ totals / totals.sum():.2f} bits"
        )
    if trial.kind.rate_unit == "bpp":
        per_pixel = totals / sum(score.pixels for score in trial.scores)
        summary += f": {fixed @ per_pixel:.4g} and {entropies @ per_pixel:.4g} bpp"
    summary += "."
    if trial.codebook_size != trial.subject.about["codebook_size"]:
        summary += " The size is a guess from the largest index; set `codebook_size` on the model."
    # A few indexes cannot use a large codebook.
    use = used / np.minimum(np.array(sizes, float), totals / 4)
    drawn = sorted(np.argsort(use, kind="stable")[:_MOST_DRAWN])
    series = {
        f"codebook {place + 1}": (np.arange(1, used[place] + 1)[:4096], shares[place][:4096])
        for place in drawn
    }
    which = f"Codebook {use.argmin() + 1}" if len(books) > 1 else "The codebook"
    return Outcome(
        "warning" if use.min() < _LEAST_USE else "pass",
        summary,
        float((used / np.array(sizes, float)).min()),
        f"{which} has collapsed. Start dead codes again from real latents while training.",
        pictures.lines(series, "Code, most used first", "Share"),
    )
