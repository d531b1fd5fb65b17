"""A context model: it predicts each latent's mean and spread from those coded before it.

Neighbouring parts of a photograph are alike, so what is already decoded says much about what
comes next. With a predicted mean μ and spread s, the symbol k = round(y − μ) costs about

    −log₂ (sigmoid((k + ½) / s) − sigmoid((k − ½) / s)).

Latents lie on a grid, and their channels are coded in groups, coarsest first. A group is coded in
passes, each of which fills in the middles of the places known so far:

    1 3 1 3 1      pass 1 sees only the earlier groups, all around it;
    3 2 3 2 3      pass 2 also its four diagonal neighbours in this group;
    1 3 1 3 1      pass 3 also the four beside it.

The first group holds the blocks' mean colours. It starts from every sixteenth place, and halves
that spacing four times. A latent is rounded around its predicted mean (Minnen et al., 2018), so a
good prediction costs almost nothing. The groups are after ELIC (He et al., 2022).
"""

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

from engine.entropy.layers import LARGEST, ONE, Layer, detail

_COLOUR_PERIOD, _PERIOD = 16, 2
# Coarse colours predict all the finer ones, so their errors count many times over.
_COLOUR_STEPS = {1: 1.0, 2: 183 / 256, 4: 0.5, 8: 0.5, 16: 0.5}

_DIAGONAL = ((-1, -1), (-1, 1), (1, -1), (1, 1))
_BESIDE = ((-1, 0), (0, -1), (0, 1), (1, 0))
_BEYOND = {
    near: tuple((a * down, b * right) for a, b in ((1, far), (far, 1)) for down, right in _DIAGONAL)
    for near, far in ((_DIAGONAL, 3), (_BESIDE, 2))
}


class Pass(NamedTuple):
    rows: Tensor
    """The places that it codes, counted through the flattened grid."""
    neighbours: Tensor
    """(places, taps). One beyond the edge is replaced by the first that is not."""
    spacing: int


class Prediction(NamedTuple):
    """For the places of one pass, and the channels of one group."""

    rows: Tensor
    channels: slice
    mean: Tensor
    step: float
    log_spread: Tensor
    """Of (latent − mean) / step."""


@lru_cache(maxsize=16)
def passes(shape: tuple[int, int, int], period: int, device: torch.device) -> list[Pass]:
    count, height, width = shape
    row, column = np.mgrid[:height, :width]
    firsts = np.arange(count)[:, None, None] * height * width

    def planned(is_coded: np.ndarray, taps: Sequence[tuple[int, int]], spacing: int) -> Pass:
        offsets = np.array(taps, np.int64).reshape(-1, 2) * spacing
        here = row[is_coded][:, None], column[is_coded][:, None]
        down, across = here[0] + offsets[:, 0], here[1] + offsets[:, 1]
        is_inside = (down >= 0) & (down < height) & (across >= 0) & (across < width)
        places = down * width + across
        if taps:
            first_inside = np.take_along_axis(places, is_inside.argmax(1)[:, None], 1)
            places = np.where(is_inside, places, first_inside)
        rows = (here[0] * width + here[1] + firsts).ravel().astype(np.int64)
        neighbours = (places + firsts).reshape(len(rows), len(taps))
        return Pass(
            torch.from_numpy(rows).to(device), torch.from_numpy(neighbours).to(device), spacing
        )

    found, spacing = [planned((row % period == 0) & (column % period == 0), (), period)], period
    while spacing := spacing // 2:
        is_on_grid = (row % spacing == 0) & (column % spacing == 0)
        odd = row // spacing % 2 + column // spacing % 2
        for near, is_due in ((_DIAGONAL, odd == 2), (_BESIDE, odd == 1)):
            taps = near + _BEYOND[near] if period > _PERIOD else near
            found.append(planned(is_on_grid & is_due, taps, spacing))
    return found


def _size(symbols: Tensor) -> Tensor:
    """About log(1 + |symbol|), in straight pieces so that it is exact."""
    size = symbols.abs()
    return 0.75 * size.clamp(max=1) + size.clamp(max=4) / 4 + size.clamp(max=32) / 16


class _Group(nn.Module):
    def __init__(self, channels: slice, width: int, is_last: bool) -> None:
        super().__init__()
        self.channels, self.count = channels, channels.stop - channels.start
        self.is_colour = channels.start == 0
        self.period = _COLOUR_PERIOD if self.is_colour else _PERIOD
        plan = passes((1, 1, 1), self.period, torch.device("cpu"))
        taps = (2 * self.count * one.neighbours.shape[1] + 1 for one in plan)
        self.near = nn.ModuleList(Layer(inputs, width) for inputs in taps)
        self.earlier = None if self.is_colour else Layer(width, width)
        self.middle = Layer(width, width)
        self.output = Layer(width, 2 * self.count, is_last=True)
        self.onward = None if is_last else Layer(2 * self.count, width, side=3)


class ContextModel(nn.Module):
    """Trained in floating point, and then frozen in fixed point, where it is exact."""

    is_exact = False

    def __init__(self, cuts: Sequence[int], width: int) -> None:
        """`cuts` are the channels at which each group ends."""
        super().__init__()
        self.cuts, self.width, starts = tuple(cuts), width, (0, *cuts)
        self.groups = nn.ModuleList(
            _Group(slice(start, stop), width, stop == cuts[-1])
            for start, stop in zip(starts, cuts, strict=False)
        )

    def freeze(self) -> None:
        """Its weights must be whole numbers of 1/WEIGHT_UNIT."""
        for module in self.requires_grad_(False).modules():
            if isinstance(module, Layer | ContextModel):
                module.is_exact = True

    def walk(
        self, size: Sequence[int], levels: Tensor, code: Callable[[Prediction], Tensor]
    ) -> Tensor:
        """The quantized latents (n, h, w, channels), in coding order.

        `levels` say how coarse each image's step is. `code` answers each prediction with its
        symbols: an encoder rounds them, and a decoder reads them.
        """
        shape = (size[0], size[1], size[2])
        is_exact = self.is_exact

        def snap(x: Tensor) -> Tensor:
            return x.mul_(ONE).round_().div_(ONE) if is_exact else x

        def rectified(x: Tensor) -> Tensor:
            return x.clamp_(0, LARGEST) if is_exact else x.relu()

        level = levels.repeat_interleave(shape[1] * shape[2])[:, None]
        summary, finished = None, []
        for group in self.groups:
            assert isinstance(group, _Group)
            plan = passes(shape, group.period, levels.device)
            known = level.new_zeros(len(level), 2, group.count)  # each latent, and its size
            earlier: Sequence[Tensor | int] = [0] * len(plan)
            if group.earlier and summary is not None:
                order = torch.cat([one.rows for one in plan])
                seen = group.earlier(rectified(summary.index_select(0, order)))
                earlier = seen.split([len(one.rows) for one in plan])
            for one, near, before in zip(plan, group.near, earlier, strict=True):
                if not len(one.rows):
                    continue
                around = known.index_select(0, one.neighbours.flatten())
                around = around.unflatten(0, one.neighbours.shape) if len(around) else around[None]
                base: Tensor | float = 0.0
                if group.is_colour and one.neighbours.shape[1]:
                    base = around[:, :4, 0].sum(1) / 4
                    around[:, :, 0] = snap((around[:, :, 0] - base[:, None]) / 2)
                inputs = torch.cat([around.reshape(len(one.rows), -1), level[one.rows]], 1)
                hidden = rectified(group.middle(rectified(near(inputs) + before)))
                shift, spread = group.output(hidden).to(level.dtype).chunk(2, 1)
                mean = 4 * (base + shift) if group.is_colour else shift
                step = _COLOUR_STEPS[one.spacing] if group.is_colour else 1.0
                log_spread = 2 * spread + (1 if group.is_colour else -1)
                symbols = code(Prediction(one.rows, group.channels, mean, step, log_spread))
                latents = (mean.detach() + step * symbols).clamp(-LARGEST, LARGEST)
                known[one.rows] = torch.stack([snap(latents / 4), _size(symbols)], 1)

            grid = known.unflatten(0, shape)
            finished.append(4 * grid[..., 0, :])
            if group.onward:
                if group.is_colour:
                    grid[..., 0, :] = snap(detail(grid[..., 0, :]) / 2)
                passed = group.onward(grid.flatten(3)).flatten(0, 2)
                summary = passed if summary is None else summary + passed
        return torch.cat(finished, 3)
