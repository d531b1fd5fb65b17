"""Bit allocation: PBA against PCA, as real codecs of fixed rate."""

from typing import Any

import streamlit as st

from engine.experiments.allocation.jobs import COMPONENT_BITS, REACHES, SpectrumJob, series_jobs
from engine.experiments.allocation.results import budgets_for
from engine.sources.base import Source
from pages.allocation import components, curves, records, schur
from pages.allocation.scene import scene
from pages.common import jobs, shell, stage, url_state
from pages.common.content import snippets, words
from pages.common.controls.own_data import uploaded_source
from pages.common.controls.source_picker import pick_source
from pages.common.views import page_footer

MATHEMATICS = r"""
These codecs all turn a sample into its principal components, of variances $\sigma_i^2$, and write
a record of fixed length. They differ in how they share it out.

- **PCA** gives the same number of bits to as many components as fit. At its best, that number is
  chosen for each budget on the training data. The paper gives it 32 bits a component, of which the
  last is worth $2^{-31}$ of the first. Bits that are too few for another component are padding.
- **PBA** scales each component, adds dither, and rounds within $\pm a$ standard deviations. With
  $r_i$ bits and a least-squares decoder the error is
  $\alpha\sigma_i^2 / (\alpha - 1 + 4^{r_i})$, where $\alpha = a^2/3$. Here it chooses whole
  $r_i$, and PCA has the same quantizers, so only the sharing differs. (The paper rounds fractional
  $r_i$ down and keeps their step, which also shortens the reach.) A component's first
  $\log_2\sqrt\alpha$ bits only cover its range, so the paper's $a = 15$ wastes about two bits on
  each; try $a = 4$.
- **Lloyd–Max** gives each bit to the component that gains most, with the best quantizers for a
  Gaussian and no dither, so it differs from the others in its quantizers too. It is the classical
  answer, and is not in the paper. It suffers where components have heavy tails, as in photographs
  and speech.

At $\alpha = 1$, PBA is reverse water-filling: $r_i = \tfrac12\log_2^+(\sigma_i^2/\theta)$. SNR is
the second moment of the data over the squared error, both in the data's own units.

*Bhadane, Wagner and Acharya, "Principal Bit Analysis: Autoencoding with Schur-Concave Loss", 2021.
Max, "Quantizing for minimum distortion", 1960.*
"""
_PAPER = " The paper is Bhadane, Wagner and Acharya's “Principal Bit Analysis”, 2021."
TABS = {
    "curves": "Curves",
    "components": "Components",
    "records": "Random access",
    "why": "Why principal components?",
}


def pick_settings() -> dict[str, Any]:
    reaches = {a: str(a) for a in REACHES} | {15: "15 (PBA paper)", "auto": "Best for each"}
    hint = "How many standard deviations the quantizers of PBA and of PCA span each way. The best "
    hint += "is chosen for each of them on validation data, so then the two may differ." + _PAPER
    a = url_state.select("Reach a", "a", REACHES, format_func=reaches.get, width=155, help=hint)
    widths = {b: str(b) for b in COMPONENT_BITS} | {"auto": "Best", 32: "32 (PBA paper)"}
    hint = "For each component. The best whole number is chosen on the training data."
    hint += _PAPER
    width = url_state.select(
        "PCA's bits", "pca_bits", COMPONENT_BITS, format_func=widths.get, width=155, help=hint
    )
    return {"a": a, "component_bits": width}


def pick_rounding() -> bool:
    with st.popover("More"):
        return url_state.toggle("Round decoded images to 8-bit pixels", "rounded")


def show(source: Source, settings: dict[str, Any], rounded: bool) -> None:
    spec, device = source.spec, shell.chosen_device()
    wanted = series_jobs(spec, device, **settings)
    options = {job.method: dict(job.options) for job in wanted}
    budgets = budgets_for(source.dimensions)
    budget = url_state.nearest("bits", budgets, budgets[max(len(budgets) - 7, len(budgets) // 2)])
    words.say(
        "Principal component analysis (PCA) gives each component it keeps the same bits. Principal "
        "bit analysis (PBA) gives stronger ones more. So does Lloyd–Max, with other quantizers. "
        "More dB means less error."
    )
    found = jobs.results([SpectrumJob(source=spec, device=device), *wanted], "allocation")
    if found is None:
        return
    spectrum, *series = found
    by_method = dict(zip(options, series, strict=True))
    content = stage.cached(
        (*wanted, rounded), lambda: scene(spec, source, spectrum, by_method, rounded)
    )
    stage.show(content, "bits")
    decoded = "scorer.decoded_by(codec)"
    snippets.offer(
        """
        source = {source}
        for method, options in {options}.items():
            codec = engine.train(source, method, bits={bits}, **options)
            scorer = engine.experiments.SnrScorer(source, codec.device)  # on held-out data
            decoded = {decoded}
            print(method, scorer.snr(decoded), "dB; bits:", codec.widths)
        """,
        source=source,
        options=options,
        bits=budget,
        decoded=snippets.Call(f"scorer.as_saved({decoded})" if rounded else decoded),
    )
    if source.sample_rate and not jobs.is_stored_only():
        records.players(source, wanted, budget)

    tab = url_state.segments(
        "More views", "view", list(TABS), format_func=TABS.get, label_visibility="collapsed"
    )
    with st.container(border=True, key="more"), shell.friendly_errors():
        if tab == "curves":
            curves.panel(source, spectrum, dict(zip(wanted, series, strict=True)), budget, rounded)
        elif tab == "components":
            components.gallery(source, spectrum)
        elif tab == "records":
            records.panel(source, wanted, budget)
        else:
            if source.dimensions > 1:
                schur.view(spectrum)
            components.why(source)


with st.container(horizontal=True, vertical_alignment="bottom"):
    built_in = pick_source("mnist", lambda: url_state.forget("bits", "record"), widest=True)
    settings = pick_settings()
    more = st.container(width="content")
if picked := built_in or uploaded_source():
    with more:
        is_rounded = picked.kind == "image" and pick_rounding()
    show(picked, settings, is_rounded)
page_footer(MATHEMATICS)
