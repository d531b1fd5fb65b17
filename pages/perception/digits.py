"""The digits view: the stream, the realism slider, and a further decoder trained live."""

import hashlib

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from engine.entropy.bitstream import HEADER_BYTES
from engine.experiments.perception.jobs import (
    FLOW_CODECS,
    DecoderJob,
    GalleryJob,
    NewDecoder,
    TradeoffJob,
    universal_codecs,
)
from engine.experiments.perception.results import DigitGallery, Tradeoff
from engine.figures.sheets import paired_rows
from pages.common import jobs, stage, url_state
from pages.common.content import snippets, words
from pages.common.controls.downloads import download
from pages.common.shell import chosen_device
from pages.perception.digits_scene import YARDSTICKS, Models, realism_of, scene

_MAX_SEED = 2**32 - 1
_WEIGHTS = (0.001, 0.002, 0.003, 0.005, 0.007, 0.01, 0.015, 0.02, 0.03, 0.05, 0.1)


def _next_dither(seed: int) -> None:
    url_state.assign(dither=(seed + 1) % _MAX_SEED)
    url_state.forget("trained")


def _models() -> Models:
    def measured(name: str) -> Tradeoff:
        tradeoff: Tradeoff = jobs.status(TradeoffJob(codec=name)).result
        return tradeoff

    return Models(
        {bits: measured(record.name) for bits, record in universal_codecs().items()},
        {bits: measured(name) for bits, name in FLOW_CODECS.items()},
    )


def view(controls: DeltaGenerator) -> None:
    codecs = universal_codecs()
    with controls:
        bits = url_state.segments(
            "Bits per digit",
            "bits",
            list(codecs),
            format_func="{:g}".format,
            on_change=lambda: url_state.forget("trained", "decoders"),
        )
        yardstick = url_state.select(
            "Measure of perception",
            "yardstick",
            list(YARDSTICKS),
            format_func=YARDSTICKS.get,
            width=240,
        )
        kinds = {"flow": "Flow", "adversarial": "Adversarial"}
        hint = "Two ways to train realistic decoders for the same stream."
        is_flow = bits in FLOW_CODECS and yardstick != "critic"
        is_flow = (
            is_flow
            and url_state.segments(
                "Decoders", "decoders", list(kinds), format_func=kinds.get, help=hint
            )
            == "flow"
        )
        seed = int(url_state.number("dither", 0, 0, _MAX_SEED))
        st.button(
            "New dither",
            on_click=_next_dither,
            args=[seed],
            help="Encode again with another shared seed.",
        )
    words.say(
        "The digits are encoded once. Drag from blurry and faithful to sharp and plausible: "
        "only the decoder changes, never the bytes."
    )

    name, device = FLOW_CODECS[bits] if is_flow else codecs[bits].name, chosen_device()
    picture, below = st.container(), st.container()
    with below:
        stream_line = st.container()
        found = jobs.results([GalleryJob(codec=name, seed=seed, device=device)], "gallery")
        models = _models()
        yours = _further_decoder(codecs[bits].name, seed)
    # While new dither is being encoded, the last pictures stay up, so that nothing jumps.
    if found:
        st.session_state.gallery_shown = (bits, is_flow, seed, found[0])
    stored = (bits, is_flow, 0, jobs.status(GalleryJob(codec=name)).result)
    bits, is_flow, seed, gallery = st.session_state.get("gallery_shown", stored)
    scored = yours.tradeoff if yours else None
    with picture:
        key = (
            "digits",
            bits,
            is_flow,
            yardstick,
            seed,
            scored and (scored.weights[0], scored.rate),
        )
        own = (models.flow if is_flow else models.universal)[bits]
        stops = realism_of(own).tolist()
        stop = stops.index(url_state.nearest("realism", stops, 0))
        stage.show(
            stage.cached(key, lambda: scene(models, own, yardstick, gallery, scored)), "realism"
        )
    with stream_line:
        _show_stream(gallery, name)
    snippets.offer(
        """
        codec = engine.load({name})
        stream = codec.compress(engine.source("mnist").held_out(1000)[:{shown}], seed={seed})
        pictures = codec.decompress(stream, {decoder})
        print(stream[{header}:].hex(" "))

        scored = engine.experiments.score_decoders(codec, stops=[{index}])  # the slider's place
        print(scored.rate, "bits, or entropy-coded", scored.entropy_coded_rate)
        print("D", scored.distortion[0], "P", scored.perception({yardstick})[0])
        print("legible", scored.sure[0], "same digit", scored.identity[0])
        """,
        name=name,
        shown=len(gallery.originals),
        header=HEADER_BYTES,
        index=stop,
        decoder=own.decoders[int((~own.is_blend[: stop + 1]).sum()) - 1],
        yardstick=yardstick,
        seed=seed,
    )


def _show_stream(gallery: DigitGallery, name: str) -> None:
    stream = gallery.stream.tobytes()
    payload, digest = stream[HEADER_BYTES:], hashlib.sha256(stream).hexdigest()
    with st.container(horizontal=True, vertical_alignment="center"):
        st.markdown(
            f"**{len(gallery.originals)} digits in {len(payload)} bytes** `{payload.hex(' ')}` "
            f"after a {HEADER_BYTES}-byte header · SHA-256 `{digest[:12]}`"
        )
        download("Download the stream", stream, f"{name}.rsb", type="tertiary")


def _further_decoder(name: str, seed: int) -> NewDecoder | None:
    with url_state.expander("Train a further decoder on this frozen encoder", "further"):
        with st.container(horizontal=True, vertical_alignment="bottom"):
            weight = url_state.slider(
                "Weight on perception, w", "weight", _WEIGHTS, 0.01, width=420
            )
            st.button(
                "Train", type="primary", on_click=lambda: jobs.ask_for("decoder", trained=weight)
            )
        trained = url_state.option("trained", (0.0, *_WEIGHTS))
        job = DecoderJob(codec=name, weight=trained, seed=seed, device=chosen_device())
        if not trained or not jobs.is_asked_for([job], "decoder"):
            st.caption(
                "It starts from a shipped decoder, with a new critic and 4,000 digits, and takes "
                "about half a minute."
            )
            return None
        found = jobs.results([job], "decoder", partial=True)
        if found is None:
            return None
        result: NewDecoder = found[0]
        heading = f"Originals over your decoder, w = {job.weight:g}"
        stage.still(
            [paired_rows(heading, result.gallery.originals, result.gallery.decoded[0], 20)],
            "yours",
            name,
            170,
        )
        if result.codec_file is not None:
            st.caption(
                "It is the star on the chart above, and reads every stream of the shipped codec."
            )
            download(
                "Download the codec with your decoder",
                result.codec_file.tobytes(),
                f"{name}-w{job.weight:g}.codec",
            )
        return result
