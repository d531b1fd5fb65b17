"""Encode samples, look at the bytes, and decode a stream again."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

import streamlit as st

import engine
from engine.codecs.file import stored_fingerprint
from engine.codecs.info import KEPT_LINEAR
from engine.codecs.registry import METHODS
from engine.entropy import bitstream
from engine.errors import FormatError
from engine.experiments.uploaded import RoundTrip, RoundTripJob
from engine.formats.media import IMAGE_SUFFIXES
from engine.sources.base import Source
from pages.common import jobs, url_state
from pages.common.codecs import Rung
from pages.common.controls.downloads import download
from pages.common.controls.uploads import store_bytes, uploader
from pages.common.samples import hex_dump, show_samples
from pages.common.shell import as_text, chosen_device, friendly_errors
from pages.explore.readouts import plural

if TYPE_CHECKING:
    from engine.codecs.base import Codec


def panel(source: Source, rung: Rung, others: Iterable[Rung]) -> None:
    left, right = st.columns(2, gap="large")
    with left, friendly_errors():
        _encode(source, rung)
    with right, friendly_errors():
        _decode(others)


def _describe(codec: "Codec") -> str:
    weight = "" if codec.lam is None else f" at λ = {codec.lam:g}"
    method = "linear" if codec.info.warning == KEPT_LINEAR else codec.method
    return f"{METHODS[method].title}{weight}"


def _encode(source: Source, rung: Rung) -> None:
    codec = rung.codec()
    st.markdown(f"**Encode** with {_describe(codec)}")
    wanted = url_state.segments(
        f"Held-out {plural(source.sample_noun)}",
        "count",
        (1, 10, 100, 1000, 10_000),
        100,
        format_func="{:,}".format,
    )
    x = source.held_out(wanted)
    if len(x) < wanted:
        st.caption(f"Only {len(x):,} are held out, so all of them are encoded.")
    stream = codec.compress(x)
    payload = len(stream) - bitstream.HEADER_BYTES
    with st.container(horizontal=True):
        st.metric(
            "Real payload", f"{8 * payload:,} bits", help="The bytes written, less the header."
        )
        st.metric(
            "Model's estimate",
            f"{codec.estimate_bits(x).sum():,.1f} bits",
            help="The sum of −log₂ p over the symbols. The coder rounds up to a 32-bit word.",
        )
        st.metric("As float32", f"{32 * x.size:,} bits")
    st.code(hex_dump(stream), language=None)
    with st.container(horizontal=True):
        download("Download the stream", stream, f"{rung.name}-{len(x)}-samples.rsb")
        download("Download the codec", rung.file(), f"{rung.name}.codec")
    pair = {"original": x, "decoded": codec.decompress(stream)}
    show_samples(pair, codec.info.is_image, columns=codec.form.columns)
    if codec.info.is_image or source.sample_rate or codec.form.columns:
        _encode_own(source, rung)


def _name_for_a_job(rung: Rung) -> str:
    if rung.content is None:
        return rung.name
    stored = st.session_state.setdefault("stored_codecs", {})
    if rung.fingerprint not in stored:
        stored[rung.fingerprint] = store_bytes(rung.file())
    return str(stored[rung.fingerprint])


def _encode_own(source: Source, rung: Rung) -> None:
    if rung.codec().info.is_image:
        what = "image"
    elif source.sample_rate:
        what = "recording"
    else:
        what = "table"
    upload = uploader(
        f"Or send a whole {what} of any size through this codec", "whole file", is_needed=False
    )
    if upload is None:
        return
    job = RoundTripJob(
        codec=_name_for_a_job(rung),
        upload=upload.stored,
        file_name=upload.name,
        device=chosen_device(),
    )
    if found := jobs.results([job], "encode"):
        trip: RoundTrip = found[0]
        if trip.notes:
            st.info(as_text(" ".join(trip.notes)))
        name = f"{upload.stem}-{rung.drawn_method}-{rung.portrait.lam:g}"
        label = f"Download its stream, {len(trip.stream):,} bytes"
        download(label, trip.stream.tobytes(), f"{name}.rsb")
        _offer_files(trip, name, "encoded")


def _offer_files(trip: RoundTrip, name: str, key: str) -> None:
    """In the form that it came in, as `ratescope decode` writes it."""
    if trip.suffixes[0] == ".wav":
        st.audio(trip.files[0].tobytes())
    elif trip.preview is not None and trip.suffixes[0] in IMAGE_SUFFIXES:
        st.image(trip.preview.tobytes())
    elif trip.preview is not None:
        st.success(f"Decoded {trip.count:,} samples from {len(trip.stream):,} bytes.")
        show_samples({"decoded": trip.preview}, trip.is_image, columns=trip.columns)
    with st.container(horizontal=True):
        for suffix, content in zip(trip.suffixes, trip.files, strict=True):
            download(
                f"Download as {suffix}",
                content.tobytes,
                f"{name}-decoded{suffix}",
                key=f"{key}{suffix}",
            )


def _decode(known: Iterable[Rung]) -> None:
    st.markdown("**Decode** a stream")
    upload = uploader("Bitstream (.rsb)", "stream", megabytes=32)
    codec_file = uploader(
        "Its codec (.codec), unless it is shipped or on this chart", "codec", is_needed=False
    )
    if upload is None:
        return
    fingerprint = bitstream.unpack(upload.content).fingerprint.hex()
    codec = _find_codec(fingerprint, known) or (codec_file and codec_file.stored)
    if not codec:
        raise FormatError(
            f"This stream was written by a codec that is not here (fingerprint {fingerprint}). "
            "Upload its codec file too."
        )
    job = RoundTripJob(codec=codec, upload=upload.stored, device=chosen_device())
    if found := jobs.results([job], "decode"):
        _offer_files(found[0], upload.stem, "uploaded")


def _find_codec(fingerprint: str, known: Iterable[Rung]) -> str | None:
    for rung in known:
        if rung.fingerprint == fingerprint:
            return _name_for_a_job(rung)
    records = engine.shipped()
    return next((r.name for r in records if stored_fingerprint(r.path) == fingerprint), None)
