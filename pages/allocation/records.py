"""Looking inside one stream: any record by its index, and sound to play."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import streamlit as st

from engine.codecs.registry import METHODS
from engine.entropy.bitstream import unpack
from engine.experiments.allocation.jobs import FitJob, SeriesJob, indexed_samples
from engine.figures.pieces import axis, layout, legend, line
from engine.figures.theme import PALETTE, SOFT
from engine.formats.media import wav_file
from engine.sources.base import Source, recording
from pages.common import jobs, stage, url_state
from pages.common.codecs import load_here
from pages.common.content import snippets
from pages.common.controls.downloads import download
from pages.common.controls.own_data import stem_of
from pages.common.samples import show_samples

_MOST_BITS_SHOWN = 1200


def _fit_jobs(series: Sequence[SeriesJob], budget: float) -> list[FitJob]:
    return [FitJob(**job.model_dump(), bits=int(budget)) for job in series]


def players(source: Source, series: Sequence[SeriesJob], budget: float) -> None:
    found = jobs.results(_fit_jobs(series, budget), "sound")
    if found is None or source.sample_rate is None:
        return
    sounds = {"Original": wav_file(recording(source), source.sample_rate)}
    rate = budget * source.sample_rate / source.dimensions / 1000
    for job, fitted in zip(series, found, strict=True):
        sounds[f"{METHODS[job.method].title}, {rate:.3g} kbit/s"] = fitted.sound.tobytes()
    for column, (title, sound) in zip(st.columns(len(sounds)), sounds.items(), strict=True):
        column.caption(title)
        column.audio(sound)


def panel(source: Source, series: Sequence[SeriesJob], budget: float) -> None:
    by_method = {job.method: job for job in _fit_jobs(series, budget)}
    x = indexed_samples(source)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        method = url_state.segments(
            "Method", "method", list(by_method), "pba", format_func=lambda m: METHODS[m].title
        )
        index = url_state.integer(
            f"Record, 0 to {len(x) - 1}", "record", 0, 0, len(x) - 1, width=170
        )
    found = jobs.results([by_method[method]], "record")
    if found is None:
        return

    from engine.codecs.methods.fixed_rate import FixedRateCodec

    codec_file, stream = found[0].codec_file.tobytes(), found[0].stream.tobytes()
    codec = load_here(codec_file)
    assert isinstance(codec, FixedRateCodec)
    snippets.offer(
        """
        codec = engine.train(source, {method}, bits={bits}{options})
        stream = codec.compress(source.held_out(1000))
        print(codec.record_bits(stream, {index}), codec.decompress_record(stream, {index}).shape)
        """,
        method=method,
        bits=budget,
        options=snippets.keywords(dict(by_method[method].options)),
        index=index,
    )
    bits = "".join(map(str, codec.record_bits(stream, index)))
    left, right = st.columns([3, 1], gap="large")
    with left:
        st.markdown(
            f"Every record is {len(bits):,} bits long, so this one starts at bit "
            f"{index * len(bits):,} of the {len(unpack(stream).payload):,}-byte payload. Nothing "
            "before it is read. Each group is one component."
        )
        st.code(_grouped(bits, codec.widths), language=None, wrap_lines=True)
        name = f"{stem_of(source)}-{method}-{len(bits)}bits"
        with st.container(horizontal=True):
            download("Download the stream", stream, f"{name}.rsb")
            download("Download the codec", codec_file, f"{name}.codec")
    with right:
        pair = {"original": x[index][None], "decoded": codec.decompress_record(stream, index)[None]}
        if codec.info.is_image or source.dimensions <= 4:
            show_samples(pair, codec.info.is_image, side=112, columns=codec.form.columns)
        else:
            stage.still([_record_chart(index, pair)], "record_values", "", 240)


def _record_chart(index: int, pair: dict[str, np.ndarray]) -> stage.Chart:
    curves = [
        line((np.arange(x.size), x.ravel()), colour, name=name)
        for (name, x), colour in zip(pair.items(), (SOFT, PALETTE[0]), strict=True)
    ]
    axes = {"xaxis": axis("Position"), "yaxis": axis("Value")}
    return stage.Chart(curves, layout(f"Record {index}", **axes, **legend()), f"Record {index}")


def _grouped(bits: str, widths: Sequence[int]) -> str:
    ends = np.cumsum([0, *widths])
    groups = [bits[start:stop] for start, stop in pairwise(ends) if start < _MOST_BITS_SHOWN]
    if ends[-1] > _MOST_BITS_SHOWN:
        return " ".join(groups) + " …"
    return " ".join(groups) + (
        f"  + {len(bits) - ends[-1]} of padding" if len(bits) > ends[-1] else ""
    )
