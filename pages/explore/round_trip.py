"""Encode samples, look at the bytes, and decode a stream again."""

from collections.abc import Iterable
from functools import partial
from typing import TYPE_CHECKING

import streamlit as st

import engine
from engine.codecs.file import stored_fingerprint
from engine.codecs.info import KEPT_LINEAR
from engine.codecs.registry import METHODS
from engine.entropy import bitstream
from engine.errors import FormatError
from engine.formats.media import IMAGE_SUFFIXES, for_display, png_file, read_image
from engine.sources.base import Source
from pages.common import url_state
from pages.common.codecs import Rung, load_here
from pages.common.figures.samples import hex_dump, show_samples
from pages.common.shell import as_text, friendly_errors
from pages.explore.readouts import plural

if TYPE_CHECKING:
    from engine.codecs.base import Codec

MAX_DECODED_BYTES = 2**27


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
        st.download_button("Download the stream", stream, f"{rung.name}.rsb", on_click="ignore")
        st.download_button(
            "Download the codec", rung.file(), f"{rung.name}.codec", on_click="ignore"
        )
    show_samples({"original": x, "decoded": codec.decompress(stream)}, codec.info.is_image)
    if codec.info.is_image or source.sample_rate or codec.form.columns:
        _encode_own(source, codec)


def _encode_own(source: Source, codec: "Codec") -> None:
    from engine.codecs import whole_files

    if codec.info.is_image:
        what = "image"
    elif source.sample_rate:
        what = "recording"
    else:
        what = "table"
    if upload := st.file_uploader(f"Or send a whole {what} of any size through this codec"):
        found = whole_files.encoded(codec, upload.name, upload.getvalue())
        if found.notes:
            st.info(as_text(" ".join(found.notes)))
        label = f"Download its stream, {len(found.stream):,} bytes"
        st.download_button(label, found.stream, f"{what}.rsb", on_click="ignore")
        _offer_files(codec, found.stream, "encoded")


def _offer_files(codec: "Codec", data: bytes, key: str) -> None:
    """In the form that it came in, as `ratescope decode` writes it."""
    from engine.codecs import whole_files

    suffixes = whole_files.suffixes_for(bitstream.unpack(data), codec)
    as_file = partial(whole_files.decode_to_file, codec, data, max_bytes=4 * MAX_DECODED_BYTES)
    content = as_file(suffixes[0])
    if suffixes[0] in IMAGE_SUFFIXES:
        pixels = read_image(content, "The decoded image").values()
        st.image(png_file(for_display(pixels, pixels)))
    elif suffixes[0] == ".wav":
        st.audio(content)
    offered = [".csv", ".xlsx"] if suffixes[0] == ".csv" else [suffixes[0]]
    with st.container(horizontal=True):
        for suffix in offered:
            st.download_button(
                f"Download as {suffix}",
                content if suffix == suffixes[0] else partial(as_file, suffix),
                f"decoded{suffix}",
                on_click="ignore",
                key=f"{key}{suffix}",
            )


def _decode(known: Iterable[Rung]) -> None:
    from engine.codecs import whole_files

    st.markdown("**Decode** a stream")
    upload = st.file_uploader("Bitstream (.rsb)", max_upload_size=32)
    codec_file = st.file_uploader("Its codec (.codec), unless it is shipped or on this chart")
    if upload is None:
        return
    data = upload.getvalue()
    fingerprint = bitstream.unpack(data).fingerprint.hex()
    if codec_file is not None:
        codec = load_here(codec_file.getvalue())
    else:
        codec = _find_codec(fingerprint, known)
    if whole_files.suffix_for(bitstream.unpack(data)) != ".npy":
        _offer_files(codec, data, "uploaded")
        return
    decoded = codec.decompress(data, max_bytes=MAX_DECODED_BYTES)
    summary = f"Decoded {len(decoded):,} samples from {len(data):,} bytes with {_describe(codec)}"
    st.success(as_text(f"{summary}, trained on {codec.source:.60}."))
    is_shaped = codec.representation_size or codec.takes_any_size
    shaped = decoded if is_shaped else decoded.reshape(-1, *codec.shape)
    show_samples({"decoded": shaped}, codec.info.is_image)
    _offer_files(codec, data, "uploaded")


def _find_codec(fingerprint: str, known: Iterable[Rung]) -> "Codec":
    for rung in known:
        if rung.fingerprint == fingerprint:
            return rung.codec()
    for record in engine.shipped():
        if stored_fingerprint(record.path) == fingerprint:
            return load_here(record.name)
    raise FormatError(
        f"This stream was written by a codec that is not here (fingerprint {fingerprint}). "
        "Upload its codec file too."
    )
