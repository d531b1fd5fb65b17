"""A report as text, and its figures as they are printed."""

import math
import re
import textwrap
from collections.abc import Sequence

import numpy as np

from engine.checking.report.model import Figures, Finding, ReportData, Verdict

TIMES_NOTE = (
    "Times are for the first file, from this run. The classical codecs use one thread, and yours "
    "as many as it takes."
)
STANDINGS = "Beside the rivals, each at the nearest bits that it can take"
STANDINGS_NOTES = {
    "recall@10": "Recall@10 is the share of a row's ten nearest rows that a search still finds. "
    "The bias is how much inner products grow. Each row was coded by rivals that were fitted on "
    "other rows, and their codebooks are not counted. A search index needs records of a fixed "
    "length. The yardstick is the least that a Gaussian with this covariance needs.",
    "bits-above-gaussian": "The rivals' bits include every scale and table. The yardstick is the "
    "least that independent Gaussian weights of the same variance need. Real ones may need less.",
}
DIFFERENCES = "Each file against the first codec, the largest loss first"
_FORMATS = {
    "bpp": ("bpp", "{:.4f}"),
    "psnr": ("PSNR", "{:.3f} dB"),
    "ms-ssim": ("MS-SSIM", "{:.5f}"),
    "ssimulacra2": ("SSIMULACRA 2", "{:.2f}"),
    "bits-per-value": ("Bits a value", "{:.4g}"),
    "kbit/s": ("Rate", "{:.2f} kbit/s"),
    "mel-distance": ("Mel distance", "{:.2f} dB"),
    "stoi": ("STOI", "{:.3f}"),
    "snr": ("SNR", "{:.2f} dB"),
    "recall@10": ("Recall@10", "{:.3f}"),
    "inner-product-bias": ("Bias of products", "{:+z.1%}"),
    "bits-above-gaussian": ("Bits above Gaussian", "{:z.2f}"),
}


def figures_of(figures: Figures) -> dict[str, str]:
    scores = figures.scores
    found = {title: form.format(scores[k]) for k, (title, form) in _FORMATS.items() if k in scores}
    if (largest := figures.largest_error) is not None:
        found["Largest error"] = f"{largest:.4g}" if largest else "none: lossless"
    return found


def table_of(verdict: Verdict) -> list[dict[str, str]]:
    return [
        {"Name": row.name}
        | ({} if row.bytes is None else {"Bytes": f"{row.bytes:,.0f}"})
        | figures_of(row)
        for row in verdict.rows
    ]


def differences_of(report: ReportData) -> list[dict[str, str]]:
    """For each file, how each later codec differs from the first. The largest loss comes first."""
    if len(listed := [verdict for verdict in report.verdicts if verdict.rows]) < 2:
        return []
    first, *others = listed
    key = next((key for key in ("psnr", "mel-distance") if key in first.scores), "snr")
    sign = -1 if key == "mel-distance" else 1
    title, table = _FORMATS[key][0], []
    later = {other.codec: {row.name: row for row in other.rows} for other in others}
    for row in first.rows:
        own = row.scores.get(key, math.inf)  # a lossless file has none
        cells, changes = {"Name": row.name, f"{first.codec}: {title}": f"{own:.2f} dB"}, [math.inf]
        for codec, rows in later.items():
            if other := rows.get(row.name):
                quality = other.scores.get(key, math.inf)
                change = 0 if quality == own else quality - own
                changes.append(sign * change)
                cells[f"{codec}: change"] = f"{change:+.2f} dB"
                if row.bytes and other.bytes:
                    cells[f"{codec}: bytes"] = f"{other.bytes / row.bytes - 1:+.1%}"
        table.append((min(changes), cells))
    return [cells for _, cells in sorted(table, key=lambda entry: entry[0])]


def summary_of(verdict: Verdict) -> str:
    figures = ", ".join(f"{title} {text}" for title, text in figures_of(verdict).items())
    return f"{figures} (the rate is an estimate)" if verdict.is_estimate else figures


def settings_of(report: ReportData) -> list[dict[str, str]]:
    """A row for each codec on the chart. There are none unless classical codecs were run."""
    rivals = [
        (curve.name, curve.setting, curve.seconds)
        for curve in report.curves
        if curve.setting and not curve.scores
    ]
    ours = [(verdict.codec, "as given", verdict.seconds) for verdict in report.verdicts]
    rows = []
    for name, setting, seconds in [*ours, *rivals] if rivals else []:
        rows.append({"Codec": name, "Setting": setting})
        if seconds:
            rows[-1] |= {"Encoding": f"{seconds[0]:.3f} s", "Decoding": f"{seconds[1]:.3f} s"}
    return rows


def standings_of(report: ReportData) -> list[dict[str, str]]:
    """The codecs, and then the point of each rival quantizer that is nearest to each in bits."""
    rivals = [curve for curve in report.curves if curve.scores]
    ours = [one for one in report.verdicts if rivals and "bits-per-value" in one.scores]
    rows = [{"Codec": one.codec, **figures_of(Figures(scores=one.scores))} for one in ours]
    for curve in rivals:
        most = max(map(len, curve.scores))  # a point that only extends the curve has fewer scores
        points = [one for one in curve.scores if len(one) == most]
        bits = np.array([one.get("bits-per-value", np.inf) for one in points])
        about = {"Fixed length": "yes" if curve.is_fixed_length else "no", "Setting": curve.setting}
        for at in sorted({abs(bits - one.scores["bits-per-value"]).argmin() for one in ours}):
            rows.append({"Codec": curve.name, **figures_of(Figures(scores=points[at])), **about})
    return rows


def standings_notes(report: ReportData) -> list[str]:
    keys = {key for curve in report.curves for one in curve.scores for key in one}
    return [note for key, note in STANDINGS_NOTES.items() if key in keys]


def _aligned(rows: list[dict[str, str]]) -> list[str]:
    titles = list(dict.fromkeys(title for row in rows for title in row))
    cells = [titles, *([row.get(title, "") for title in titles] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return [f"  {'  '.join(map(str.ljust, line, widths))}".rstrip() for line in cells]


def settings_as_text(report: ReportData) -> list[str]:
    if standings := standings_of(report):
        return ["", STANDINGS, *_aligned(standings), *standings_notes(report)]
    lines = []
    for row in settings_of(report):
        lines.append(f"{row['Codec']}: {row['Setting']}.")
        if "Encoding" in row:
            lines[-1] += f" Encoding takes {row['Encoding']}, and decoding {row['Decoding']}."
    return [*lines, TIMES_NOTE] if lines else []


def folded_line(findings: Sequence[Finding]) -> str:
    passed = sum(finding.status == "pass" for finding in findings)
    others = f", and {len(findings) - passed} did not apply" if passed < len(findings) else ""
    return f"{passed} {'check' if passed == 1 else 'checks'} passed{others}."


def prose_and_code(text: str) -> list[tuple[str, bool]]:
    """Its parts, each with whether it is code. Lines of code are indented by four spaces."""
    parts = enumerate(re.split(r"((?:\n {4}.*)+)\n?", text))
    return [(textwrap.dedent(part).strip(), index % 2 == 1) for index, part in parts if part]


def without_repeats(verdict: Verdict, opening: Sequence[str]) -> Verdict:
    """Advice of several lines is not given again, if the report has opened with it."""
    findings = tuple(
        one.changed(cause="")
        if "\n" in one.cause and any(one.cause in line for line in opening)
        else one
        for one in verdict.findings
    )
    return verdict.changed(findings=findings)


def as_text(report: ReportData) -> str:
    lines = [report.headline(), *report.opening()]
    for verdict in report.verdicts:
        lines += ["", f"{verdict.codec}, on {report.data}"]
        lines += [f"  {summary}"] if (summary := summary_of(verdict)) else []
        for finding in without_repeats(verdict, report.opening()).findings:
            lines.append(f"  {finding.status:<15}{finding.title}: {finding.summary}")
            if finding.cause:
                lines += [f"{'':17}{line}" for line in finding.cause.splitlines()]
        if opening := [row for row in verdict.rows if row.exhibits][:5]:
            lines += ["  The worst:", *_aligned(table_of(verdict)[: len(opening)])]
    if differences := differences_of(report):
        lines += ["", DIFFERENCES]
        for name, *cells in (row.items() for row in differences[:5]):
            lines.append(f"  {name[1]}: " + "; ".join(" ".join(cell) for cell in cells))
    return "\n".join([*lines, *report.comparisons(), *settings_as_text(report)])
