"""Perception: what realism costs, and one bitstream with many decoders."""

from pages.common.views import page_of_views
from pages.perception import colour, digits, gaussian, mixing, photograph, rivals

MATHEMATICS = r"""
Distortion compares each reconstruction with its original. **Perception** $P$ compares their
*distributions*: at $P = 0$, reconstructions cannot be told from real samples. $R(D, P)$ is the
least rate that meets both limits.

**Theorem 1.** For a unit Gaussian, a limit on $P$ is a floor $s$ on the reconstruction's standard
deviation: $s = 1 - \sqrt P$ under $W_2^2$, and the root of $(s^2 - 1)/2 - \ln s = P$ under KL. At
rate $R$, with $\rho^2 = 1 - 2^{-2R}$ and $s \ge \rho$,

$$
D = 1 + s^2 - 2\rho s .
$$

Only the scale $s$ changes along the curve, so one encoder serves all of it. That takes the ideal
test channel, which needs long blocks; a real scalar codec pays more. Under KL, both are placed as
the Gaussian with their measured deviation, which flatters the real codec a little.

**Theorem 2.** On any source, decoding to a random sample of the cell gives $P = 0$ at twice the
least distortion $D^*$. Mixing that with the cell's mean attains $D^* + (\sqrt{D^*} - \sqrt P)^2$.

**The digits** have $d$ latents of $L$ levels, so $d \log_2 L$ bits, with dither from a seed in the
stream. Each **adversarial** decoder minimises $D + w\,W_1$ against a critic of its own, on the same
frozen encoder. The weight $w$ is the paper's λ, renamed because λ weighs distortion everywhere else
here. A model's own critic is no common yardstick, so models are compared by measures that none was
trained on.

The **flow** decoders need no critic. They draw an image of the stream's cell by flow matching, in
the code of an autoencoder; the *spread* scales the noise that they start from.

*Zhang, Chen and Khisti, "Universal Rate-Distortion-Perception Representations for Lossy
Compression", 2021. Blau and Michaeli, "Rethinking lossy compression", 2019. Lipman et al.,
"Flow matching for generative modeling", 2023.*
"""
VIEWS = {
    "digits": ("Digits", digits.view),
    "photograph": ("Colour", photograph.view),
    "colour": ("CIFAR-10", colour.view),
    "rivals": ("One encoder?", rivals.view),
    "gaussian": ("Gaussian theory", gaussian.view),
    "mixing": ("Any source", mixing.view),
}

page_of_views(VIEWS, MATHEMATICS)
