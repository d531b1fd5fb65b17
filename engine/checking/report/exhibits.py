"""Pictures that pass no judgement: cells, where the bits go, the best and the worst."""

import base64
from collections.abc import Iterator

import numpy as np
import torch

from engine.analysis.slices import Plane, slice_cells
from engine.checking.looking.seeing import seen_of
from engine.checking.looking.view import View
from engine.checking.report import pictures
from engine.checking.report.model import Exhibit, Inspected
from engine.checking.subjects import RatescopeSubject
from engine.checking.trial import Trial
from engine.codecs.methods.trellis import TrellisCodec
from engine.training.klt import fit_klt


def exhibits(trial: Trial) -> Iterator[Exhibit]:
    x = trial.x
    if isinstance(trial.subject, RatescopeSubject) and x[0].size > 2 and len(x) > 1:
        yield from _of_our_own(trial)
    if trial.reconstructs:
        yield from trial.kind.exhibits(trial.results)


def opening_picture(trial: Trial) -> str:
    if trial.kind.has_inspector or not trial.reconstructs:
        return ""
    view = View.of(trial, seen_of(trial, trial.results, trial.lam))
    return base64.b64encode(view.png).decode()


def inspected_evidence(trial: Trial) -> Iterator[Inspected]:
    """The samples that the check made itself, where they raised an alarm."""
    for name, (x, y) in trial.evidence.items():
        marks = [mark for mark in trial.marks if mark.file == name]
        yield from trial.kind.evidence(name, trial.subject.name, x, y, marks)


def _of_our_own(trial: Trial) -> Iterator[Exhibit]:
    codec, x = trial.subject.codec, trial.x
    rows = torch.tensor(x, device=codec.device).flatten(1)
    klt = fit_klt(rows.split(4096))
    if klt.basis.shape[1] > 1 and not isinstance(codec, TrellisCodec):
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
    picture = trial.kind.drawn_by_place(spent.reshape(x.shape[1:]))
    yield Exhibit(title="Where the bits go", **picture)
