"""Sawbridge: a source on which a trained network is the best codec of one path at a time."""

from pages.common.views import page_of_views
from pages.sawbridge import one_path, optimum

MATHEMATICS = r"""
The sawbridge is $X(t) = t - \mathbf{1}(U \le t)$, with one uniform jump time $U$. Like an image, it
has an edge, and lies on a curve that spans infinitely many dimensions. Its KLT is
$\phi_k(t) = \sqrt2 \sin \pi k t$, with variances $1/(\pi^2 k^2)$.

Any fixed encoder of one path is a quantizer of $U$, and an interval of width $p$ has error $p/6$.
The best has $m = \lfloor 1/p \rfloor$ equal intervals and one remainder $q = 1 - mp$:

$$
H(\Delta) = -mp\log_2 p - q\log_2 q, \quad mp^2 + q^2 = 6\Delta, \qquad
H(\Delta) \to \log_2\frac{1}{6\Delta}.
$$

$H$ binds only such an encoder, and it is not convex. Sending every other path with one bit and the
rest with none costs 0.5 bit at $\Delta = 1/8$, where $H$ is 0.60. Its **convex hull** binds every
codec of single paths. A code for many paths at once may go lower still.

The KLT's coefficients are uncorrelated, yet each is a function of $U$, so coding them apart pays
for $U$ again and again; a joint table over the same cells pays once. With dither, water-filling
and separate tables the rate tends to $C/\Delta$, where

$$
C = \frac{2}{\pi^2}\int_0^1 \left[h(s \star u_w) - \log_2 w\right] dx,
\quad w = \pi x\sqrt{12\gamma}, \quad \arctan \pi\sqrt\gamma = \frac{1}{\pi\sqrt\gamma},
$$

$s$ is the unit-variance arcsine density, and $u_w$ the uniform density of width $w$. The networks
have three layers, of 100 units but for the last, and learn from samples alone.

*Wagner and Ballé, "Neural networks optimally compress the sawbridge", 2021.*
"""

page_of_views(
    {"optimum": ("The optimum", optimum.view), "path": ("One path", one_path.view)}, MATHEMATICS
)
