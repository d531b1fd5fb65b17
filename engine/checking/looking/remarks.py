"""What a watcher says of a run: a collapse, an impossible rate, or rounding that costs too much."""

import math
from collections.abc import Iterator

import numpy as np

from engine.analysis.outside import tolerance_for
from engine.checking.isolation.processes import CodecError
from engine.checking.looking.showing import Look

_LEFT, _WORSE = 0.25, 1.1
"""A collapse leaves at most this share in use. A loss counts as worse from this multiple on."""
_WORSE_ERROR = 10**0.1  # 1 dB: error alone swings more than J does, as bits are traded for it


def _cells_in_use(x: np.ndarray, decoded: np.ndarray) -> int:
    """Outputs that differ at all differ along a random direction."""
    direction = np.random.default_rng(0).standard_normal(decoded[0].size)
    places = np.sort(decoded.reshape(len(x), -1) @ (direction / np.linalg.norm(direction)))
    return 1 + int(np.sum(np.diff(places) > tolerance_for(x)))


class Remarks:
    """It remembers the best of the run, since a good codec also sheds cells that do not pay."""

    def __init__(self) -> None:
        self.most_cells, self.least_loss = 0, math.inf

    def on(self, look: Look) -> dict[str, str]:
        """By their topics. Ask within the look, since this puts the model in training mode."""
        rate = [("rate", look.miscount)] if look.miscount else []
        return dict([*rate, *self._collapse(look), *_unused_codes(look), *_rounding(look)])

    def _collapse(self, look: Look) -> Iterator[tuple[str, str]]:
        (x, decoded), scores = look.seen.results.pair(0), look.seen.scores
        if len(x) < 16:
            return
        cells, loss = _cells_in_use(x, decoded), scores.get("cost", scores["distortion"])
        self.most_cells, self.least_loss = max(self.most_cells, cells), min(self.least_loss, loss)
        if cells == 1:
            yield "cells", "The cells have collapsed: every sample decodes to the same output."
        elif cells <= _LEFT * self.most_cells and loss > _WORSE * self.least_loss:
            yield "cells", f"The cells have collapsed from {self.most_cells:,} to {cells:,}."


def _unused_codes(look: Look) -> Iterator[tuple[str, str]]:
    books = look.trips.code_counts
    for place, (counts, size) in enumerate(zip(books, look.trips.codebook_sizes, strict=True), 1):
        # A few indexes cannot use a large codebook.
        if len(counts) <= _LEFT * min(size, counts.total() / 4):
            which = f"Codebook {place}" if len(books) > 1 else "The codebook"
            yield "codes", f"{which} has collapsed: {len(counts):,} of {size:,} codes are in use."


def _rounding(look: Look) -> Iterator[tuple[str, str]]:
    """Training's loss is the same score of the same samples, with the model in training mode."""
    trips, lam, first = look.trips, look.seen.lam, look.seen.results.scores[0]
    x = trips.samples_of(trips.items[0])
    for module in look.modules:
        module.train()
    try:
        forward = trips.subject.forward(x) if look.modules else None
    except CodecError:
        return
    if forward is None or forward.decoded.shape != x.shape:
        return
    name, margin, real, promised = (
        "D",
        _WORSE_ERROR,
        first.error,
        trips.error_of(x, forward.decoded),
    )
    if lam and first.bits > 0 and forward.bits > 0:  # NaN, if there is no rate
        name, margin = "J", _WORSE
        real, promised = first.bits / len(x) + lam * real, forward.bits / len(x) + lam * promised
    if real > margin * promised:
        figures = f"{name} is {real:.4g}, but {promised:.4g} in training mode"
        yield "rounding", f"The rounded model falls behind the training loss: {figures}."
