"""Principal Bit Analysis (Bhadane, Wagner and Acharya, 2021), in bits and true squared error.

A component of variance σ² that is given r bits has error α·σ² / (α − 1 + 4^r), where α = a²/3
for a quantizer that spans a standard deviations each way. At α = 1 this is water-filling.

The paper's Algorithm 1 drops a factor ½ in its equation (25), so its roots belong to twice its
λ. These minimise the Lagrangian (24) itself, whose λ is d / (α·ln 2·λ) in terms of ours.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from engine.theory.gaussian import water_level


@dataclass(frozen=True)
class Allocation:
    bits: np.ndarray
    """Fractional bits for each component; any axes of λ come first."""
    errors: np.ndarray

    @property
    def rate(self) -> np.ndarray:
        return self.bits.sum(-1)

    @property
    def distortion(self) -> np.ndarray:
        return self.errors.mean(-1)


def alpha_of(a: float) -> float:
    return a**2 / 3


def component_errors(variances: np.ndarray, bits: np.ndarray, alpha: float) -> np.ndarray:
    return alpha * variances / (alpha - 1 + 4.0**bits)


def _convex_root(variances: np.ndarray, level: np.ndarray, alpha: float) -> np.ndarray:
    """The bits at which error falls by 2·level a nat, on the convex branch; 0 if nowhere."""
    ratio = variances / level
    discriminant = 1 - 4 * (1 - 1 / alpha) / np.maximum(ratio, 1e-30)
    growth = alpha * ratio * (1 + np.sqrt(np.maximum(discriminant, 0))) / 2 - (alpha - 1)
    return np.where(discriminant >= 0, 0.5 * np.log2(np.maximum(growth, 1)), 0)


def solve(variances: ArrayLike, lam: ArrayLike, alpha: float) -> Allocation:
    """The allocation that minimises R + λ·D, for every λ at once: points of the convex hull.

    The problem separates. Each component takes its convex root or nothing, whichever costs less;
    the concave root is a maximum of its term, and never wins at a fixed λ.
    """
    variances = np.asarray(variances, dtype=float)
    lam = np.asarray(lam, dtype=float)[..., None]
    bits = _convex_root(variances, water_level(1.0, len(variances)) / lam, alpha)
    errors = component_errors(variances, bits, alpha)
    pays = bits < lam / len(variances) * (variances - errors)
    return Allocation(np.where(pays, bits, 0), np.where(pays, errors, variances))


def pareto_curve(
    variances: ArrayLike, alpha: float, max_bits: float = 16, points: int = 64
) -> tuple[np.ndarray, np.ndarray]:
    """(R, D) of the least distortion at every rate, including those that no λ reaches.

    An optimum sends the first k components at one common slope, and only the last of them may
    be on its concave branch (the paper's Lemmas 4 and 5). So each k gives a curve, swept by the
    last one's bits, and this is their lower envelope.
    """
    dimensions = np.size(variances)
    variances = np.sort(np.asarray(variances, dtype=float))[::-1]
    variances = variances[variances > 0]
    rates, errors = [np.zeros(1)], [np.full(1, variances.sum())]
    for k, variance in enumerate(variances):
        # Past this, the next component is sure to be worth sending.
        reach = max_bits
        if k + 1 < len(variances):
            reach = min(reach, 0.5 * np.log2(variance / variances[k + 1] * max(alpha, 1) ** 2 * 16))
        last = np.linspace(0, reach, points + 1)[:, None]
        last_error = component_errors(variance, last, alpha)
        level = last_error * 4.0**last / (alpha - 1 + 4.0**last)
        others = _convex_root(variances[:k], level, alpha)
        rates.append(others.sum(1) + last[:, 0])
        sent = component_errors(variances[:k], others, alpha).sum(1) + last_error[:, 0]
        errors.append(sent + variances[k + 1 :].sum())
    grid = np.unique(np.concatenate(rates))
    least = np.full(len(grid), np.inf)
    for rate, error in zip(rates, errors, strict=True):
        # On the concave branch the total rate first falls; only the rising part can be optimal.
        rising = slice(int(rate.argmin()), None)
        covered = slice(*np.searchsorted(grid, [rate.min(), np.nextafter(rate[-1], np.inf)]))
        branch = np.interp(grid[covered], rate[rising], error[rising])
        least[covered] = np.minimum(least[covered], branch)
    is_best = np.append(True, least[1:] < np.minimum.accumulate(least)[:-1])
    return grid[is_best], least[is_best] / dimensions


def largest_lam(variances: np.ndarray, alpha: float, budget: float, whole: bool = False) -> float:
    """The largest λ whose allocation fits the budget, with bits rounded down if `whole`."""
    low, high = np.array([1e-3, 1e30]) / max(float(variances.max()), 1e-100)
    for _ in range(9):
        lams = np.geomspace(low, high, 17)
        bits = solve(variances, lams, alpha).bits
        fits = (np.floor(bits) if whole else bits).sum(-1) <= budget
        last = max(int(fits.sum()) - 1, 0)
        low, high = lams[last], lams[min(last + 1, 16)]
    return float(low)


def turned_pair(first: float, second: float, degrees: np.ndarray) -> np.ndarray:
    """(angles, 2): the variances along two principal axes, once they are turned in their plane."""
    share = np.sin(np.radians(degrees))[:, None] ** 2
    return (1 - share) * [first, second] + share * [second, first]
