"""The optimiser of every convolutional network here: Muon for hidden layers, Adam for the rest.

Muon (Jordan et al., 2024) makes each weight matrix's update orthogonal, so that weak directions
learn as fast as strong ones. On hidden layers it gets further than Adam in the same time.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from typing import Any, ClassVar, NamedTuple

import torch
from torch import Tensor, nn
from torch.overrides import TorchFunctionMode

from engine.device import has_fast_bfloat16
from engine.training.adam import warm_hold_decay
from engine.training.resuming import Resumable


class Tuning(NamedTuple):
    muon_rate: float
    adam_rate: float
    weight_decay: float
    momentum: float
    orthogonalising_steps: int
    largest_gradient: float
    warm_up: int
    steepness: float
    """These two are `warm_hold_decay`'s."""


class _WithoutBfloat16(TorchFunctionMode):
    """PyTorch's Muon works in bfloat16, which older processors multiply many times more slowly."""

    def __torch_function__(self, func: Any, types: Any, args: Any = (), kwargs: Any = None) -> Any:
        return args[0].clone() if func is Tensor.bfloat16 else func(*args, **kwargs or {})


class MuonDescent(Resumable):
    tuning: ClassVar[Tuning]

    def make_optimisers(self, hidden: Sequence[Tensor]) -> None:
        """Call this once the networks are in place. `hidden` are their inner weight matrices."""
        tuning = self.tuning
        others = [p for p in self.parameters() if all(p is not matrix for matrix in hidden)]
        muon = torch.optim.Muon(
            hidden,
            tuning.muon_rate,
            weight_decay=tuning.weight_decay,
            momentum=tuning.momentum,
            ns_steps=tuning.orthogonalising_steps,
        )
        self.optimisers = (muon, torch.optim.Adam(others, tuning.adam_rate, betas=(0.9, 0.99)))

    def step(self, cost: Tensor, step: int, total: int, rate: float) -> None:
        """Step number `step` of `total`, with the usual learning rates times `rate`."""
        tuning = self.tuning
        factor = rate * warm_hold_decay(step, total, tuning.warm_up, tuning.steepness)
        self.zero_grad()
        cost.backward()
        nn.utils.clip_grad_norm_(self.parameters(), tuning.largest_gradient)
        usual_rates = (tuning.muon_rate, tuning.adam_rate)
        for optimiser, usual in zip(self.optimisers, usual_rates, strict=True):
            optimiser.param_groups[0]["lr"] = usual * factor
            with nullcontext() if has_fast_bfloat16(cost.device) else _WithoutBfloat16():
                optimiser.step()


@contextmanager
def flushing_denormals() -> Iterator[None]:
    """The tails of a likelihood would otherwise slow a CPU severalfold."""
    torch.set_flush_denormal(True)
    try:
        yield
    finally:
        torch.set_flush_denormal(False)
