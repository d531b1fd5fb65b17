"""Small networks with a leading ensemble axis, so that several models train in one pass.

Activations are (members, features, batch): with few features, the long axis must be innermost.
"""

import torch
from torch import Tensor, nn
from torch.nn.functional import leaky_relu


class Dense(nn.Module):
    def __init__(self, members: int, inputs: int, outputs: int, device: torch.device) -> None:
        super().__init__()
        self.weight = nn.Parameter(torch.zeros(members, outputs, inputs, device=device))
        self.bias = nn.Parameter(torch.zeros(members, outputs, 1, device=device))

    def forward(self, x: Tensor) -> Tensor:
        return torch.baddbmm(self.bias, self.weight, x)

    def activated(self, x: Tensor) -> Tensor:
        return leaky_relu(self.forward(x), 0.1, inplace=True)

    @torch.no_grad()
    def randomise(self, generator: torch.Generator) -> None:
        self.weight.normal_(0, (2 / self.weight.shape[2]) ** 0.5, generator=generator)


class ResidualMlp(nn.Module):
    """A linear map plus a leaky-ReLU network. It starts at zero and extrapolates linearly."""

    def __init__(
        self, members: int, inputs: int, hidden: tuple[int, ...], outputs: int, device: torch.device
    ) -> None:
        super().__init__()
        widths = (inputs, *hidden)
        self.hidden = nn.ModuleList(
            Dense(members, before, after, device)
            for before, after in zip(widths, hidden, strict=False)
        )
        self.output = Dense(members, widths[-1], outputs, device)
        self.linear = nn.Parameter(torch.zeros(members, outputs, inputs, device=device))

    def hidden_layers(self) -> list[Dense]:
        return [layer for layer in self.hidden if isinstance(layer, Dense)]

    def features(self, x: Tensor) -> Tensor:
        for layer in self.hidden_layers():
            x = layer.activated(x)
        return x

    def forward(self, x: Tensor) -> Tensor:
        return torch.baddbmm(self.output.forward(self.features(x)), self.linear, x)
