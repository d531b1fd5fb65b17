"""Several NTC models that train side by side, and are then compared on real rounding."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import torch
from torch import Tensor, nn

from engine.codecs.methods.ntc import NtcArchitecture, Transforms
from engine.device import CPU, in_double
from engine.entropy.priors import LogisticMixture
from engine.training.rounding import noisy_round

MEMBER_AXES = {"transforms": 0, "prior": 1}
"""The axis of each part's weights that runs over members."""


class Batch(NamedTuple):
    """Centred, scaled samples, one a column."""

    inputs: Tensor
    """Their leading principal components."""
    targets: Tensor


class Ensemble(nn.Module):
    """Members share an architecture, and differ in how many of its latents they may use."""

    active: Tensor

    def __init__(
        self,
        latent_counts: Sequence[int],
        dimensions: int,
        architecture: NtcArchitecture,
        lam: float,
        device: torch.device,
        limits: tuple[Tensor, Tensor] | None = None,
    ) -> None:
        """`limits` are the lowest and highest value of each dimension, if decoding clips."""
        super().__init__()
        members, latents = len(latent_counts), architecture.latents
        self.latent_counts, self.dimensions = tuple(latent_counts), dimensions
        self.architecture, self.lam, self.limits = architecture, lam, limits
        self.transforms = Transforms(members, dimensions, architecture, device)
        self.prior = LogisticMixture(members, latents, device)
        counts = torch.tensor(latent_counts, device=device)[:, None, None]
        self.active = (torch.arange(latents, device=device)[:, None] < counts).float()

    def analyse(self, batch: Batch) -> Tensor:
        inputs = batch.inputs.expand(len(self.active), -1, -1)
        return self.transforms.to_grid(self.transforms.analysis.forward(inputs))

    def unit(self, latents: Tensor) -> Tensor:
        return self.transforms.from_grid(latents) * self.active

    def distortion(self, unit: Tensor, batch: Batch) -> Tensor:
        errors = self.transforms.synthesis.forward(unit) - batch.targets
        if self.limits:
            # Overshooting a limit is free only where the target sits on it. Elsewhere the
            # error stays unclipped, so that a gradient leads back into range.
            low, high = self.limits
            errors = errors.clamp(
                (low - batch.targets).mul_(1e9).clamp_(max=0),
                (high - batch.targets).mul_(1e9).clamp_(min=0),
            )
        return (errors * errors).mean((1, 2))

    def loss(
        self,
        batch: Batch,
        sharpness: float | Tensor,
        generator: torch.Generator,
        rate_weight: float = 1,
    ) -> Tensor:
        """Each member's J, with rounding relaxed to the given sharpness."""
        latents = self.analyse(batch)
        noise = torch.empty_like(latents).uniform_(-0.5, 0.5, generator=generator)
        unit = self.unit(noisy_round(latents, noise, sharpness))
        bits = self.bits(unit, generator) * max(rate_weight, 1e-3)
        return torch.add(bits, self.distortion(unit, batch), alpha=self.lam)

    def bits(self, unit: Tensor, generator: torch.Generator) -> Tensor:
        """Each member's rate under its learned prior."""
        mass = self.prior.mass(unit, (-self.transforms.log_gain).exp())
        return ((mass + 1e-9).log2() * self.active).sum((1, 2)) / -unit.shape[2]

    def entropy(self, symbols: Tensor) -> Tensor:
        """Each member's rate, if every latent were coded with its own histogram."""
        # Sums of ones are exact, so the order in which a GPU adds them does not matter.
        slots = (symbols.nan_to_num().clamp(-512, 511) + 512).long()
        counts = symbols.new_zeros(*symbols.shape[:2], 1024)
        shares = counts.scatter_add_(2, slots, torch.ones_like(symbols)) / symbols.shape[2]
        return (torch.special.entr(shares) * self.active).sum((1, 2)) / math.log(2)

    @torch.no_grad()
    def rounded_cost(self, latents: Tensor, batch: Batch) -> Tensor:
        """Each member's J under real rounding."""
        symbols = latents.round()
        return self.entropy(symbols) + self.lam * self.distortion(self.unit(symbols), batch)

    @torch.no_grad()
    def solve_output(self, unit: Tensor, batch: Batch, ridge: float = 1e-6) -> Tensor:
        """Move the synthesis's last layer to its least-squares optimum, and return each D."""
        synthesis = self.transforms.synthesis
        features = torch.cat([synthesis.features(unit), unit, torch.ones_like(unit[:, :1])], 1)
        residual = batch.targets - synthesis(unit)
        precise = in_double(features)
        gram, moments = precise @ precise.mT, precise @ in_double(residual).mT
        gram.diagonal(dim1=1, dim2=2).add_(ridge * unit.shape[2])
        change = torch.linalg.solve(gram, moments).mT.float().to(unit.device)
        weight, linear, bias = change.split([synthesis.output.weight.shape[2], unit.shape[1], 1], 2)
        synthesis.output.weight.add_(weight)
        synthesis.linear.add_(linear)
        synthesis.output.bias.add_(bias)
        return torch.baddbmm(residual, change, features, alpha=-1).square().mean((1, 2))

    def on_the_cpu(self) -> "Ensemble":
        twin = Ensemble(self.latent_counts, self.dimensions, self.architecture, self.lam, CPU)
        twin.load_state_dict(self.state_dict())
        return twin

    @torch.no_grad()
    def winner(self, batch: Batch) -> "Ensemble":
        """A copy of the member with the lowest real J, without the latents it may not use."""
        index = 0
        if len(self.active) > 1:
            index = int(self.rounded_cost(self.analyse(batch), batch).nan_to_num(math.inf).argmin())
        count = self.latent_counts[index]
        architecture = self.architecture.changed(latents=count)
        device = self.active.device
        member = Ensemble([count], self.dimensions, architecture, self.lam, device, self.limits)
        for part, axis in MEMBER_AXES.items():
            for name, parameter in member.get_submodule(part).named_parameters():
                chosen = self.get_parameter(f"{part}.{name}").narrow(axis, index, 1)
                parameter.copy_(chosen[tuple(map(slice, parameter.shape))])
        return member
