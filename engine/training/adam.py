"""Adam on one flat vector.

On networks this small, `torch.optim` spends as long on bookkeeping as the model does on a
step, and over a second on imports the first time it is used.
"""

from collections.abc import Iterable

import torch
from torch import Tensor, nn


class FlatAdam:
    def __init__(
        self, rated: Iterable[tuple[nn.Parameter, float]], betas: tuple[float, float] = (0.9, 0.99)
    ) -> None:
        """Take over the storage of each parameter, paired with its learning rate."""
        self.parameters, rates = zip(*rated, strict=True)
        self.betas = betas
        self.steps = 0
        self.values = torch.cat([parameter.detach().flatten() for parameter in self.parameters])
        self.rates, self.mean, self.square = (torch.zeros_like(self.values) for _ in range(3))
        start = 0
        for parameter, rate in zip(self.parameters, rates, strict=True):
            span = slice(start, start + parameter.numel())
            parameter.data = self.values[span].view_as(parameter)
            self.rates[span] = rate
            start = span.stop

    def step(self, loss: Tensor, rate_factor: float = 1.0) -> None:
        pieces = torch.autograd.grad(loss, self.parameters, materialize_grads=True)
        gradient = torch.cat([piece.reshape(-1) for piece in pieces])
        first, second = self.betas
        self.steps += 1
        # The constant keeps idle weights' averages out of the subnormal range, which is slow.
        self.mean.lerp_(gradient.add_(1e-15), 1 - first)
        self.square.mul_(second).addcmul_(gradient, gradient, value=1 - second)
        size = rate_factor * (1 - second**self.steps) ** 0.5 / (1 - first**self.steps)
        denominator = torch.sqrt(self.square, out=gradient).add_(1e-8).div_(self.rates)
        self.values.addcdiv_(self.mean, denominator, value=-size)


def warm_hold_decay(
    step: int, total: int, warm_up: float | None = None, steepness: float = 1.6
) -> float:
    """A learning-rate factor: a ramp up, a plateau, then a straight line to zero.

    The ramp takes `warm_up` steps, by default 3% of the run. The line takes 1 / `steepness` of it.
    """
    warm_up = warm_up or 0.03 * total + 1
    return min((step + 1) / warm_up, 1.0, steepness * (1 - step / total))
