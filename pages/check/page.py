"""Check: is this codec sound?"""

import base64
import binascii

import streamlit as st

import engine
from engine.analysis.metrics import MetricName
from engine.checking.report.model import Exhibit, Finding, Report, Verdict, parse_report
from engine.checking.report.page import as_html
from engine.checking.report.rendering import TIMES_NOTE, figures_of, settings_of, table_of
from engine.codecs.registry import methods_of
from engine.experiments.check import EXAMPLE, CheckJob
from engine.formats.media import parse_image
from engine.jobs.uploads import stored_upload
from pages.check import inspecting
from pages.check.findings import chart_of
from pages.common import jobs, stage, url_state
from pages.common.content import snippets
from pages.common.content.exportable import on_page
from pages.common.controls.scores import pick_score
from pages.common.controls.source_picker import uploaded_source
from pages.common.controls.uploads import stored_file
from pages.common.shell import as_text, chosen_device
from pages.common.stage import Chart, Frame, Scene
from pages.common.views import page_footer

MATHEMATICS = r"""
The question is whether a stranger, given only the model and the bytes, could get the picture back.
So the streams are decoded in another process, and again on other CPU kernels. A prior's misfit is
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
_COLUMNS = ("Check", "Result", "What was found")
BADGES = {
    "pass": ":green-badge[Pass]",
    "warning": ":orange-badge[Warning]",
    "failure": ":red-badge[Failure]",
    "not judged": ":violet-badge[Not judged]",
    "not applicable": ":gray-badge[Not applicable]",
}


def uploaded_codec() -> str | None:
    upload = st.file_uploader("A Ratescope codec file (.codec)")
    if upload is None:
        return None
    # Loading it refuses a bad file at once, with its cause.
    return stored_file(upload, "checked_file", lambda file: engine.load(file, "cpu"))


def codes_photographs(codec: str) -> bool:
    if upload := stored_upload(codec):
        method = engine.load(bytes(upload.content), "cpu").method
    else:
        method = next(record.method for record in engine.shipped() if record.name == codec)
    return method in methods_of("photographic")


def obtain_report() -> Report | None:
    with (controls := st.container(horizontal=True, vertical_alignment="bottom")):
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
    score: MetricName = "psnr"
    if codes_photographs(codec):
        with controls:
            score = pick_score()
    source = data.spec if data else ""
    job = CheckJob(codec=codec, source=source, score=score, device=chosen_device())
    options: dict[str, object] = {"data": data} if data else {}
    if score != "psnr":
        options["score"] = score
    snippets.offer(
        """
        report = engine.check({codec}{data})
        print(report.headline())
        for finding in report.findings:
            print(finding.title + ":", finding.status + ".", finding.summary)
        """,
        codec=codec if origin == "shipped" else "path/to/your.codec",
        data=snippets.keywords(options),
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
    show_opening(report)
    inspecting.show(report)
    if report.chart and report.chart.plot:
        chart = chart_of(report.chart.title, report.chart.plot)
        stage.still([chart], "curves", report.data, height=420)
    if comparisons := report.comparisons():
        st.markdown("  \n".join(map(as_text, comparisons)))
    if settings := settings_of(report):
        st.dataframe(settings, hide_index=True)
        st.caption(TIMES_NOTE)
    verdicts = report.verdicts
    index = verdicts.index(report.decisive[0]) if report.decisive else 0
    if len(verdicts) > 1:
        st.dataframe([{"Codec": v.codec, **figures_of(v)} for v in verdicts], hide_index=True)
        names = [verdict.codec for verdict in verdicts]
        index = st.selectbox("In detail", range(len(names)), index, names.__getitem__, width=400)
    st.caption("Could a stranger, given only this codec and its bytes, get the samples back?")
    show_verdict(verdicts[index], report.data)


def show_opening(report: Report) -> None:
    if not (lines := report.first_lines()):
        return
    if report.inspected():  # its picture must stay in view
        st.markdown("  \n".join(map(as_text, lines)))
        return
    words, picture = st.columns([2, 1])
    tell = (words.info, words.error, words.warning)[report.exit_code]
    tell("\n\n".join(map(as_text, lines)))
    if report.decisive and report.decisive[1].picture:
        with picture:
            show_picture(report.decisive[1].picture)


def show_verdict(verdict: Verdict, data: str) -> None:
    figures = [f"{title} **{text}**" for title, text in figures_of(verdict).items()]
    if verdict.is_estimate:
        figures.append("the rate is an estimate")
    st.markdown(" · ".join([as_text(f"{verdict.codec}, on {data}"), *figures]))
    if verdict.notes:
        st.caption(as_text(" ".join(verdict.notes)))
    cards = [
        (f"{BADGES[f.status]} **{as_text(f.title)}**", f.summary, f.cause, f.picture)
        for f in verdict.findings
    ]
    cards += [(f"**{as_text(one.title)}**", "", "", one.picture) for one in verdict.exhibits]
    # Cards without a picture share a row, which is then short.
    for alike in ([c for c in cards if not c[3]], [c for c in cards if c[3]]):
        for start in range(0, len(alike), 4):
            for column, card in zip(st.columns(4), alike[start : start + 4], strict=False):
                with column.container(border=True, height="stretch", gap="xsmall"):
                    show_card(*card)
    if verdict.rows:
        st.markdown("**One by one, the worst first**")
        st.dataframe(table_of(verdict), hide_index=True)


def show_card(heading: str, summary: str, cause: str, picture: str) -> None:
    st.markdown(f"{heading}  \n{as_text(summary)}")
    if cause:
        st.caption(as_text(cause))
    if picture:
        show_picture(picture)


def offer_charts(report: Report) -> None:
    items: list[Finding | Exhibit] = [
        *report.findings,
        *(e for v in report.verdicts for e in v.exhibits),
    ]
    charts = [chart_of(item.title, item.plot) for item in items if item.plot]
    found = [(f.title, f.status, f.summary) for f in report.findings]
    columns = {name: [as_text(row[i]) for row in found] for i, name in enumerate(_COLUMNS)}
    heading = f"**{as_text(report.headline())}** {as_text(report.data)}"
    on_page().blocks[:0] = [("sentence", heading), ("table", columns)]
    for start in range(0, len(charts), 3):
        row, name = charts[start : start + 3], f"check{start}"
        on_page().scenes[name] = Scene(
            "", row, [Frame(0, [Chart()] * len(row))], height=320
        ).to_json()
        on_page().blocks.append(("scene", name))


if obtained := obtain_report():
    show(obtained)
    offer_charts(obtained)
page_footer(MATHEMATICS)
