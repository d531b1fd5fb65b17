"""A report as text, and as a self-contained page."""

from html import escape

from engine.checking.report.model import Figures, Report, Verdict

COLOURS = {
    "pass": "#00875f",
    "warning": "#b36b00",
    "failure": "#c93a1e",
    "not judged": "#6d4fc2",
    "not applicable": "#6b7686",
}
_BORDER = "#d9dee6"
_FORMATS = {
    "bpp": ("bpp", "{:.4f}"),
    "psnr": ("PSNR", "{:.3f} dB"),
    "ms_ssim": ("MS-SSIM", "{:.5f}"),
    "bits_per_value": ("Bits a value", "{:.4g}"),
    "snr": ("SNR", "{:.2f} dB"),
    "largest_error": ("Largest error", "{:.4g}"),
}
_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #1c2430; background: #fff; }
body { max-width: 1180px; margin: 2rem auto; padding: 0 1rem; }
header { display: flex; flex-wrap: wrap; gap: 1rem; padding-left: 1rem; border-left: 6px solid; }
header div { flex: 1 1 24rem; color: #1c2430; } header img { flex: 0 1 430px; min-width: 0; }
summary { margin-top: 1rem; cursor: pointer; } h2 { display: inline; }
h1 { margin: 0 0 0.5rem; } h3 { margin: 0.7rem 0 0.3rem; } p { margin: 0.3rem 0; }
.cards { display: grid; grid-template-columns: repeat(auto-fill, minmax(270px, 1fr)); gap: 1rem; }
section { border: 1px solid #d9dee6; border-radius: 0.6rem; padding: 0.2rem 1rem 1rem; }
section img { width: 100%; } body > img { display: block; width: 100%; max-width: 760px; }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; }
td, th { padding: 0.15rem 0.8rem; text-align: right; } :is(td, th):first-child { text-align: left; }
"""


def figures_of(figures: Figures) -> dict[str, str]:
    values = {name: getattr(figures, name) for name in _FORMATS}
    found = {
        t: form.format(values[n]) for n, (t, form) in _FORMATS.items() if values[n] is not None
    }
    return found | ({"Largest error": "none: lossless"} if figures.largest_error == 0 else {})


def table_of(verdict: Verdict) -> list[dict[str, str]]:
    return [{"Name": r.name, "Bytes": f"{r.bytes:,.0f}", **figures_of(r)} for r in verdict.rows]


def summary_of(verdict: Verdict) -> str:
    figures = ", ".join(f"{title} {text}" for title, text in figures_of(verdict).items())
    return f"{figures} (the rate is an estimate)" if verdict.is_estimate else figures


def as_text(report: Report) -> str:
    lines = [report.headline(), *report.opening()]
    for verdict in report.verdicts:
        lines += ["", f"{verdict.codec}, on {report.data}"]
        lines += [f"  {summary}"] if (summary := summary_of(verdict)) else []
        for finding in verdict.findings:
            lines.append(f"  {finding.status:<15}{finding.title}: {finding.summary}")
            if finding.cause:
                lines.append(f"{'':17}{finding.cause}")
    return "\n".join([*lines, *report.comparisons()])


def _image(title: str, picture: str) -> str:
    return f'<img alt="{escape(title)}" src="data:image/png;base64,{picture}">' if picture else ""


def _card(title: str, body: str, picture: str, border: str = _BORDER) -> str:
    content = f"<h3>{escape(title)}</h3>{body}{_image(title, picture)}"
    return f'<section style="border-color:{border}">{content}</section>'


def _paragraphs(lines: list[str]) -> str:
    return "".join(f"<p>{escape(line)}</p>" for line in lines)


def _table(rows: list[dict[str, str]]) -> str:
    titles = list(dict.fromkeys(title for row in rows for title in row))
    lines = ["".join(f"<th>{title}</th>" for title in titles)]
    lines += ["".join(f"<td>{escape(row.get(t, ''))}</td>" for t in titles) for row in rows]
    body = "".join(f"<tr>{line}</tr>" for line in lines)
    return f"<table>{body}</table>"


def as_html(report: Report) -> str:
    colour = COLOURS[("pass", "failure", "not judged")[report.exit_code]]
    picture = _image("The cause", report.decisive[1].picture) if report.decisive else ""
    parts = [
        f'<header style="color:{colour}"><div><h1>{report.headline()}</h1>'
        f"{_paragraphs(report.opening())}</div>{picture}</header>",
        _image(report.chart.title, report.chart.picture) if report.chart else "",
        _paragraphs(report.comparisons()),
    ]
    is_alone = len(report.verdicts) == 1
    parts += (
        [] if is_alone else [_table([{"Codec": v.codec, **figures_of(v)} for v in report.verdicts])]
    )
    for verdict in report.verdicts:
        cards = []
        for finding in sorted(verdict.findings, key=lambda finding: not finding.cause):
            status = (
                f'<b style="color:{COLOURS[finding.status]}">{finding.status.capitalize()}.</b>'
            )
            body = f"<p>{status} {escape(finding.summary)}</p><p><i>{escape(finding.cause)}</i></p>"
            border = COLOURS[finding.status] if finding.cause else _BORDER
            cards.append(_card(finding.title, body, finding.picture, border))
        cards += [_card(exhibit.title, "", exhibit.picture) for exhibit in verdict.exhibits]
        is_open = is_alone or (report.decisive is not None and report.decisive[0] is verdict)
        heading = f"<summary><h2>{escape(verdict.codec)}, on {escape(report.data)}</h2></summary>"
        parts.append(f"<details{' open' if is_open else ''}>{heading}")
        parts.append(
            f'<p><b>{summary_of(verdict)}</b></p><div class="cards">{"".join(cards)}</div>'
        )
        if verdict.rows:
            parts += ["<h3>One by one, the worst first</h3>", _table(table_of(verdict))]
        parts.append("</details>")
    head = f'<meta charset="utf-8"><title>Ratescope check</title><style>{_STYLE}</style>'
    return f'<!doctype html><html lang="en">{head}{"".join(parts)}</html>'
