"""Check: does this codec have a fault?"""

import base64
import binascii
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import PurePosixPath
from textwrap import indent

import streamlit as st

import engine
from engine.analysis.metrics import MetricName
from engine.checking.report.document import Report, parse_report
from engine.checking.report.model import Exhibit, Finding, Verdict
from engine.checking.report.page import as_html
from engine.checking.report.pictures import chart_of
from engine.checking.report.rendering import (
    DIFFERENCES,
    STANDINGS,
    TIMES_NOTE,
    differences_of,
    figures_of,
    folded_line,
    prose_and_code,
    settings_of,
    standings_notes,
    standings_of,
    table_of,
    without_repeats,
)
from engine.codecs.info import CodecInfo
from engine.codecs.registry import methods_of
from engine.experiments.check import EXAMPLE, CheckJob
from engine.formats import limits
from engine.formats.media import parse_image
from engine.sources.registry import SOURCES
from pages.check import inspecting
from pages.common import jobs, stage, url_state
from pages.common.content import snippets
from pages.common.content.exportable import on_page
from pages.common.controls.downloads import download
from pages.common.controls.own_data import given_files
from pages.common.controls.scores import pick_score
from pages.common.controls.uploads import Upload, uploader
from pages.common.shell import as_text, chosen_device
from pages.common.stage import Chart, Frame, Scene
from pages.common.views import page_footer

MATHEMATICS = r"""
The question is whether a stranger, given only the model and the bytes, could get the picture back.
So the streams are decoded in another process, and again on other CPU kernels. A prior's misfit is
$\sum_j \left(\mathbb{E}[-\log_2 q_j] - H_j\right)$ over the latents, with $H_j$ from each one's
histogram. BD-rate is the mean difference in log rate at an equal score. *Bjøntegaard, "Calculation
of average PSNR differences between RD-curves", 2001.*

A codec written in Python, such as a CompressAI model, is never uploaded. Check it where it lives,
and open the JSON report here:

```sh
ratescope check mymodule:make_codec --data photos/
```
"""
ORIGINS = {"shipped": "A shipped codec", "file": "Your codec file", "report": "A saved report"}
_SMALL_PICTURES = replace(limits.USUAL, pixels=2**22, unpacked_bytes=2**25)
"""A saved report comes from a visitor, and the server itself opens its pictures."""
_COLUMNS = ("Check", "Result", "What was found")
BADGES = {
    "pass": ":green-badge[Pass]",
    "warning": ":orange-badge[Warning]",
    "failure": ":red-badge[Failure]",
    "not judged": ":violet-badge[Not judged]",
    "not applicable": ":gray-badge[Not applicable]",
}


@st.cache_resource(max_entries=32, show_spinner=False)
def info_of(ticket: str, _upload: Upload) -> CodecInfo:
    """Loading it refuses a bad file at once, with its cause."""
    return engine.load(_upload.content, "cpu").info


@st.cache_resource(max_entries=8, show_spinner=False)
def parsed(key: str, _content: bytes | str) -> Report:
    return parse_report(_content)


def obtain_report() -> tuple[str, Report] | None:
    """With a name for its files."""
    with (controls := st.container(horizontal=True, vertical_alignment="bottom")):
        origin = url_state.segments("Check", "origin", list(ORIGINS), format_func=ORIGINS.get)
        if origin == "shipped":
            records = {record.name: record for record in engine.shipped()}
            codec = name = url_state.select("Codec", "codec", list(records), EXAMPLE, width=270)
            method, trained_on = records[codec].method, records[codec].source
        own_data = origin != "report" and url_state.toggle("On your own data", "own_data")
    if origin == "report":
        saved = uploader("The JSON file that `ratescope check` wrote", "report", megabytes=50)
        return (saved.stem, parsed(saved.ticket, saved.content)) if saved else None
    if origin == "file":
        if not (upload := uploader("A Ratescope codec file (.codec)", "codec")):
            return None
        info = info_of(upload.ticket, upload)
        codec, name, method, trained_on = upload.stored, upload.stem, info.method, info.source
    needs_data = origin == "file" and trained_on.partition(":")[0] not in SOURCES
    files = given_files() if own_data or needs_data else None
    if files is None and needs_data:
        st.info("This codec was trained on your own data. Give some of it above, to check it on.")
    if files is None and (own_data or needs_data):
        return None
    score: MetricName = "psnr"
    if method in methods_of("photographic"):
        with controls:
            score = pick_score()
    job = CheckJob(codec=codec, files=files, score=score, device=chosen_device())
    options: dict[str, object] = {"data": snippets.YOUR_DATA} if files else {}
    if score != "psnr":
        options["score"] = score
    if files:
        name += f"-on-{PurePosixPath(files.name).stem}"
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
    return (f"{name}-check", parsed(job.key, found[0].report_json)) if found else None


def show_picture(encoded: str) -> None:
    try:
        content = base64.b64decode(encoded)
        with limits.within(_SMALL_PICTURES):
            parse_image(content, "A picture in the report")
    except (binascii.Error, engine.RatescopeError):
        st.caption("This picture is damaged.")
    else:
        st.image(content, width="stretch")


def show(name: str, report: Report) -> None:
    with st.container(horizontal=True, vertical_alignment="center"):
        st.subheader(report.headline(), anchor=False, width="content")
        download(
            "HTML report",
            lambda: as_html(report),
            f"{name}.html",
            type="tertiary",
        )
        download(
            "JSON",
            lambda: report.model_dump_json(),
            f"{name}.json",
            type="tertiary",
        )
    st.markdown(
        "Could a stranger, given only this codec and its bytes, get the samples back? The picture "
        "shows the codec at its worst, and the cards below give each test."
    )
    show_opening(report)
    if picture := report.opening_picture():
        with st.container(width=1050):
            show_picture(picture)
    inspecting.show(report)
    if differences := differences_of(report):
        st.markdown(f"**{DIFFERENCES}**")
        st.dataframe(differences, hide_index=True)
    if standings := standings_of(report):
        st.markdown(f"**{STANDINGS}**")
        st.dataframe(standings, hide_index=True)
        st.caption(" ".join(standings_notes(report)))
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
        if not standings:
            st.dataframe([{"Codec": v.codec, **figures_of(v)} for v in verdicts], hide_index=True)
        names = [verdict.codec for verdict in verdicts]
        index = url_state.select(
            "In detail",
            "detail",
            range(len(names)),
            index,
            format_func=names.__getitem__,
            width=400,
        )
    show_verdict(without_repeats(verdicts[index], report.first_lines()), report.data)


def show_opening(report: Report) -> None:
    if not (lines := report.first_lines()):
        return
    if report.has_viewer:  # its picture must stay in view
        st.markdown("  \n".join(map(as_text, lines)))
        return
    words, picture = st.columns([2, 1])
    tell = (words.info, words.error, words.warning)[report.exit_code]
    parts = (part for line in lines for part in prose_and_code(line))
    tell("\n\n".join(indent(text, "    ") if is_code else as_text(text) for text, is_code in parts))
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
    # Lessons point at these two. A saved report's own text never becomes a key.
    keys = {f.name: f for f in verdict.findings if f.name in ("portability", "position")}
    shown = [f for f in verdict.findings if f.is_open or f in keys.values()]
    show_cards([*shown, *verdict.exhibits], keys)
    if folded := [f for f in verdict.findings if f not in shown]:
        with st.expander(folded_line(folded)):
            show_cards(sorted(folded, key=lambda finding: bool(finding.picture)), {})
    if verdict.rows:
        st.markdown("**One by one, the worst first**")
        st.dataframe(table_of(verdict), hide_index=True)
    if drawn := {row.name: row.exhibits for row in verdict.rows if row.exhibits}:
        name = url_state.select("Tensor", "tensor", list(drawn), next(iter(drawn)), width=600)
        for column, exhibit in zip(st.columns(2), drawn[name], strict=False):
            with column:
                show_card(exhibit)


def show_cards(items: Sequence[Finding | Exhibit], keys: Mapping[str, Finding]) -> None:
    for start in range(0, len(items), 4):
        for column, item in zip(st.columns(4), items[start : start + 4], strict=False):
            key = next((name for name, finding in keys.items() if finding is item), None)
            with column.container(border=True, height="stretch", gap="xsmall", key=key):
                show_card(item)


def show_card(item: Finding | Exhibit) -> None:
    if isinstance(item, Finding):
        st.markdown(f"{BADGES[item.status]} **{as_text(item.heading)}**  \n{as_text(item.summary)}")
        if item.cause:
            st.caption(as_text(item.cause))
    else:
        st.markdown(f"**{as_text(item.title)}**")
    if item.picture:
        show_picture(item.picture)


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
    show(*obtained)
    offer_charts(obtained[1])
page_footer(MATHEMATICS)
