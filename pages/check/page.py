"""Check: is this codec sound?"""

import base64
import binascii

import numpy as np
import streamlit as st

import engine
from engine.checking.report import Exhibit, Finding, Report, as_html, parse_report
from engine.experiments.check import EXAMPLE, CheckJob
from engine.formats.media import parse_image
from engine.jobs.uploads import UploadedFile, store_upload
from pages.check.findings import chart_of
from pages.common import jobs, snippets, url_state
from pages.common.exportable import on_page
from pages.common.shell import as_text, chosen_device
from pages.common.source_picker import uploaded_source
from pages.common.stage import Chart, Frame, Scene
from pages.common.views import page_footer

MATHEMATICS = r"""
Every figure comes from bytes that were written and read back. Differences between two decodings are
given as a share of the codec's own distortion. A prior's misfit is
$\sum_j \left(\mathbb{E}[-\log_2 q_j] - H_j\right)$ over the latents, with $H_j$ from each one's
histogram. BD-rate is the mean difference in log rate at equal PSNR. *Bjøntegaard, "Calculation of
average PSNR differences between RD-curves", 2001.*

A codec written in Python, such as a CompressAI model, is never uploaded. Check it where it lives,
and open the JSON report here:

```sh
ratescope check mymodule:make_codec --data photos/
```
"""
ORIGINS = {"shipped": "A shipped codec", "file": "Your codec file", "report": "A saved report"}
BADGES = {
    "pass": ":green-badge[Pass]",
    "warning": ":orange-badge[Warning]",
    "failure": ":red-badge[Failure]",
    "not applicable": ":gray-badge[Not applicable]",
}


def uploaded_codec() -> str | None:
    upload = st.file_uploader("A Ratescope codec file (.codec)")
    if upload is None:
        return None
    if st.session_state.get("checked_file", ("",))[0] != upload.file_id:
        engine.load(upload.getvalue(), "cpu")  # refuses a bad file at once, with its cause
        st.session_state.checked_file = (
            upload.file_id,
            store_upload(UploadedFile(np.frombuffer(upload.getvalue(), np.uint8))),
        )
    return str(st.session_state.checked_file[1])


def obtain_report() -> Report | None:
    with st.container(horizontal=True, vertical_alignment="bottom"):
        origin = url_state.segments("Check", "origin", list(ORIGINS), format_func=ORIGINS.get)
        codec: str | None = None
        if origin == "shipped":
            codec = url_state.select(
                "Codec", "codec", [r.name for r in engine.shipped()], EXAMPLE, width=270
            )
        own_data = origin != "report" and url_state.toggle("On your own data", "own_data")
    if origin == "report":
        saved = st.file_uploader("The JSON file that `ratescope check` wrote", max_upload_size=50)
        return parse_report(saved.getvalue()) if saved else None
    codec = codec or uploaded_codec()
    data = uploaded_source() if own_data else None
    if codec is None or (own_data and data is None):
        return None
    job = CheckJob(codec=codec, source=data.spec if data else "", device=chosen_device())
    snippets.offer(
        """
        report = engine.check({codec}{data})
        print([(finding.name, finding.status) for finding in report.findings])
        """,
        codec=codec if origin == "shipped" else "path/to/your.codec",
        data=snippets.keywords({"data": data} if data else {}),
    )
    found = jobs.results([job], "check")
    return parse_report(found[0].report_json) if found else None


def show_picture(encoded: str) -> None:
    try:
        content = base64.b64decode(encoded)
        parse_image(content, "A picture in the report")
    except (binascii.Error, engine.RatescopeError):
        st.caption("This picture is damaged.")
    else:
        st.image(content, width="stretch")


def show(report: Report) -> None:
    with st.container(horizontal=True, vertical_alignment="center"):
        st.subheader(report.headline(), anchor=False, width="content")
        st.download_button(
            "HTML report", lambda: as_html(report), "check.html", type="tertiary", on_click="ignore"
        )
        st.download_button(
            "JSON",
            lambda: report.model_dump_json(),
            "check.json",
            type="tertiary",
            on_click="ignore",
        )
    for line in report.comparisons():
        st.markdown(as_text(line))
    for verdict in report.verdicts:
        st.caption(as_text(f"{verdict.codec}, on {report.data}"))
        cards = [
            (f"{BADGES[f.status]} **{as_text(f.title)}**", f.summary, f.cause, f.picture)
            for f in verdict.findings
        ]
        cards += [
            (f"**{as_text(exhibit.title)}**", "", "", exhibit.picture)
            for exhibit in verdict.exhibits
        ]
        for start in range(0, len(cards), 4):
            for column, (heading, summary, cause, picture) in zip(
                st.columns(4), cards[start : start + 4], strict=False
            ):
                with column.container(border=True, height="stretch", gap="xsmall"):
                    st.markdown(f"{heading}  \n{as_text(summary)}")
                    if cause:
                        st.caption(as_text(f"Likely cause: {cause}"))
                    if picture:
                        show_picture(picture)


def offer_charts(report: Report) -> None:
    items: list[Finding | Exhibit] = [
        *report.findings,
        *(e for v in report.verdicts for e in v.exhibits),
    ]
    charts = [chart_of(item.title, item.plot) for item in items if item.plot]
    on_page().scenes["check"] = Scene("", charts, [Frame(0, [Chart()] * len(charts))]).to_json()


if obtained := obtain_report():
    show(obtained)
    offer_charts(obtained)
page_footer(MATHEMATICS)
