"""The optimal entropy-coded scalar quantizer, by dynamic programming.

Under squared error the best cells on a line are intervals, and each adds its own term to the cost.
For cells of probability pₖ and variance vₖ:

    J = R + λ·D = Σ pₖ·(−log₂ pₖ + λ·vₖ)

So the best partition up to an edge is the best one up to some earlier edge, plus one cell. Chou,
Lookabaugh and Gray, "Entropy-constrained vector quantization", 1989, minimise the same cost by
Lloyd's iterations, which may stop at a local minimum.
"""

import numpy as np
from scipy.special import entr


def optimal_scalar_quantizer(
    values: np.ndarray, lam: float, bins: int = 600
) -> tuple[float, float]:
    """The (R, D) of least R + λ·D on `values` (n,), with thresholds on a grid of `bins` steps."""
    values = np.ravel(values).astype(float)
    values = values - values.mean()
    edges = np.histogram_bin_edges(values, bins)
    shares, sums = (
        np.append(0, np.histogram(values, edges, weights=weights)[0].cumsum()) / len(values)
        for weights in (None, values)
    )
    # For the cell from edge i to edge j: its entropy term, and the variance that it explains.
    mass = np.maximum(shares - shares[:, None], 0)
    bits = entr(mass) / np.log(2)
    explained = (sums - sums[:, None]) ** 2 / np.maximum(mass, 1e-12)
    totals = np.zeros((bins + 1, 2))
    for end in range(1, bins + 1):
        options = totals[:end] + np.column_stack([bits[:end, end], explained[:end, end]])
        totals[end] = options[(options[:, 0] - lam * options[:, 1]).argmin()]
    return float(totals[-1, 0]), float(values.var() - totals[-1, 1])
