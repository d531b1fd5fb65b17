"""Pictures that pass no judgement: cells, where the bits go, the best and the worst."""

from collections.abc import Iterator

import numpy as np
import torch

from engine.analysis.slices import Plane, slice_cells
from engine.checking.report import pictures
from engine.checking.report.model import Exhibit
from engine.checking.subjects import RatescopeSubject
from engine.checking.trial import Trial
from engine.training.klt import fit_klt


def exhibits(trial: Trial) -> Iterator[Exhibit]:
    x, is_image = trial.x, trial.dataset.is_image
    if isinstance(trial.subject, RatescopeSubject) and x[0].size > 1 and len(x) > 1:
        yield from _of_our_own(trial)
    if trial.has_whole_images:  # the inspector shows those
        return
    if trial.reconstructs and trial.dataset.uncut:
        for title, index in (("best", trial.worst_first[-1]), ("worst", trial.worst_first[0])):
            pair = dict(zip(("original", "decoded"), trial.pair(index), strict=True))
            name = trial.scores[index].name
            yield Exhibit(title=f"The {title}: {name}", **pictures.samples(pair, is_image))
    elif trial.reconstructs:
        order, count = np.argsort(trial.errors), max(min(len(x) // 2, 12), 1)
        for title, rows in (
            ("The best reconstructions", order[:count]),
            ("The worst reconstructions", order[::-1][:count]),
        ):
            yield Exhibit(
                title=title,
                **pictures.samples({"original": x[rows], "decoded": trial.decoded[rows]}, is_image),
            )


def _of_our_own(trial: Trial) -> Iterator[Exhibit]:
    codec, x = trial.subject.codec, trial.x
    rows = torch.tensor(x, device=codec.device).flatten(1)
    klt = fit_klt(rows.split(4096))
    if klt.basis.shape[1] > 1:
        reach = 2.5 * float(klt.variances[0].sqrt()) or 1.0
        cells = slice_cells(
            codec, Plane(klt.mean, klt.basis[:, :2].T), np.array([[-reach, reach]] * 2), 96, 2
        )
        caption = "Bits, on the first two principal axes"
        yield Exhibit(
            title="Cells on a slice",
            **pictures.heat_map(cells.bits.T, caption, cells.borders, cells.window),
        )
    if not trial.reconstructs or trial.forward is None or not trial.forward.symbols:
        return

    # Share each latent's bits among the values that move when its symbol does.
    symbols, spent = codec.symbols(x[:64]), np.zeros(x[0].size)
    decoded = codec.decode_symbols(symbols)
    for latent in np.argsort(-trial.forward.latent_bits)[:200]:
        changed = symbols.copy()
        changed[:, latent] = np.roll(symbols[:, latent], 1)
        moved = (
            np.square(codec.decode_symbols(changed) - decoded, dtype=float)
            .reshape(len(symbols), -1)
            .mean(0)
        )
        spent += trial.forward.latent_bits[latent] * moved / max(moved.sum(), 1e-300)
    if trial.dataset.is_image:
        picture = pictures.heat_map(
            spent.reshape(*codec.shape[:2], -1).sum(2), "Bits for each pixel, on average"
        )
    else:
        picture = pictures.lines(
            {"bits": (np.arange(1, len(spent) + 1), spent)},
            "Position in the sample",
            "Bits, on average",
        )
    yield Exhibit(title="Where the bits go", **picture)
