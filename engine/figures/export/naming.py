"""What a chart calls its series and their values, read from its legend, hover text and axes."""

import re
from collections import Counter
from typing import Any

import numpy as np

from engine.figures.export.resolving import axis_of, colour, heading, plain
from engine.figures.scene import Chart, Json
from engine.figures.theme import DENSITY, GRID, INK, PAPER, SOFT

_FIELD = re.compile(r"%\{([\w.]+)(?:\[(\d+)\])?(?::[^}]*)?\}")
_NEUTRAL = (INK, SOFT, GRID, PAPER, DENSITY)


def series_names(chart: Chart) -> list[str]:
    """One for each trace. Those that have none are named as a reader of the chart would."""
    names = [plain(trace.get("name") or _described(trace, chart)) for trace in chart.data]
    totals, seen = Counter(names), Counter[str]()
    for index, (name, trace) in enumerate(zip(names, chart.data, strict=True)):
        if not trace.get("name") and totals[name] > 1:
            seen[name] += 1
            names[index] = f"{name} ({seen[name]} of {totals[name]})"
    return names


def _described(trace: Json, chart: Chart) -> str:
    if opening := re.match(r"([^%<]+?)(?:: |<br>)", trace.get("hovertemplate", "")):
        return opening[1]
    subject = _of_same_colour(trace, chart) or heading(chart.layout) or chart.label
    return f"{subject or quantity(chart.layout, trace, 'y')}: {_kind(trace)}"


def _hue(value: Any) -> tuple[float, ...] | None:
    """Without its opacity. Greys and inks belong to no series."""
    if not isinstance(value, str) or value in _NEUTRAL:
        return None
    return tuple(np.round(colour(value)[:3], 3))


def _hue_of(trace: Json) -> tuple[float, ...] | None:
    styles = (trace.get("line", {}), trace.get("marker", {}))
    return next(filter(None, (_hue(style.get("color")) for style in styles)), None)


def _of_same_colour(trace: Json, chart: Chart) -> str | None:
    """The entry in the legend, or the note, that has this trace's colour."""
    listed = (one for one in chart.data if one.get("name") and one.get("showlegend", True))
    keys = [(_hue_of(one), one["name"]) for one in listed]
    notes = chart.layout.get("annotations", ())
    keys += [(_hue(note.get("font", {}).get("color")), note["text"]) for note in notes]
    return next((name for hue, name in keys if hue and hue == _hue_of(trace)), None)


def _kind(trace: Json) -> str:
    if trace["type"] == "bar":
        return "bars"
    if "z" in trace:
        return "values"
    if "fill" in trace:
        return "area"
    return "line" if "lines" in trace["mode"] else "points"


def quantity(layout: Json, trace: Json, letter: str) -> str:
    """The title of a trace's axis. Small charts in a row or a column share one."""
    axes = layout.get("scene", layout)
    own = axis_of(axes, trace.get(f"{letter}axis", letter))
    alike = [
        other
        for name, other in axes.items()
        if name.startswith(f"{letter}axis") and other.get("range") == own.get("range")
    ]
    if title := next(filter(None, map(heading, [own, *alike])), None):
        return title
    return next((label for field, _, label in _hovered(trace) if field == letter == "z"), "")


def _hovered(trace: Json) -> list[tuple[str, str, str]]:
    """Each value in the hover text: its field, its column in that field, and its name."""
    text, found = trace.get("hovertemplate", "").partition("<extra>")[0], []
    for match in _FIELD.finditer(text):
        before = re.split(r"<br>|\}|, ", text[: match.start()])[-1]
        after = re.split(r"<br>|%\{|, |: ", text[match.end() :])[0]
        name, unit = (plain(words).strip(" =:") for words in (before, after))
        label = f"{name} ({unit})" if name and unit else name or unit
        found.append((match[1], match[2], label))
    return found


def further_values(trace: Json) -> dict[str, Any]:
    """By name, what a trace shows of each point besides its place: hover text, labels, widths."""
    values = {}
    for field, column, label in _hovered(trace):
        if field not in ("x", "y", "z") and field in trace:
            held = np.asarray(trace[field], object)
            usual = "label" if field in ("text", "customdata") else field
            values[label or usual] = held[..., int(column)] if column else held
    hovered = {field for field, _, _ in _hovered(trace)}
    for field, label in (("text", "label"), ("width", "width"), ("base", "base")):
        if field in trace and field not in hovered:
            values.setdefault(label, trace[field])
    return values


def tick_labels(layout: Json, trace: Json, letter: str) -> list[str] | None:
    """What each point stands at, on an axis whose ticks are names and not numbers."""
    settings = axis_of(layout, trace.get(f"{letter}axis", letter))
    ticks = dict(zip(settings.get("tickvals", ()), settings.get("ticktext", ()), strict=False))
    if letter not in trace or not any(re.search(r"[A-Za-z]", plain(t)) for t in ticks.values()):
        return None
    return [ticks.get(at, "") for at in trace[letter]]
