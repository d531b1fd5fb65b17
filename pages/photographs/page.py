"""Photographs: one learned codec for every rate."""

from dataclasses import replace
from functools import partial

import numpy as np
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from engine.analysis.metrics import METRICS, MetricName
from engine.analysis.rivals.photo_codecs import JPEG_XL, photo_codecs
from engine.entropy import bitstream
from engine.experiments.photographs.jobs import (
    EMBEDDED,
    FIRST_RATE,
    RATES,
    DecodeJob,
    PhotoJob,
    RehearsalJob,
    RescoreJob,
    TextureJob,
)
from engine.experiments.photographs.results import AtRate, Gallery, PhotoFile, TexturedPhoto
from engine.figures.export.resolving import nearest_index
from pages.common import jobs, shell, stage, textured, url_state
from pages.common.content import words
from pages.common.controls.downloads import download
from pages.common.controls.scores import pick_score
from pages.common.controls.uploads import chosen_stem, uploader
from pages.common.views import page_of_views
from pages.photographs import code, scenes, studies

MATHEMATICS = r"""
Pixels $x$ are divided by the step $\Delta$, transformed to latents $y = f(x / \Delta)$, and rounded
around the mean $\mu$ that a context model predicts from the latents already sent:
$\hat{y} = \mu + \operatorname{round}(y - \mu)$. Training draws a step for each crop, and minimises
$R + \lambda D / \Delta^2$, so one set of weights serves every rate. The context model runs on
integers, so every machine reads the same latents from a stream.

**Realism** $r$ decodes to $\hat{x} + r\,t$, where a second network makes the texture $t$ from
$\hat{x}$ and noise. It was trained to match the local means and spreads of a classifier's features,
and not their places. *Qiu, Wagner, Ballé and Theis, "Wasserstein distortion", 2024.*

*Dumas, Roumy and Guillemot, "Autoencoder based image compression: can the learning be quantization
independent?", 2018. Minnen, Ballé and Toderici, "Joint autoregressive and hierarchical priors for
learned image compression", 2018.*
"""
_PHOTOS = EMBEDDED | {"upload": "Your own"}


def _photo(controls: DeltaGenerator) -> tuple[str, str] | None:
    """Its name for a job, and the device. None while an upload is awaited."""
    with controls:
        photo = url_state.select(
            "Photograph", "photo", list(_PHOTOS), format_func=_PHOTOS.get, width=140
        )
    if photo == "upload":
        upload = uploader("A photograph", "photograph", label_visibility="collapsed")
        if upload is None:
            if not jobs.is_stored_only():
                jobs.queue().warm_up(RehearsalJob())
            st.caption("Drop a photograph here. It stays on this server.")
            return None
        photo = upload.stored
    return photo, "auto" if photo == PhotoJob().photo else shell.chosen_device()


def _gallery(controls: DeltaGenerator, needs_rivals: bool) -> tuple[PhotoJob, Gallery] | None:
    url_state.nearest("bpp", RATES, FIRST_RATE)
    if not (chosen := _photo(controls)):
        return None
    job = PhotoJob(photo=chosen[0], device=chosen[1])
    if not needs_rivals and jobs.status(job).state != "done":
        job = job.changed(has_rivals=False)  # they take most of the time
    found = jobs.results([job], "photo", partial=True)
    return (job, found[0]) if found else None


def _scored(job: PhotoJob, gallery: Gallery, score: MetricName) -> tuple[Gallery, MetricName]:
    """The gallery by `score`; or by PSNR, until there is something to show."""
    metric = METRICS[score]
    if score == "psnr":
        return gallery, score
    if not metric.fits((gallery.height, gallery.width)):
        st.caption(f"{metric.title} needs {metric.least_side} pixels a side, so PSNR is shown.")
        return gallery, "psnr"
    if jobs.status(job).state != "done":
        st.caption(f"PSNR is shown for now. {metric.title} follows once every rate is coded.")
        return gallery, "psnr"
    steps = () if job == PhotoJob() else tuple(rate.step for rate in gallery.rates)
    rescoring = RescoreJob(photo=job.photo, device=job.device, score=score, steps=steps)
    found = jobs.results([rescoring], "rescore", partial=True)
    if found and _has_chosen_rate(rescored := gallery.rescored(found[0])):
        return rescored, score
    st.caption(f"PSNR is shown until the rivals at this rate are tuned for {metric.title}.")
    return gallery, "psnr"


def _has_chosen_rate(gallery: Gallery) -> bool:
    return any(rate.target == st.session_state.bpp for rate in gallery.rates)


def _with_chosen_rate(gallery: Gallery) -> Gallery:
    """Until that rate is coded, the nearest stands in. The slider would leave a missing stop."""
    if _has_chosen_rate(gallery):
        return gallery
    aim = st.session_state.bpp
    rates = sorted(
        [*gallery.rates, replace(_rate_on_show(gallery), target=aim)], key=lambda rate: rate.target
    )
    note = f"It is not yet coded at {aim:g} bpp, so the nearest rate is shown. {gallery.note}"
    return replace(gallery, rates=tuple(rates), note=note)


def _settings(gallery: Gallery) -> None:
    by_name: dict[str, list[PhotoFile]] = {}
    for version in (one for rate in gallery.rates for one in rate.versions):
        by_name.setdefault(version.name, []).append(version)
    seconds = [np.median([one.seconds or (0, 0) for one in alike], 0) for alike in by_name.values()]
    studies.settings_table(list(by_name), [alike[0].setting for alike in by_name.values()], seconds)
    words.note(
        "Times are the processor's for this photograph, as medians over the rates of one run."
    )


def _progress_of(gallery: Gallery, names: list[str]) -> list[tuple[float, int]]:
    """What a scene of these versions depends on, while they are still coming in."""
    versions = ((rate.target, one) for rate in gallery.rates for one in rate.versions)
    return [(target, one.size) for target, one in versions if one.name in names]


def _rate_on_show(gallery: Gallery) -> AtRate:
    targets = [rate.target for rate in gallery.rates]
    return gallery.rates[nearest_index(targets, st.session_state.bpp)]


def _stem(photo: str) -> str:
    return photo if photo in EMBEDDED else chosen_stem("photograph")


def _offer_original(photo: str, gallery: Gallery | TexturedPhoto) -> None:
    """An upload may have been turned, shrunk or laid on white, so its code starts from this."""
    if photo not in EMBEDDED:
        label = "Download the original that was coded"
        download(label, gallery.original.tobytes(), code.YOUR_PHOTO)


def _offer_versions(photo: str, gallery: Gallery, rate: AtRate, rival: str) -> None:
    def stem(one: PhotoFile) -> str:
        return f"{_stem(photo)}-{8 * one.size / (gallery.height * gallery.width):.3f}bpp"

    ours = rate.versions[0]
    label = f"Download the stream ({len(rate.stream):,} bytes)"
    download(label, rate.stream.tobytes(), f"{stem(ours)}.rsb")
    decoded = partial(textured.as_png, ours.picture)
    download("Download the decoded picture", decoded, f"{stem(ours)}.png", mime="image/png")
    for one in rate.versions:
        if one.name == rival:
            suffix = ".jxl" if rival == JPEG_XL else f".{rival.lower()}"
            download(f"Download the {rival} file", one.picture.tobytes(), stem(one) + suffix)


def compare(controls: DeltaGenerator) -> None:
    shown = _gallery(controls, url_state.option("score", list(METRICS)) == "psnr")
    with controls:
        rivals = [*photo_codecs(), scenes.ORIGINAL]
        rival = url_state.select("Against", "against", rivals, width=125)
        score = pick_score()
    if shown:
        photo, (gallery, score) = shown[0].photo, _scored(*shown, score)
        gallery = _with_chosen_rate(gallery)
        hint = "Drag the divider, and zoom in."
        if rival != scenes.ORIGINAL:
            hint += f" {rival} is tuned for {METRICS[score].title}, at the size nearest to ours."
        words.say(f"{hint} {shell.as_text(gallery.note)}")
        key = (photo, rival, score, _progress_of(gallery, list(scenes.COLOURS)))
        scene = stage.cached(key, lambda: scenes.comparison(photo, gallery, rival, score))
        stage.show(scene, "bpp")
        rate = _rate_on_show(gallery)
        code.comparison(photo, rate, rival, score)
        with st.container(horizontal=True):
            _offer_versions(photo, gallery, rate, rival)
            _offer_original(photo, gallery)
        _settings(gallery)
    if (folded := url_state.expander("Decode a stream", "decode")).open:
        with folded, shell.friendly_errors():
            _decode()


def _decode() -> None:
    if not (upload := uploader("A stream of photos-conv (.rsb)", "stream", megabytes=32)):
        return
    has_texture = url_state.toggle("With invented texture", "texture")
    bitstream.unpack(upload.content)  # a bad file is refused at once
    job = DecodeJob(stream=upload.stored, realism=has_texture, device=shell.chosen_device())
    if found := jobs.results([job], "decode"):
        png = found[0].png.tobytes()
        download(
            "Download as .png",
            png,
            f"{upload.stem}-{'textured' if has_texture else 'decoded'}.png",
        )
        st.image(png, output_format="PNG")


def realism(controls: DeltaGenerator) -> None:
    chosen = _photo(controls)
    with controls:
        size, has_original = textured.pick_stream()
    index = textured.pick_realism()
    if not chosen:
        return
    found = jobs.results([TextureJob(photo=chosen[0], device=chosen[1])], "texture", partial=True)
    if not found or len(found[0].streams) <= size:
        return
    name, photo = chosen[0], found[0]
    words.say(
        "The bytes stay the same, while Realism paints texture where the codec smoothed it away. "
        f"That texture is invented: none of it was sent. {shell.as_text(photo.note)}"
    )
    key = (name, "realism", size, has_original)
    stage.show(
        stage.cached(key, lambda: scenes.realism(name, photo, size, has_original)), "realism"
    )
    code.pixels(name, photo.streams[size].stream)
    with textured.offer_stream(photo.streams[size], index, _stem(name)):
        _offer_original(name, photo)


def bits(controls: DeltaGenerator) -> None:
    if shown := _gallery(controls, needs_rivals=False):
        photo, gallery = shown[0].photo, _with_chosen_rate(shown[1])
        words.say(
            "Bits go to edges and texture. The faint grid is the order of coding: blocks sent "
            f"first have no neighbours to be predicted from. {shell.as_text(gallery.note)}"
        )
        key = (photo, "bits", _progress_of(gallery, ["Ours"]))
        stage.show(stage.cached(key, lambda: scenes.bit_maps(photo, gallery)), "bpp")
        code.bit_map(photo, _rate_on_show(gallery))
        _offer_original(photo, gallery)


url_state.option("photo", list(_PHOTOS))  # the studies keep it for the way back
page_of_views(
    {
        "compare": ("Compare", compare),
        "realism": ("Realism", realism),
        "bits": ("Where the bits go", bits),
        "kodak": ("On Kodak", studies.kodak),
        "densities": ("Entropy model", studies.densities),
        "steps": ("One model or many", studies.one_step),
    },
    MATHEMATICS,
    shared={
        "compare": ("photo", "bpp", "against", "score"),
        "realism": ("photo",),
        "bits": ("photo", "bpp", "against"),
        "kodak": ("photo", "score"),
        "densities": ("photo",),
        "steps": ("photo",),
    },
)
