"""Invariance: compress only what a prediction needs."""

from pages.common.views import page_of_views
from pages.invariance import banana, coins, digits

MATHEMATICS = r"""
Suppose that every task of interest gives the same answer on $x$ and on its augmentations $A(x)$.
A **maximal invariant** $M(x)$ is equal on equivalent samples, and only on those: the radius, for
rotation. **Theorem 2** says that predicting all such tasks to within a log loss $\delta$ takes

$$
\mathrm{Rate}(\delta) = \max\left(H[M(X)] - \delta,\ 0\right) \text{ bits.}
$$

- **VIC** encodes $A(x)$ and decodes $M(x)$, or the unaugmented $x$ where no formula is known. It
  minimises $R + \lambda D$, with $D$ the squared error in that target.
- **BINCE** has no decoder. In place of $D$ it minimises InfoNCE: the bits needed to pick out
  another augmentation of the same sample among other samples. It does not aim at squared error, so
  it pays a little more than VIC for the same.
- **Staggered** compression freezes an encoder, and learns only a step, an offset and a prior for
  each dimension of its output.

On the banana, no codec of one sample at a time can beat the best scalar quantizer of $M$, which
dynamic programming finds. Each codec's error is that of $M$'s mean in each of its cells.

*Dubois, Bloem-Reddy, Ullrich and Maddison, "Lossy Compression for Lossless Prediction", 2021.*
"""
VIEWS = {
    "banana": ("Banana", banana.view),
    "digits": ("Distorted digits", digits.view),
    "coins": ("Coin flips", coins.view),
    "embeddings": ("Embeddings", digits.embeddings_view),
}

page_of_views(VIEWS, MATHEMATICS)
