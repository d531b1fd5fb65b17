"""Training a nonlinear transform code, to minimise J = R + λ·D (Ballé et al., 2020).

Rounding has no useful gradient, so training replaces it with uniform noise u on (−½, ½). With an
analysis g, a synthesis h and a learned prior p, gradient descent minimises

    E[−log₂ p(g(x) + u)] + λ·E‖x − h(g(x) + u)‖² / dimensions.

The networks start as the linear codec. The noise is then sharpened gradually into real rounding
(Agustsson and Theis, 2020), so that training ends on the cost that the codec really pays.
docs/methods.md explains the phases and why each is there.
"""

import warnings
from collections import deque
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import chain

import torch
from pydantic import Field
from torch import Tensor

from engine.codecs.base import Codec, Context
from engine.codecs.methods.ntc import NtcArchitecture, NtcCodec, Widths
from engine.device import seeded_generator
from engine.errors import CollapseWarning, SettingError
from engine.theory.gaussian import water_level
from engine.training.convolutional import small_images
from engine.training.hyperprior import WithHyperprior
from engine.training.mlp.annealing import Annealing, Schedule, coder_for, settled
from engine.training.mlp.ensemble import Ensemble
from engine.training.mlp.safeguard import no_worse_than_linear
from engine.training.mlp.stack import anneal_together
from engine.training.mlp.starts import Refinement, search_gain, search_offsets, start_linear
from engine.training.mlp.training_set import TrainingSet
from engine.training.priors import Prior, fit_prior, latents_of
from engine.training.rehearsal import planned
from engine.training.rounding import Rounding
from engine.training.task import Checkpoint, Task

_EFFORT = {"small": 0.5, "medium": 1.0, "large": 3.0}
_MAX_NARROW_DIMENSIONS = 16
_COARSE_BITS = 3.4
_MAX_INPUTS = 96


class Options(small_images.NetworkOptions):
    """Whatever is left unset follows from the source, λ and the size."""

    latents: int | None = Field(None, ge=1, le=4096)
    hidden: Widths | None = None
    steps: int | None = Field(None, ge=1, le=10_000_000)
    batch: int | None = Field(None, ge=1, le=65_536)
    learning_rate: float | None = Field(None, gt=0, le=1)
    rounding: Rounding = "annealed"
    """What stands in for rounding while training. A variable-step codec always uses noise."""
    prior: Prior | None = None
    """Code with this entropy model. A hyperprior is trained with the transforms, others after."""
    searches: bool = True
    """Without them training is plain descent from the linear codec, which may collapse."""
    augmentation: str = "none"
    """An invariance whose changes convolutional networks learn to keep, as a rival to `vic`."""

    @property
    def is_convolutional(self) -> bool:
        if self.networks == "mlp" and self.augmentation != "none":
            raise SettingError("augmentation needs networks='convolutional'.")
        return super().is_convolutional

    @property
    def is_guarded(self) -> bool:
        """Whether it is held against the linear codec: unless its shape or training is dictated."""
        is_dictated = self.latents or self.prior or self.hidden is not None
        return self.searches and self.rounding == "annealed" and not is_dictated


def fit(task: Task, options: Options) -> Iterator[Checkpoint]:
    if options.is_convolutional:
        yield from small_images.fit(task, options, options.augmentation)
        return
    run = _NtcTraining(task, options, _training_set(task, options))
    schedule = run.annealing.schedule
    total = schedule.total + 1
    for step, model in enumerate(run.annealing.steps(run.draw)):
        loss = partial(_relaxed_cost, model, run.data, schedule.sharpness(step))
        freeze = partial(_freeze, task, model, run.data)
        yield Checkpoint(step + 1, total, schedule.phase(step), freeze, loss)
    run.settle()
    yield Checkpoint(total, total, "hard rounding", run.codec, loss)


def fit_many(tasks: Sequence[Task], options: Options) -> list[Codec]:
    """Codecs for tasks that differ only in λ, trained side by side on the same batches."""
    if options.is_convolutional:
        return [deque(fit(task, options), maxlen=1)[0].freeze() for task in tasks]
    data = _training_set(tasks[0], options)
    # On a CPU, steps on wide samples are bound by arithmetic, and a stack would only add padding.
    is_slower = tasks[0].device.type == "cpu" and tasks[0].info.dimensions > _MAX_NARROW_DIMENSIONS
    is_stacked = not (is_slower or len(tasks) == 1 or options.rounding == "straight-through")
    is_stacked &= options.prior != "hyperprior"
    runs = [_NtcTraining(task, options, data, is_stacked) for task in tasks]
    work: Iterator[object] = (
        anneal_together([run.annealing for run in runs], runs[0].draw, runs[0].generator)
        if is_stacked
        else chain.from_iterable(run.annealing.steps(run.draw) for run in runs)
    )
    deque(work, maxlen=0)
    for run in runs:
        run.settle()
    return [run.codec() for run in runs]


def _training_set(task: Task, options: Options) -> TrainingSet:
    usual = 16_384 if task.info.dimensions > _MAX_NARROW_DIMENSIONS else 32_768
    count = 60_000 if task.info.is_image else int(usual * max(_EFFORT[task.size], 1))
    data = TrainingSet(task, count, max(_MAX_INPUTS, options.latents or 0), options.is_guarded)
    if (options.latents or 0) > data.basis.shape[1]:
        raise SettingError(
            f"These samples span {data.basis.shape[1]} dimensions; use no more latents."
        )
    return data


class _NtcTraining:
    """One codec's training: its start and schedule, and its ending."""

    def __init__(
        self, task: Task, options: Options, data: TrainingSet, is_stacked: bool = False
    ) -> None:
        self.task, self.options, self.data = task, options, data
        self.generator = seeded_generator(task.info.seed, task.device)
        self.probe = probe = data.batch(slice(2048))
        is_wide, lam = task.info.dimensions > _MAX_NARROW_DIMENSIONS, task.lam * data.scale**2
        self.draw = partial(
            data.draw, options.batch or (128 if is_wide or is_stacked else 256), self.generator
        )

        model, refinement = self._initial_model(lam, options.latents)
        self.start_cost = float(model.rounded_cost(model.analyse(probe), probe).min())
        # More cells take longer to arrange, so the default length grows with the starting rate.
        bits = min(float(model.entropy(model.analyse(probe).round()).max()), 6.5)
        steps = planned(options.steps or int(_EFFORT[task.size] * max(200, 35 * bits**2)))
        # With fine cells, descent cannot bend the encoder to follow a curved source. So such a
        # source starts with coarse cells, which are refined later.
        is_curved = options.searches and refinement.factor > 3
        if not options.searches:
            model, _ = self._initial_model(lam, options.latents, search=False)
        elif is_curved:
            model, _ = self._initial_model(
                lam * min(2 ** (_COARSE_BITS - bits), 1), refinement.latents
            )
        elif is_wide and refinement.factor > 1:
            model, _ = self._initial_model(lam, refinement.latents)

        rounding = "noise" if options.prior == "variable-step" else options.rounding
        noisy_share = 0.75 if is_wide or is_curved else 0.3
        learning_rate = 1.5e-3 if is_wide else 1e-2
        if model.limits:
            learning_rate = 5e-3
        # Models with different numbers of latents train together until this step, when the best
        # is kept. That is nearly free while call overhead dominates, and costly on wide samples.
        race = None
        if is_wide:
            race = steps // 8
        elif is_stacked:
            race = 3 * steps // 4
        schedule = Schedule(
            total=steps,
            noise=steps if rounding == "noise" else int(steps * noisy_share),
            learning_rate=options.learning_rate or learning_rate,
            race=race,
            coarse=int(0.4 * steps) if is_curved else None,
            rounding=rounding,
            searches=options.searches,
        )
        self.annealing = Annealing(model, lam, probe, schedule, self.generator)

    def _initial_model(
        self, lam: float, latents: int | None, search: bool = True
    ) -> tuple[Ensemble, Refinement]:
        options, data = self.options.changed(latents=latents), self.data
        model = _build(self.task, options, data, lam)
        start_linear(model, data.directions, data.deviations, self.generator)
        if search and not model.limits:
            return model, search_gain(model, self.probe, self.generator)
        return model, Refinement()

    def settle(self) -> None:
        if self.annealing.schedule.rounding == "noise" and self.options.searches:
            # A variable-step grid stays centred, since the best offset differs from step to step.
            shifts = 1 if self.options.prior == "variable-step" else 4
            search_offsets(self.annealing.model, self.probe, shifts)

    def codec(self) -> Codec:
        task, options, data = self.task, self.options, self.data
        is_refitted = self.annealing.schedule.rounding == "annealed" and options.searches
        codec = _freeze(task, self.annealing.model, data, is_final=True, refit_decoder=is_refitted)
        if options.is_guarded:
            return no_worse_than_linear(task, codec, data.raw, data.unseen)
        _warn_of_collapse(codec, data.raw[:2048], self.start_cost)
        if options.prior:
            latents = latents_of(codec, data.raw)
            codec.coder = fit_prior(options.prior, latents, task.info.seed).coder
        return codec


@torch.no_grad()
def _relaxed_cost(model: Ensemble, data: TrainingSet, sharpness: float) -> float:
    random = seeded_generator(0, data.raw.device)
    return float(model.loss(data.batch(slice(-16_384, None)), sharpness, random).min())


def _warn_of_collapse(codec: Codec, x: Tensor, start_cost: float) -> None:
    errors = codec.reconstruct(codec.quantize(x, Context()), Context()) - x
    rate = float(codec.estimate_bits(x).mean())
    cost = rate + (codec.lam or 0) * float(errors.square().mean())
    if cost > 1.1 * start_cost + 0.1:
        message = (
            f"Training collapsed: it ended at J = {cost:.3g} with {rate:.2f} bits, though "
            f"J = {start_cost:.3g} was within reach from the start. Try another seed, more steps "
            "or a lower learning_rate, with searches on."
        )
        codec.info = codec.info.changed(warning=message)
        warnings.warn(message, CollapseWarning, stacklevel=2)


def _build(task: Task, options: Options, data: TrainingSet, lam: float) -> Ensemble:
    dimensions = task.info.dimensions
    # Water-filling says how many latents a Gaussian would need; a curved source needs fewer.
    worthwhile = int((data.deviations**2 > water_level(lam, dimensions) / 2).sum())
    most = min(max(worthwhile, 1), 64 if dimensions <= 64 else 32)
    # One latent suits a curve such as the sawbridge. Images need many, but fewer than a Gaussian.
    powers = (0.5, 0.75, 1) if task.info.is_image else (0, 0.5, 1)
    counts = [options.latents] if options.latents else sorted({round(most**p) for p in powers})
    width = (100 if dimensions > _MAX_NARROW_DIMENSIONS else 32) * (
        2 if task.size == "large" else 1
    )
    limits = data.limits() if task.can_clip(data.raw) else None
    architecture = NtcArchitecture(
        inputs=data.basis.shape[1],
        latents=counts[-1],
        hidden=(width, width) if options.hidden is None else options.hidden,
        clip=limits is not None,
    )
    if options.prior != "hyperprior":
        return Ensemble(counts, dimensions, architecture, lam, task.device, limits)
    model = WithHyperprior(counts[-1:], dimensions, architecture, lam, task.device, limits)
    model.attach(seeded_generator(task.info.seed, task.device))
    return model


@torch.no_grad()
def _freeze(
    task: Task,
    model: Ensemble,
    data: TrainingSet,
    is_final: bool = False,
    refit_decoder: bool = False,
) -> NtcCodec:
    batch = data.batch(slice(-16_384 if is_final else -2048, None))
    member = settled(model, batch, refit_decoder)
    codec = NtcCodec(task.info, member.architecture, task.device)
    codec.mean, codec.basis = data.mean, data.basis
    codec.scale.fill_(data.scale)
    codec.transforms.load_state_dict(member.transforms.state_dict())
    codec.coder = coder_for(member, codec.symbols(data.raw if is_final else data.raw[:8192]))
    return codec
