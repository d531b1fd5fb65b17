"""One encoder and many decoders (Zhang, Chen and Khisti, "Universal Rate-Distortion-Perception
Representations for Lossy Compression", 2021).

The decoder with the least squared error gives the mean of a cell, which looks blurred. A
realistic decoder must accept more error. One encoder can serve that whole trade-off with little
loss, so the choice can be left to the receiver. With D the mean squared error, and W₁ the
Wasserstein distance between the distributions of samples and of reconstructions, the decoder of
weight w minimises

    D + w·W₁,  at a rate of d·log₂ L bits for d latents of L levels.

    x ──encoder──▶ y in [−1, 1]^d ──+ dither──nearest of L levels──▶ symbols
    x̂ ◀──decoder i── level − dither, and some free noise ◀────────────┘

`engine.training.methods.universal` trains it.
"""

import copy
from collections.abc import Sequence
from typing import Annotated, ClassVar, Self

import torch
from pydantic import Field
from torch import Tensor, nn

from engine.codecs.base import Codec, Context
from engine.codecs.info import CodecInfo
from engine.codecs.networks import generative
from engine.codecs.networks.generative import Networks
from engine.errors import SettingError
from engine.settings import Settings

PAPER_SHAPES = {"paper-mnist": (28, 28), "paper-svhn": (32, 32, 3)}
Weight = Annotated[float, Field(ge=0)]


class UniversalArchitecture(Settings):
    latents: int = Field(ge=1, le=1024)
    levels: int = Field(ge=2, le=256)
    networks: Networks = "compact"
    components: int = Field(ge=0, le=16_384)
    """Principal components through which the compact networks see and draw samples."""
    noise: int = Field(ge=0, le=256)
    """Random inputs to a decoder, beside the latents."""
    squashed: bool
    """Whether outputs pass through a sigmoid."""
    weights: tuple[Weight, ...] = Field(min_length=1, max_length=64)
    """Each decoder's weight on perception, ascending."""
    critic_estimates: tuple[float | None, ...] = Field(max_length=64)
    """W₁ as each decoder's own critic last put it, on training samples."""
    encoder_weight: Weight = 0


class UniversalCodec(Codec):
    Architecture: ClassVar[type[UniversalArchitecture]] = UniversalArchitecture
    architecture: UniversalArchitecture
    scale: Tensor
    basis: Tensor

    def __init__(
        self, info: CodecInfo, architecture: UniversalArchitecture, device: torch.device
    ) -> None:
        """The networks start on the meta device: they are loaded or initialised afterwards."""
        super().__init__(info, architecture, device)
        networks = architecture.networks
        if PAPER_SHAPES.get(networks, info.shape) != info.shape:
            raise SettingError(
                f"The {networks} networks need images of shape {PAPER_SHAPES[networks]}."
            )
        self.register_buffer("scale", torch.ones((), device=device))
        self.register_buffer(
            "basis", torch.zeros(info.dimensions, architecture.components, device=device)
        )
        with torch.device("meta"):
            self.encoder = generative.encoder(networks, info.shape, self.features, self.latents)
        self.generators = nn.ModuleList(self.new_generator() for _ in architecture.weights)
        self.eval()

    @property
    def latents(self) -> int:
        return self.architecture.latents

    @property
    def features(self) -> int:
        return self.architecture.components or self.info.dimensions

    @property
    def step(self) -> float:
        return 2 / (self.architecture.levels - 1)

    @property
    def decoders(self) -> tuple[str, ...]:
        return tuple(f"w={weight:g}" for weight in self.architecture.weights)

    def decoder_for(self, realism: float) -> str:
        """The decoders lie evenly from 0 to 1, and the nearest is taken."""
        return self.decoders[int(realism * (len(self.decoders) - 1) + 0.5)]

    def new_generator(self) -> nn.Module:
        inputs = self.latents + self.architecture.noise
        with torch.device("meta"):
            return generative.decoder(self.architecture.networks, inputs, self.features)

    def with_decoders(self, weights: Sequence[float]) -> Self:
        """A copy that has only these decoders, and reads the same streams."""
        architecture = self.architecture
        kept = [index for index, weight in enumerate(architecture.weights) if weight in weights]
        if not kept:
            raise SettingError(f"This codec's decoders have the weights {architecture.weights}.")
        codec = copy.deepcopy(self)
        codec.fingerprint = self.fingerprint
        codec.generators = nn.ModuleList(codec.generators[index] for index in kept)
        fields = {
            name: tuple(getattr(architecture, name)[i] for i in kept)
            for name in ("weights", "critic_estimates")
        }
        codec.architecture = architecture.changed(**fields)
        return codec

    def is_consistent(self) -> bool:
        architecture = self.architecture
        return super().is_consistent() and len(architecture.weights) == len(
            architecture.critic_estimates
        )

    def view(self, x: Tensor) -> Tensor:
        """Samples as the encoder and the critic see them. No distance is stretched."""
        centred = (x - self.mean) / self.scale
        return centred @ self.basis if self.architecture.components else centred

    def analyse(self, view: Tensor) -> Tensor:
        return torch.tanh(self.encoder(view))

    def draw(self, generator: nn.Module, latents: Tensor, noise: Tensor) -> Tensor:
        """Decode dithered latents; `noise` is standard normal."""
        output = generator(torch.cat([2 * latents, noise], 1))
        if not self.architecture.components:
            return torch.sigmoid(output)
        if not self.architecture.squashed:
            return torch.addmm(self.mean, output * self.scale, self.basis.T)
        # A sigmoid of a few smooth components has crisp strokes, and cannot speckle.
        return torch.sigmoid(torch.addmm(self.mean.logit(1e-3), output, self.basis.T, alpha=4))

    def _shared_noise(self, rows: int, context: Context, free: int = 0) -> tuple[Tensor, Tensor]:
        """The dither, and `free` normal values for each sample."""
        uniform = context.uniform(rows, self.latents + free, self.device)
        normal = 2**0.5 * torch.erfinv(2 * uniform[:, self.latents :] - 1)
        return (uniform[:, : self.latents] - 0.5) * self.step, normal

    def quantize(self, x: Tensor, context: Context) -> Tensor:
        dither, _ = self._shared_noise(len(x), context)
        positions = (self.analyse(self.view(x)).nan_to_num() + dither + 1) / self.step
        return positions.round().clamp(0, self.architecture.levels - 1).to(torch.int32)

    def reconstruct(self, symbols: Tensor, context: Context) -> Tensor:
        dither, noise = self._shared_noise(len(symbols), context, self.architecture.noise)
        return self.draw(self.generators[context.decoder], symbols * self.step - 1 - dither, noise)
