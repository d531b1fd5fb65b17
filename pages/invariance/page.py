"""Invariance: compress only what a prediction needs."""

from pages.common.views import page_of_views
from pages.invariance import banana, coins, digits, drawing, embeddings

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
  another augmentation of the same sample among other samples. InfoNCE cannot tell a wide cell from
  a narrow one that is as likely, so on the banana the encoder's slope is also kept even. Near one
  bit it still prefers equally likely cells, and its error is well above VIC's.
- **Staggered** compression freezes an encoder, and learns only a step, an offset and a prior for
  each dimension of its output. The paper does this with CLIP, and this page with DINOv2.

**For squared error** (Theorem 19) the least rate is again a rate–distortion function,
$\min I(X; Z)$ subject to $\mathbb{E}\,(M - \mathbb{E}[M \mid Z])^2 \le \delta$: half a bit for each
halving of $\delta$, in place of a straight line. The paper takes the worst of all bounded functions
of $M$, which makes the error all or nothing; the chart takes $M$ itself, as its experiments do, and
finds the curve by Blahut–Arimoto. Reaching it takes long blocks.

On the banana, no codec of one sample at a time can beat the best scalar quantizer of $M$, which
dynamic programming finds. Each codec's error is that of $M$'s mean in each of its cells.

*Dubois, Bloem-Reddy, Ullrich and Maddison, "Lossy Compression for Lossless Prediction", 2021.*
"""
VIEWS = {
    "banana": ("Banana", banana.view),
    "digits": ("Distorted digits", digits.view),
    "draw": ("Draw a digit", drawing.view),
    "coins": ("Coin flips", coins.view),
    "embeddings": ("Photographs for machines", embeddings.view),
}

page_of_views(VIEWS, MATHEMATICS)
