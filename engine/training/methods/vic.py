"""Training a variational invariant compressor: encode an augmentation, decode the invariant.

The encoder sees a randomly transformed sample A(x), but the decoder must give M(x), which no
such transformation changes. Bits that describe A cannot help, so the encoder learns to leave
them out (Dubois et al., "Lossy Compression for Lossless Prediction", 2021). It minimises

    R + λ·E‖M(x) − decode(encode(A(x)))‖² / (values in M).

Where no formula for M is known, the sample before augmentation stands in for it.
"""

from collections.abc import Iterator

import torch

from engine.codecs.methods.invariant import VicCodec
from engine.errors import SettingError
from engine.training.convolutional import small_images
from engine.training.klt import fit_klt
from engine.training.mlp.ensemble import Batch, Ensemble
from engine.training.mlp.invariant import InvariantOptions, Views
from engine.training.mlp.starts import start_linear
from engine.training.task import Checkpoint, Task

Options = InvariantOptions


def fit(task: Task, options: Options) -> Iterator[Checkpoint]:
    if options.is_convolutional:
        return small_images.fit(task, options, options.invariance)
    views = Views(task, options)
    targets = views.invariance.invariant(views.samples)
    klt = fit_klt(targets[:16_384].split(4096))
    scale = float(klt.variances.sum().div(targets.shape[1]).sqrt()) or 1.0
    most = min(klt.basis.shape[1], views.basis.shape[1])
    if (options.latents or 0) > most:
        raise SettingError(f"The invariant spans {most} dimension(s); use no more latents.")

    clip = not views.invariance.has_invariant and task.can_clip(views.samples)
    limits = (-klt.mean[:, None] / scale, (1 - klt.mean[:, None]) / scale) if clip else None
    architecture = views.architecture(options.latents or min(most, 16), clip)
    model = Ensemble(
        [architecture.latents],
        targets.shape[1],
        architecture,
        task.lam * scale**2,
        task.device,
        limits,
    )
    start_linear(model, klt.basis, klt.variances.sqrt() / scale, views.random)
    with torch.no_grad():
        model.transforms.analysis.linear.zero_()

    def draw(count: int) -> Batch:
        rows = views.rows(count)
        return Batch(views.view(rows), ((targets[rows] - klt.mean) / scale).T.contiguous())

    def build() -> VicCodec:
        codec = VicCodec(task.info, architecture, task.device)
        codec.target_mean = klt.mean
        codec.target_scale.fill_(scale)
        return codec

    return views.train(model, draw, build, refit_decoder=not clip)
