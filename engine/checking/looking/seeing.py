"""What a kind of data is given to draw a model from, whether it is being shown or checked."""

from functools import partial

import numpy as np

from engine.checking.isolation.processes import CodecError
from engine.checking.kinds.data import Results, Seen
from engine.checking.report.latents import FloatLatents
from engine.checking.round_trips import RoundTrips
from engine.figures.reconstructions import latent_bits, latent_maps
from engine.figures.scene import Chart


def seen_of(trips: RoundTrips, results: Results, lam: float | None) -> Seen:
    scores = trips.scores_of(results.scores, lam)
    return Seen(
        results,
        scores,
        partial(_probe, trips),
        partial(_latents, trips),
        lam or trips.subject.about["lam"],
        is_estimate="rate" in scores and not trips.can_code,
    )


def _probe(trips: RoundTrips, x: np.ndarray) -> np.ndarray | None:
    try:
        # Apart from `trips`, whose guess at a codebook's size must come from the data alone.
        return RoundTrips(trips.subject, trips.dataset).round_trip(x)[1]
    except CodecError:
        return None


def _latents(trips: RoundTrips) -> list[Chart]:
    if not trips.has_rate:
        if not (floats := FloatLatents(trips)).are_maps:
            return []
        first = floats.largest[0]
        order = np.argsort(-first.var((1, 2)), kind="stable")
        return [latent_maps("Latents of the first one, most varied first", first[order])]
    subject, x = trips.subject, trips.kind.part(trips.samples_of(trips.items[0]))
    try:
        maps = (
            subject.latent_maps(x[:1], 0)
            if subject.about["is_module"] or trips.kind.has_rows
            else None
        )
    except CodecError:  # a model need not show its latents
        maps = None
    if maps is not None and maps.bits[0].size > 1:
        order = np.argsort(-maps.bits.sum((1, 2)), kind="stable")
        what, shown = ("Bits", maps.bits) if maps.values is None else ("Latents", maps.values)
        return [latent_maps(f"{what} of the first one, by channel, busiest first", shown[order])]
    try:
        forward = subject.forward(x)
    except CodecError:
        return []
    return [latent_bits(forward.latent_bits)] if forward and len(forward.latent_bits) > 1 else []
