"""R(D) of a density on a 1-D or 2-D grid, by the Blahut–Arimoto algorithm.

Most sources have no formula for R(D), but one point of it can be found by alternating two steps.
Given a distribution q of outputs, find the best random mapping from inputs x to outputs y. Then let
q be the distribution that this mapping produces. With p the source and d the squared error:

    Q(y | x) ∝ q(y)·2^(−λ·d(x, y))        q(y) = Σₓ p(x)·Q(y | x)

Neither step can raise J = R + λ·D, and they converge to its minimum. Under squared error the kernel
2^(−λ·d) is a Gaussian blur, so it is applied one axis at a time.

Blahut, "Computation of channel capacity and rate-distortion functions", 1972; Arimoto, 1972.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from engine.theory.bound import Bound

# Far below any mass that matters, and far above the slow subnormal range.
_FLOOR = 1e-100


def _blur(values: np.ndarray, kernels: Sequence[np.ndarray]) -> np.ndarray:
    blurred = kernels[0] @ values
    return blurred @ kernels[1] if len(kernels) == 2 else blurred


def blahut_arimoto(
    mass: np.ndarray, axes: Sequence[np.ndarray], lam: float, max_iterations: int = 3000
) -> tuple[float, float]:
    """The point (R, D) of R(D) where J = R + λ·D is least.

    `axes` holds the grid's coordinates, (m,) or (m,) and (n,). `mass` is the probability of each
    grid point, (m,) or (m, n), and need not sum to one.
    """
    mass = mass / mass.sum()
    errors = [np.subtract.outer(axis, axis) ** 2 / len(axes) for axis in axes]
    kernels = [np.maximum(np.exp2(-lam * error), _FLOOR) for error in errors]
    output, velocity = np.maximum(mass, _FLOOR), np.zeros_like(mass)
    previous, streak = np.inf, 0
    for _ in range(max_iterations):
        reach = np.maximum(_blur(output, kernels), _FLOOR)
        cost = -float((mass * np.log2(reach)).sum())
        if 0 <= previous - cost < 1e-7:
            break
        # The plain update crawls at low rates. Momentum, dropped whenever the cost rises,
        # reaches the same fixed point some ten times sooner.
        previous, streak = cost, streak + 1 if cost < previous else 0
        update = np.log(np.maximum(_blur(mass / reach, kernels), _FLOOR))
        velocity = update + streak / (streak + 3) * np.clip(velocity, -1, 1)
        output = output * np.exp(velocity)
        output = np.maximum(output / output.sum(), _FLOOR)

    reach = np.maximum(_blur(output, kernels), _FLOOR)
    distortion = 0.0
    for axis, error in enumerate(errors):
        weighted = [kernel * error if i == axis else kernel for i, kernel in enumerate(kernels)]
        distortion += float((mass / reach * _blur(output, weighted)).sum())
    cost = -float((mass * np.log2(reach)).sum())
    return max(cost - lam * distortion, 0.0), distortion


def iterations(
    mass: np.ndarray, axis: np.ndarray, lam: float
) -> Iterator[tuple[float, float, np.ndarray]]:
    """Run the plain algorithm without end, on probabilities `mass` (m,) at the points `axis` (m,).

    Each step yields R in bits, D, and the distribution of outputs (m,).
    """
    errors, output = np.subtract.outer(axis, axis) ** 2, np.full(len(axis), 1 / len(axis))
    kernel, mass = np.exp2(-lam * errors), mass / mass.sum()
    while True:
        channel = kernel * output / (kernel @ output)[:, None]
        output = np.maximum(mass @ channel, _FLOOR)
        rate = mass @ (channel * np.log2(np.maximum(channel, _FLOOR) / output)).sum(axis=1)
        yield float(rate), float(mass @ (channel * errors).sum(axis=1)), output


def grid_bound(
    mass: np.ndarray, axes: Sequence[np.ndarray], label: str, is_limit: bool = True, count: int = 32
) -> Bound:
    """The whole curve, down to the distortion at which the grid's own step would show."""
    mass = mass / mass.sum()
    variance = 0.0
    for index, axis in enumerate(axes):
        marginal = mass.sum(axis=1 - index) if len(axes) == 2 else mass
        variance += float(marginal @ (axis - marginal @ axis) ** 2) / len(axes)
    finest = max(float(axis[1] - axis[0]) for axis in axes) ** 2
    if variance <= finest:
        return Bound(label, np.empty(0), np.empty(0), is_limit)

    levels = np.geomspace(0.8 * finest, len(axes) * variance, count)
    points = [blahut_arimoto(mass, axes, len(axes) / (2 * np.log(2) * level)) for level in levels]
    points = [point for point in points if point[1] < variance] + [(0.0, variance)]
    rate, distortion = np.array(points).T
    return Bound(label, distortion, rate, is_limit)
