"""One decoder of a universal codec in training, with its Wasserstein critic."""

import torch
from torch import Tensor, nn

from engine.codecs.methods.universal import UniversalCodec
from engine.codecs.networks import generative
from engine.training.adam import FlatAdam

_PENALTY = 10


def soft_quantize(y: Tensor, levels: int) -> Tensor:
    """The nearest of `levels` in [−1, 1], with a soft choice's gradient (Mentzer et al., 2018)."""
    centres = torch.linspace(-1, 1, levels, device=y.device)
    distances = (y[..., None] - centres) * ((levels - 1) / 2)
    soft = (-2 * distances.square()).softmax(-1) @ centres
    return centres[distances.abs().argmin(-1)] + (soft - soft.detach())


def gradient_penalty(critic: nn.Module, real: Tensor, fake: Tensor, shares: Tensor) -> Tensor:
    """Holds the critic's slope near 1 between real and decoded samples (Gulrajani et al., 2017)."""
    between = real.lerp(fake, shares).requires_grad_()
    (slope,) = torch.autograd.grad(critic(between).sum(), between, create_graph=True)
    return (slope.norm(dim=1) - 1).square().mean()


class Contest:
    """Minimises D + weight·W₁. The codec's encoder learns too, unless it is frozen."""

    def __init__(
        self, codec: UniversalCodec, decoder: nn.Module, samples: Tensor, random: torch.Generator
    ) -> None:
        self.codec, self.decoder, self.samples, self.random = codec, decoder, samples, random
        self.views = torch.cat([codec.view(rows) for rows in samples.split(4096)])
        described = codec.architecture
        with torch.device("meta"):
            critic = generative.critic(described.networks, codec.shape, codec.features)
            prompter = generative.mlp(
                codec.features + codec.latents, 256, 2 * max(described.noise, 1)
            )
        self.critic = generative.initialised(critic, random, codec.device)
        self.prompter = generative.initialised(prompter, random, codec.device)
        self.frozen_latents: Tensor | None = None
        self.estimate = samples.new_zeros(())

    @torch.no_grad()
    def freeze_encoder(self) -> None:
        self.codec.encoder.eval()
        self.frozen_latents = torch.cat([self.codec.analyse(v) for v in self.views.split(4096)])

    def begin(self, rate: float, critic_rate: float, betas: tuple[float, float]) -> None:
        """Fresh optimisers, for a new stage."""
        learners = nn.ModuleList([self.decoder, self.prompter])
        if self.frozen_latents is None:
            learners.append(self.codec.encoder)
        learners.train().requires_grad_()
        self.optimiser = FlatAdam(((p, rate) for p in learners.parameters()), betas)
        self.critic_optimiser = FlatAdam(
            ((p, critic_rate) for p in self.critic.parameters()), betas
        )

    def _batch(self, size: int) -> tuple[Tensor, Tensor, Tensor]:
        """Row numbers, their dithered latents, and free noise."""
        codec, frozen, on = self.codec, self.frozen_latents, self.samples.device
        rows = torch.randint(len(self.samples), (size,), generator=self.random, device=on)
        y = codec.analyse(self.views[rows]) if frozen is None else frozen[rows]
        dither = (torch.rand(y.shape, generator=self.random, device=on) - 0.5) * codec.step
        noise = torch.randn(size, codec.architecture.noise, generator=self.random, device=on)
        return rows, soft_quantize(y + dither, codec.architecture.levels) - dither, noise

    def _squared_error(self, decoded: Tensor, rows: Tensor) -> Tensor:
        return (decoded - self.samples[rows]).square().mean()

    def _descend(self, loss: Tensor, rate_factor: float) -> None:
        # In these units gradients are of order 1, whatever the scale of the samples.
        self.optimiser.step(loss * (self.samples.shape[1] / self.codec.scale**2), rate_factor)

    def fit_mean(self, rate_factor: float, batch: int = 128) -> None:
        rows, latents, noise = self._batch(batch)
        decoded = self.codec.draw(self.decoder, latents, noise)
        self._descend(self._squared_error(decoded, rows), rate_factor)

    def rehearse(self, error: float, rate_factor: float) -> None:
        """A step of a conditional VAE: a prompter picks the noise that redraws each sample.

        A small critic can tell that a mean is blurred, but not how to join up its strokes.
        Starting from here, it only has to sharpen. `error` is the mean decoder's D.
        """
        rows, latents, noise = self._batch(128)
        centre, log_spread = self.prompter(torch.cat([self.views[rows], latents], 1)).chunk(2, 1)
        log_spread = log_spread.clamp(-6, 1)
        divergence = ((centre**2 + (2 * log_spread).exp()) / 2 - log_spread).sum(1).mean()
        decoded = self.codec.draw(self.decoder, latents, centre + log_spread.exp() * noise)
        price = error * min(self.samples.shape[1] ** -0.75, 0.1)
        self._descend(self._squared_error(decoded, rows) + price * divergence, rate_factor)

    def compete(self, weight: float | None, rate_factor: float) -> None:
        """A step of the critic, and then, if there is a `weight`, one of the codec."""
        with torch.set_grad_enabled(weight is not None):
            rows, latents, noise = self._batch(64)
            decoded = self.codec.draw(self.decoder, latents, noise)
        real, fake = self.views[rows], self.codec.view(decoded)
        scores = self.critic(torch.cat([real, fake.detach()])).reshape(2, -1).mean(1)
        shares = torch.rand(len(real), 1, generator=self.random, device=real.device)
        penalty = gradient_penalty(self.critic, real, fake.detach(), shares)
        self.critic_optimiser.step(_PENALTY * penalty - scores[0] + scores[1])
        self.estimate.lerp_((scores[0] - scores[1]).detach() * self.codec.scale, 0.02)
        if weight is not None:
            realism = self.codec.scale * self.critic(fake).mean()
            self._descend(self._squared_error(decoded, rows) - weight * realism, rate_factor)
