"""A model's latent channels on one picture: ranked by their bits, each as a few maps."""

from collections.abc import Iterator

import numpy as np

from engine.checking.isolation.processes import CodecError
from engine.checking.report.inspection import as_heat, as_png
from engine.checking.report.model import Channel, Exhibit, Latents
from engine.checking.subjects import LatentMaps
from engine.checking.trial import Trial

_SHOWN, _DRAWN = 48, 8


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
