"""Entropy models: how a codec learns the probabilities that it codes with."""

from pages.common.views import page_of_views
from pages.entropy import comparison, fitting, hyperprior, rounding, steps

MATHEMATICS = r"""
Add uniform noise to a latent $y$, and the density of the sum at a whole number $k$ is exactly the
probability that $y$ rounds to $k$. So a fit to noisy latents is also the coder's table, and a table
$q$ in place of the true $p$ wastes $\mathrm{KL}(p \,\|\, q)$ bits a symbol.

The **piecewise-linear** density $f$ has heights $\psi_l$ at $2\rho d + 1$ knots, $d$ to a unit on
$[-\rho, \rho]$. It minimises the integrated squared error, estimated from $n$ noisy values as

$$
\frac1d \sum_{l=0}^{2\rho d} \psi_l^2 - \frac2n \sum_{j=1}^n f(\tilde y_j), \qquad (5)
$$

with each height kept at $10^{-6}$ or more. The minimum is a histogram with linear binning. Loss (4)
stops the first sum one knot short. *Dumas, Roumy and Guillemot, "Autoencoder based image
compression: can the learning be quantization independent?", 2018, and its supplement.*

The **deep factorized** model is a monotone network. The **scale hyperprior** first sends a few side
symbols, from which an integer network picks a Gaussian table for each latent.
*Ballé et al., "Variational image compression with a scale hyperprior", 2018.*

**Soft rounding** bends the latent towards whole numbers before the noise is added, ever more
sharply. *Agustsson and Theis, "Universally quantized neural compression", 2020.*
"""
VIEWS = {
    "fit": ("Fit a density", fitting.view),
    "priors": ("Compare priors", comparison.view),
    "hyperprior": ("Hyperprior", hyperprior.view),
    "steps": ("Change the step", steps.view),
    "rounding": ("Rounding", rounding.view),
}

page_of_views(
    VIEWS,
    MATHEMATICS,
    shared={"fit": ("source", "latent"), "priors": ("source", "latent"), "steps": ("source",)},
)
