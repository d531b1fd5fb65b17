"""Choosing a sweep, and running it through the queue."""

import math
import shlex
from collections.abc import Sequence
from dataclasses import dataclass

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from engine.codecs.catalog import slug
from engine.codecs.registry import methods_of
from engine.experiments.sweep import RunGroupJob, estimated_seconds, planned, with_parts
from engine.sources.base import Source
from engine.sources.dataset import ArraySource
from engine.sweeps.results import Sweep
from pages.common import jobs, url_state
from pages.common.controls.downloads import download
from pages.common.controls.own_data import data_name, uploaded_source
from pages.common.controls.source_picker import pick_source
from pages.common.shell import chosen_device

MOST_CODECS, MOST_MINUTES = 40, 20
"""For one visitor."""
_SIZES = ("small", "medium", "large")


@dataclass(frozen=True)
class Request:
    name: str
    """The source's, in the sweep's file."""
    source: Source
    methods: tuple[str, ...]
    lams: tuple[float, ...]
    seeds: int
    size: str

    @property
    def count(self) -> int:
        return len(self.methods) * len(self.lams) * self.seeds

    @property
    def seconds(self) -> float:
        return estimated_seconds(self.source, self.methods, len(self.lams) * self.seeds, self.size)

    @property
    def file_name(self) -> str:
        return f"{slug(self.name.removeprefix('data:'))[:60]}-sweep.json"

    def command(self) -> str:
        words = ["ratescope", "sweep", "--source", self.name.removeprefix("data:")]
        if isinstance(self.source, ArraySource):
            for option, value in self.source.reading.items():
                text = ",".join(value) if isinstance(value, tuple) else value
                words += ["--read", f"{option}={text}"]
        words += ["--method", ",".join(self.methods), "--lam", _listed(self.lams)]
        words += ["--seeds", str(self.seeds), "--size", self.size, "-o", self.file_name]
        return shlex.join(words)


def _listed(lams: Sequence[float]) -> str:
    return ",".join(f"{lam:.10g}" for lam in lams)


def _parse_lams(text: str) -> str:
    lams = sorted({float(f"{float(part):.10g}") for part in text.replace(",", " ").split()})
    if not (0 < len(lams) <= 100 and all(1e-20 <= lam <= 1e20 for lam in lams)):
        raise ValueError(text)
    return _listed(lams)


def _pick(controls: DeltaGenerator) -> Request | None:
    with controls:
        built_in = pick_source("banana", lambda: url_state.forget("lams"))
    source = built_in or uploaded_source()
    if source is None:
        return None
    titles = {name: method.title for name, method in methods_of("entropy-coded").items()}
    with st.container(horizontal=True, vertical_alignment="bottom"):
        methods = url_state.several("Methods", "methods", titles, ("ntc", "linear"))
        ladder = source.ladder()
        usual = _parse_lams(_listed([ladder[len(ladder) * part // 5] for part in (1, 2, 3, 4)]))
        hint = "Numbers above 0, with commas between."
        lams = url_state.typed("Values of λ", "lams", usual, _parse_lams, width=220, help=hint)
        seeds = url_state.integer("Seeds", "seeds", 3, 1, 100, width=130)
        size = url_state.segments("Size", "size", _SIZES, "medium", format_func=str.capitalize)
    name = source.spec if built_in else f"data:{data_name()}"
    return Request(name, source, methods, tuple(map(float, lams.split(","))), seeds, size)


def _duration(seconds: float) -> str:
    if seconds < 90:
        return f"about {10 * math.ceil(seconds / 10)} seconds"
    return f"about {round(seconds / 60)} minutes"


@st.cache_resource(max_entries=16, show_spinner=False)
def _plan(command: str, spec: str, device: str, _asked: Request) -> tuple[Sweep, list[RunGroupJob]]:
    grid = (_asked.methods, _asked.lams, _asked.seeds, _asked.size)
    return planned(_asked.name, _asked.source, *grid, device)


def run(controls: DeltaGenerator) -> tuple[Request, Sweep] | None:
    """The sweep so far, with its unfinished runs listed."""
    asked = _pick(controls)
    if asked is None:
        return None
    if asked.count > MOST_CODECS or asked.seconds > 60 * MOST_MINUTES:
        st.info(
            f"That is {asked.count} codecs, and {_duration(asked.seconds)}. One visitor may ask "
            f"for {MOST_CODECS} codecs and {MOST_MINUTES} minutes. Ask for fewer, or run the "
            "command below."
        )
        _offer_command(asked)
        return None
    sweep, wanted = _plan(asked.command(), asked.source.spec, chosen_device(), asked)
    label = f"Train {asked.count} codecs" if asked.count > 1 else "Train one codec"
    jobs.results_on_request(wanted, "sweep", label, _duration(asked.seconds))
    statuses = map(jobs.status, wanted)
    return asked, with_parts(sweep, [one.result for one in statuses if one.state == "done"])


def offer_file(asked: Request, sweep: Sweep) -> None:
    if sweep.points:
        label = f"Download the sweep ({len(sweep.points)} of {sweep.planned} runs)"
        download(label, sweep.to_bytes(), asked.file_name)
    _offer_command(asked)


def _offer_command(asked: Request) -> None:
    st.caption(
        f"This page trains up to {MOST_CODECS} codecs at a time. The command has no limit, and "
        "resumes a downloaded file. Add `--scheduler ADDRESS` to run it on a Dask cluster."
    )
    st.code(asked.command(), language="sh", wrap_lines=True)
