"""A model's latent channels on one picture: ranked by their bits, each as a few maps.

Float latents have no bits, so they are counted, and ranked by their variance.
"""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from engine.checking.isolation.processes import CodecError
from engine.checking.report import pictures
from engine.checking.report.inspection import as_heat, as_png
from engine.checking.report.model import Channel, Exhibit, Latents
from engine.checking.round_trips import RoundTrips
from engine.checking.subjects import LatentMaps
from engine.checking.trial import Trial

_SHOWN, _DRAWN, _CURVES = 48, 8, 4
_NO_LIKELIHOODS = (
    "It has no rate, since its forward pass gives no likelihoods. To get one, return (x_hat, p) or "
    '{"x_hat": x_hat, "likelihoods": p}, where p holds the probability of each latent: 2 ** -bits.'
)


def _maps(found: LatentMaps, channel: int) -> Iterator[Exhibit]:
    bits = found.bits[channel]
    yield Exhibit(title=f"bits, up to {bits.max():.3g}", picture=as_heat(bits, 0, bits.max()))
    if found.values is not None:
        # One scale for both, so that the eye can tell how well the mean predicts the value.
        reach = float(np.abs(found.values[channel]).max())
        for name, maps in (("value", found.values), ("predicted mean", found.means)):
            if maps is not None:
                picture = as_heat(maps[channel], -reach, reach, "coolwarm")
                yield Exhibit(title=f"{name}, ±{reach:.3g}", picture=picture)
    if found.scales is not None:
        scales = found.scales[channel]
        title = f"predicted scale, up to {scales.max():.3g}"
        yield Exhibit(title=title, picture=as_heat(scales, 0, scales.max()))
    if channel in found.drawn:
        change = found.drawn[channel]
        reach = float(np.quantile(np.abs(change), 0.995)) or 1
        yield Exhibit(title="drawn alone", picture=as_png(0.5 + change / (2 * reach)))


def latents_of(trial: Trial) -> Latents | None:
    if not (trial.kind.has_rows and trial.forward):
        return None
    try:
        found = trial.subject.latent_maps(trial.small, _DRAWN)
    except CodecError:  # this is only a view, so it must not cost the verdict
        return None
    if found is None:
        return None
    bits = found.bits.sum((1, 2), float)
    channels = (
        Channel(index=index, share=bits[index] / (bits.sum() or 1), maps=tuple(_maps(found, index)))
        for index in np.argsort(-bits, kind="stable")[:_SHOWN].tolist()
    )
    name, picture = trial.scores[0].name, as_png(trial.small[0])
    return Latents(name=name, picture=picture, count=len(bits), channels=tuple(channels))


class FloatLatents:
    """Of the first stream, once a round trip has shown that the model has no rate."""

    def __init__(self, trips: RoundTrips) -> None:
        self.trips, self.name, self.x = trips, trips.items[0].name, trips.samples_of(trips.items[0])
        self.found: list[np.ndarray] = []
        with suppress(CodecError):  # this is only a view, so it must not cost the verdict
            self.found = [] if trips.has_rate else trips.subject.latents(self.x)
        self.largest = np.nan_to_num(max(self.found, key=np.size, default=np.zeros(0)).real)
        # Only pixels come in ranges.
        self.are_maps = self.largest.ndim == 4 and bool(trips.kind.ranges)

    @property
    def note(self) -> str:
        x, has_encoder = self.x, self.trips.subject.about["can_code"]
        why = "It has no rate, since its latents are floats." if has_encoder else _NO_LIKELIHOODS
        if not self.found:
            return f"{why} Its latents could not be seen."
        count = sum(one.size for one in self.found) / len(x)
        which = self.name if self.trips.kind.has_rows else "Each sample"
        return (
            f"{why} {which} has {x[0].size:,} value{'s' * (x[0].size != 1)}, and is coded as "
            f"{count:,.10g} latent value{'s' * (count != 1)}."
        )

    def channels(self) -> Latents | None:
        if not self.are_maps:
            return None
        maps = self.largest[0].astype(float)
        variances, channels = maps.var((1, 2)), []
        for index in np.argsort(-variances, kind="stable")[:_SHOWN].tolist():
            low, high = maps[index].min(), maps[index].max()
            picture = as_heat(maps[index], low, high)
            shown = Exhibit(title=f"value, {low:.3g} to {high:.3g}", picture=picture)
            share = variances[index] / (variances.sum() or 1)
            channels.append(Channel(index=index, share=share, maps=(shown,)))
        return Latents(
            name=self.name,
            picture=as_png(self.x[0]),
            count=len(maps),
            channels=tuple(channels),
            ranked_by="variance",
        )

    def exhibits(self) -> Iterator[Exhibit]:
        latents = np.atleast_2d(self.largest.T).T
        if self.are_maps or not latents.size:
            return
        channels = np.moveaxis(latents, 1, 0).reshape(latents.shape[1], -1).astype(float)
        shown = np.argsort(-channels.var(1), kind="stable")[:_CURVES]
        edges = np.histogram_bin_edges(channels[shown], 24)
        centres, series = (edges[1:] + edges[:-1]) / 2, {}
        for index in shown:
            counts = np.histogram(channels[index], edges)[0]
            series[f"channel {index}"] = centres, counts / counts.sum()
        picture = pictures.lines(series, "Value", "Share of the values")
        yield Exhibit(title="The most varied latents", **picture)
