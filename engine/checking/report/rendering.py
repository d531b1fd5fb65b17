"""A report as text, and its figures as they are printed."""

from engine.checking.report.model import Figures, Report, Verdict

_FORMATS = {
    "bpp": ("bpp", "{:.4f}"),
    "psnr": ("PSNR", "{:.3f} dB"),
    "ms_ssim": ("MS-SSIM", "{:.5f}"),
    "bits_per_value": ("Bits a value", "{:.4g}"),
    "snr": ("SNR", "{:.2f} dB"),
    "largest_error": ("Largest error", "{:.4g}"),
}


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
