"""A report as one HTML file that needs nothing else, not even a network."""

from collections.abc import Iterable, Sequence
from html import escape
from pathlib import Path

from engine.checking.report import inspector
from engine.checking.report.model import Exhibit, Finding, Heard, ReportData, Verdict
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
    summary_of,
    table_of,
    without_repeats,
)
from engine.figures.scripts import as_script

COLOURS = {
    "pass": "#007a56",
    "warning": "#a35f00",
    "failure": "#c93a1e",
    "not judged": "#6d4fc2",
    "not applicable": "#66707f",
}
_STYLE = Path(__file__).with_name("page.css").read_text("utf-8") + inspector.CSS
_SCRIPT = Path(__file__).with_name("page.js")


def _coloured(status: str) -> str:
    return f'style="--status: {COLOURS[status]}"'


def _image(title: str, picture: str) -> str:
    return f'<img alt="{escape(title)}" src="data:image/png;base64,{picture}">' if picture else ""


def _paragraphs(lines: Iterable[str], prose: str = "<p>{}</p>") -> str:
    parts = (part for line in lines for part in prose_and_code(line))
    return "".join(("<pre>{}</pre>" if code else prose).format(escape(t)) for t, code in parts)


def _table(rows: list[dict[str, str]]) -> str:
    titles = list(dict.fromkeys(title for row in rows for title in row))
    lines = ["".join(f"<th>{escape(title)}</th>" for title in titles)]
    lines += ["".join(f"<td>{escape(row.get(t, ''))}</td>" for t in titles) for row in rows]
    body = "".join(f"<tr>{line}</tr>" for line in lines)
    return f"<table>{body}</table>"


def _header(report: ReportData) -> str:
    picture = ""
    if report.decisive and not report.has_viewer:
        picture = _image("The cause", report.decisive[1].picture)
    words = f"<h1>{escape(report.headline())}</h1>{_paragraphs(report.first_lines())}"
    return f"<header {_coloured(report.status)}><div>{words}</div>{picture}</header>"


def _card(finding: Finding) -> str:
    kind = "alarm" if finding.is_alarm else "quiet"
    return (
        f'<section class="{kind}" {_coloured(finding.status)}><h3>{escape(finding.heading)}</h3>'
        f"<p><b>{finding.status.capitalize()}.</b> {escape(finding.summary)}</p>"
        f"{_paragraphs([finding.cause], '<p><i>{}</i></p>')}"
        f"{_image(finding.title, finding.picture)}</section>"
    )


def _grid(cards: Iterable[str]) -> str:
    return f'<div class="cards">{"".join(cards)}</div>'


def _exhibit(exhibit: Exhibit) -> str:
    picture = _image(exhibit.title, exhibit.picture)
    return f"<section><h3>{escape(exhibit.title)}</h3>{picture}</section>"


def _opening_rows(verdict: Verdict) -> str:
    """A table whose rows each open on their pictures."""
    table = table_of(verdict)
    titles = list(dict.fromkeys(title for row in table for title in row))

    def cells(texts: Iterable[str]) -> str:
        return "".join(f"<span>{escape(text)}</span>" for text in texts)

    lines = [f"<div>{cells(titles)}</div>"]
    for row, texts in zip(verdict.rows, table, strict=True):
        line = cells(texts.get(title, "") for title in titles)
        opened = _grid(map(_exhibit, row.exhibits))
        lines.append(
            f"<details><summary>{line}</summary>{opened}</details>"
            if row.exhibits
            else f"<div>{line}</div>"
        )
    return f'<div class="rows">{"".join(lines)}</div>'


def _cards(verdict: Verdict) -> str:
    """What was found and what there is to see. The other checks fold into one line."""
    gravest_first = sorted(verdict.findings, key=lambda finding: finding.status != "failure")
    shown = [_card(finding) for finding in gravest_first if finding.is_open]
    shown += map(_exhibit, verdict.exhibits)
    # Those without a picture share rows, which are then short.
    quiet = sorted((f for f in verdict.findings if not f.is_open), key=lambda f: bool(f.picture))
    folded = f"<details><summary>{folded_line(quiet)}</summary>{_grid(map(_card, quiet))}</details>"
    return _grid(shown) + (folded if quiet else "")


def _details(verdict: Verdict, report: ReportData) -> str:
    is_decisive = report.decisive is not None and report.decisive[0] is verdict
    parts = [
        "<details open>" if is_decisive or len(report.verdicts) == 1 else "<details>",
        f"<summary><h2>{escape(verdict.codec)}, on {escape(report.data)}</h2></summary>",
        f"<p><b>{summary_of(verdict)}</b></p>",
        _paragraphs(verdict.notes),
        _cards(without_repeats(verdict, report.first_lines())),
    ]
    if verdict.rows:
        table = _opening_rows(verdict) if verdict.rows[0].exhibits else _table(table_of(verdict))
        parts += ["<h3>One by one, the worst first</h3>", table]
    return "".join([*parts, "</details>"])


def _document(body: str, pictures: str) -> str:
    return (
        '<!doctype html><html lang="en"><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>Ratescope check</title><style>{_STYLE}</style><body>{body}"
        f'<script type="application/json" id="pictures">{pictures}</script>'
        f"<script>{as_script(_SCRIPT)}</script></body></html>"
    )


def as_html(report: ReportData) -> str:
    parts = [_header(report), '<div class="inspector"></div>']
    if picture := _image("The codec on the data", report.opening_picture()):
        parts.insert(1, f'<div class="opening">{picture}</div>')
    if differences := differences_of(report):
        parts += [f"<h3>{DIFFERENCES}</h3>", _table(differences)]
    if standings := standings_of(report):
        notes = _paragraphs(standings_notes(report))
        parts.append(f'<h3>{STANDINGS}</h3><div class="standings">{_table(standings)}{notes}</div>')
    if report.chart:
        parts.append(_image(report.chart.title, report.chart.picture))
    parts.append(_paragraphs(report.comparisons()))
    if settings := settings_of(report):
        parts += [_table(settings), _paragraphs([TIMES_NOTE])]
    if len(report.verdicts) > 1 and not standings:
        parts.append(_table([{"Codec": one.codec, **figures_of(one)} for one in report.verdicts]))
    parts += [_details(verdict, report) for verdict in report.verdicts]
    return _document("".join(parts), inspector.pictures_of(report))


def _framed(title: str, page: str, height: int) -> str:
    """For a notebook, whose own styles and keys the page must not touch."""
    return (
        f'<iframe title="{title}" sandbox="allow-scripts" '
        f'style="width: 100%; height: {height}px; border: 0" srcdoc="{escape(page)}"></iframe>'
    )


def as_frame(report: ReportData) -> str:
    return _framed("Ratescope check", as_html(report), 760)


def player_frame(recordings: Sequence[Heard]) -> str:
    """The player alone; nothing, if there is nothing to play."""
    if not recordings:
        return ""
    place = '<div class="inspector" style="margin-bottom: -3rem"></div>'
    return _framed("Player", _document(place, inspector.as_json(recordings)), 500)
