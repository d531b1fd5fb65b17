"""What training VIC and BINCE share: augmented views of the samples, and the annealing loop."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import torch
from pydantic import Field
from torch import Tensor

from engine.codecs.base import Codec
from engine.codecs.methods.invariant import InvariantArchitecture, InvariantCodec, find_invariance
from engine.codecs.methods.ntc import Widths
from engine.codecs.networks.precision import storable
from engine.device import seeded_generator
from engine.training.convolutional.small_images import NetworkOptions
from engine.training.klt import fit_klt
from engine.training.mlp.annealing import Annealing, Schedule, coder_for, settled
from engine.training.mlp.ensemble import Batch, Ensemble
from engine.training.priors import Prior, fit_prior, latents_of
from engine.training.rehearsal import planned
from engine.training.task import Checkpoint, Task

_NARROW, _MAX_INPUTS, _MOST_ROWS = 16, 96, 60_000
_PROBE_ROWS = 4096


class InvariantOptions(NetworkOptions):
    invariance: str
    latents: int | None = Field(None, ge=1, le=4096)
    hidden: Widths | None = None
    steps: int | None = Field(None, ge=1, le=10_000_000)
    batch: int | None = Field(None, ge=2, le=65_536)
    learning_rate: float | None = Field(None, gt=0, le=1)
    prior: Prior | None = None


class Views:
    """The training samples, and several augmentations of each as the analysis network sees them."""

    def __init__(self, task: Task, options: InvariantOptions) -> None:
        self.task, self.options, shape = task, options, task.info.shape
        self.invariance = find_invariance(options.invariance, shape)
        self.random = seeded_generator(task.info.seed, task.device)
        self.is_wide = task.info.dimensions > _NARROW
        self.samples, labels = task.labelled(_MOST_ROWS, self.invariance.needs_labels)

        def augmented() -> Tensor:
            if labels is not None:
                return self.invariance.augment(self.samples, shape, self.random, labels)
            return torch.cat(
                [
                    self.invariance.augment(rows, shape, self.random)
                    for rows in self.samples.split(4096)
                ]
            )

        def aligned(x: Tensor) -> Iterator[Tensor]:
            return (self.invariance.aligned(rows, shape) for rows in x.split(4096))

        # The tables are fitted to augmented samples, since those are what the codec will code.
        self.augmented = augmented()
        klt = fit_klt(aligned(self.augmented[:8192]))
        self.mean = klt.mean
        self.basis = storable(klt.basis[:, :_MAX_INPUTS] / (float(klt.variances[0].sqrt()) or 1.0))
        # A small data set needs more augmentations of each sample, or they would be memorised.
        copies = int(np.clip(240_000 // len(self.samples), 4, 32))
        pools = (self.augmented if copy == 0 else augmented() for copy in range(copies))
        self.inputs = torch.stack(
            [torch.cat([(rows - self.mean) @ self.basis for rows in aligned(x)]) for x in pools]
        )

    def rows(self, count: int) -> Tensor:
        return torch.randint(
            len(self.samples), (count,), generator=self.random, device=self.samples.device
        )

    def view(self, rows: Tensor) -> Tensor:
        """(inputs, rows): one of each row's augmentations, at random."""
        copies = torch.randint(
            len(self.inputs), rows.shape, generator=self.random, device=rows.device
        )
        return self.inputs[copies, rows].T.contiguous()

    def architecture(self, latents: int, clip: bool = False) -> InvariantArchitecture:
        hidden = (256, 192) if self.is_wide else (48, 32)
        return InvariantArchitecture(
            inputs=self.basis.shape[1],
            latents=latents,
            hidden=hidden if self.options.hidden is None else self.options.hidden,
            clip=clip,
            invariance=self.options.invariance,
        )

    def train(
        self,
        model: Ensemble,
        draw: Callable[[int], Batch],
        build: Callable[[], InvariantCodec],
        refit_decoder: bool,
        place_grid: Callable[[Ensemble], Ensemble] | None = None,
    ) -> Iterator[Checkpoint]:
        """With `place_grid`, which sets the grid afterwards, training uses noise to the end."""
        options, effort = self.options, {"small": 0.5, "medium": 1, "large": 3}[self.task.size]
        steps = planned(options.steps or int(effort * (2000 if self.is_wide else 900)))
        schedule = Schedule(
            total=steps,
            noise=steps if place_grid else int(steps * (0.8 if self.is_wide else 0.5)),
            learning_rate=options.learning_rate or (4e-3 if self.is_wide else 8e-3),
            # Nothing linear finds an invariant, and a rate paid from the start would collapse it.
            free=int(steps * 0.3),
        )
        probe = draw(1024 if self.is_wide else _PROBE_ROWS)

        def freeze(is_final: bool) -> Codec:
            batch = draw(8 * _PROBE_ROWS) if is_final and refit_decoder else probe
            member, codec = settled(model, batch, is_final and refit_decoder), build()
            member = place_grid(member) if place_grid else member
            codec.mean, codec.basis = self.mean, self.basis
            codec.transforms.load_state_dict(member.transforms.state_dict())
            seen = self.augmented if is_final else self.augmented[:8192]
            codec.coder = coder_for(member, codec.symbols(seen))
            if is_final and options.prior:
                codec.coder = fit_prior(
                    options.prior, latents_of(codec, seen), self.task.info.seed
                ).coder
            return codec

        run = Annealing(model, model.lam, probe, schedule, self.random).steps(
            partial(draw, options.batch or 256)
        )
        for step, _ in enumerate(run):
            yield Checkpoint(step + 1, steps + 1, schedule.phase(step), partial(freeze, False))
        yield Checkpoint(steps + 1, steps + 1, "hard rounding", partial(freeze, True))
