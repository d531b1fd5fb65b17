"""Coding: how a cell becomes bits, and where the bound comes from."""

from streamlit.delta_generator import DeltaGenerator

from pages.coding import bound, codes, lattices, tables, trellis, whole_bits
from pages.common import url_state
from pages.common.views import page_of_views

MATHEMATICS = r"""
A symbol of probability $p$ is worth $-\log_2 p$ bits, and the mean of that is the **entropy** $H$.
No lossless code averages less. *Shannon, 1948.*

- **Huffman** gives each symbol a word of whole bits, and comes within one bit a symbol of $H$.
  *Huffman, 1952.*
- **Arithmetic coding** narrows an interval by each symbol's share, and names a point in it, within
  two bits of the whole message's worth. *Rissanen and Langdon, 1979.*
- **ANS** keeps one integer $x$. A symbol with frequency $f$ of $M$, after $c$ others, makes it
  $M\lfloor x/f \rfloor + c + x \bmod f$. It decodes last symbol first. *Duda, 2013.*

Separate tables cost $H(Y_1) + H(Y_2)$ and a joint one $H(Y_1, Y_2)$. The difference is the
**mutual information**.

$R(D)$ is the least $I(X; \hat X)$ at a distortion $D$. **Blahut–Arimoto** finds it by turns:
$q(\hat x \mid x) \propto q(\hat x)\, 2^{-\lambda (x - \hat x)^2}$, and then $q(\hat x)$ becomes the
output of that channel. For independent Gaussians the answer is **reverse water-filling**: at the
level $\theta$, a component of variance $\sigma^2$ gets $\tfrac12 \log_2^+ (\sigma^2 / \theta)$
bits. *Blahut, 1972. Arimoto, 1972.*

At high rate, a lattice whose cells have the normalised second moment $G$ stays
$\tfrac12 \log_2 (2\pi e G)$ bits a value above $R(D)$. *Gish and Pierce, 1968. The values of $G$
are from Conway and Sloane, "Voronoi regions of lattices", 1982.*

A **trellis** gets round cells in many dimensions without listing them. Two quantizers interleave. A
state says which one the next value must use, and the point that is chosen sets the next state, so
the decoder follows at no cost in bits. Viterbi's algorithm finds the path of least error, in time
proportional to the values times the states. *Marcellin and Fischer, 1990. With entropy coding:
Fischer and Wang, 1992.*
"""
PARTS = {"gaps": ("The gaps", lattices.view), "trellis": ("Inside a trellis", trellis.view)}


def last_quarter_bit(controls: DeltaGenerator) -> None:
    with controls:
        part = url_state.segments("Show", "part", list(PARTS), format_func=lambda p: PARTS[p][0])
    PARTS[part][1](controls)


VIEWS = {
    "codes": ("Codes", codes.view),
    "skew": ("Under one bit", whole_bits.view),
    "tables": ("Joint tables", tables.view),
    "blahut": ("Finding R(D)", bound.iterations_view),
    "water": ("Water-filling", bound.water_view),
    "lattices": ("The last quarter bit", last_quarter_bit),
}

page_of_views(VIEWS, MATHEMATICS)
