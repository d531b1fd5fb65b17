"""Principal Bit Analysis (PBA): how a linear codec of fixed rate should share out its bits.

PCA sends a few principal components at full precision. PBA sends more of them, each with only the
bits that its variance is worth. A component of variance σ² that is given r bits has the error

    α·σ² / (α − 1 + 4^r)

where α = a²/3 for a quantizer that spans `a` standard deviations each way. At α = 1 this is reverse
water-filling. For α > 2 the first bits gain little, so the error is concave in r before it is
convex, and a component gets either several bits or none.

Bhadane, Wagner and Acharya, "Principal Bit Analysis: Autoencoding with Schur-Concave Loss", 2021.
Its Algorithm 1 drops a factor ½ in equation (25), so its roots belong to twice its λ. The functions
here minimise the Lagrangian (24) itself, whose λ is d / (α·ln 2·λ) in terms of ours.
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
    """α for a quantizer that spans `a` standard deviations each way."""
    return a**2 / 3


def component_errors(variances: np.ndarray, bits: np.ndarray, alpha: float) -> np.ndarray:
    """The squared error of each component, (..., d), for variances (d,) and bits (..., d)."""
    return alpha * variances / (alpha - 1 + 4.0**bits)


def _convex_root(variances: np.ndarray, level: np.ndarray, alpha: float) -> np.ndarray:
    """The bits at which error falls by 2·level a nat, on the convex branch; 0 if nowhere."""
    ratio = variances / level
    discriminant = 1 - 4 * (1 - 1 / alpha) / np.maximum(ratio, 1e-30)
    growth = alpha * ratio * (1 + np.sqrt(np.maximum(discriminant, 0))) / 2 - (alpha - 1)
    return np.where(discriminant >= 0, 0.5 * np.log2(np.maximum(growth, 1)), 0)


def solve(variances: ArrayLike, lam: ArrayLike, alpha: float) -> Allocation:
    """The allocation that minimises R + λ·D, for variances (d,) and one or many λ (...).

    Its `bits` and `errors` are (..., d), and its `rate` and `distortion` (...). These points lie on
    the convex hull of the curve.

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
    """The least distortion at every rate, including the rates that no λ reaches.

    Takes variances (d,), and gives R and D as two arrays (m,), with R rising. An optimum sends the
    first k components at one common slope, and only the last of them may be on its concave branch
    (the paper's Lemmas 4 and 5). So each k gives a curve, traced by giving the last one `points`
    values up to `max_bits`, and this is their lower envelope.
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
    """The largest λ at which components of variances (d,) take at most `budget` bits in all.

    With `whole`, each component's bits are rounded down first.
    """
    low, high = np.array([1e-3, 1e30]) / max(float(variances.max()), 1e-100)
    for _ in range(9):
        lams = np.geomspace(low, high, 17)
        bits = solve(variances, lams, alpha).bits
        fits = (np.floor(bits) if whole else bits).sum(-1) <= budget
        last = max(int(fits.sum()) - 1, 0)
        low, high = lams[last], lams[min(last + 1, 16)]
    return float(low)


def whole_bits(variances: np.ndarray, alpha: float, budget: int, most: int = 32) -> np.ndarray:
    """Share all of `budget` among descending variances (d,), in whole bits, up to `most` each.

    Each bit goes where it lowers the error most. A component's first few bits pay only together,
    so they are valued at their mean, which finds the last component worth sending. The budget may
    end among those first bits, so each share is tried for that one, and the rest shared anew.
    """
    errors = component_errors(np.ones(1), np.arange(most + 1), alpha)
    falls, mean_falls = -np.diff(errors), (1 - errors[1:]) / np.arange(1, most + 1)

    def queue(count: int, first_bits: int, their_worth: float) -> np.ndarray:
        """Which of the first `count` components takes each bit in turn."""
        worth = np.where(np.arange(most) < first_bits, their_worth, falls)
        return np.argsort(-np.outer(variances[:count], worth).ravel(), kind="stable") // most

    entry = int(mean_falls.argmax()) + 1
    tried = [queue(int(np.count_nonzero(variances)), entry, mean_falls.max())[:budget]]
    if last := int(tried[0].max(initial=0)):
        others = queue(last, int(falls.argmax()), np.inf)
        shares = range(min(entry, budget) + 1)
        tried += [np.append(others[: budget - share], np.full(share, last)) for share in shares]
    shared = (np.bincount(takers, minlength=len(variances)) for takers in tried)
    return min(shared, key=lambda bits: float(variances @ errors[bits]))


def turned_pair(first: float, second: float, degrees: np.ndarray) -> np.ndarray:
    """The variances (n, 2) along two principal axes that are turned by `degrees` (n,).

    `first` and `second` are their variances before the turn.
    """
    share = np.sin(np.radians(degrees))[:, None] ** 2
    return (1 - share) * [first, second] + share * [second, first]
