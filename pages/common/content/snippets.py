"""For "Show the code": the few `engine` lines that reproduce each view."""

import re
from collections.abc import Mapping, Sequence
from textwrap import dedent
from typing import Any

from engine.sources.base import Source
from engine.sources.dataset import ArraySource
from pages.common.content.exportable import on_page

YOUR_DATA = "path/to/your/data"


def offer(template: str, **values: Any) -> None:
    """Add lines to the page's code. Each `{name}` in them becomes that value, as Python."""
    literals = {name: _literal(value) for name, value in values.items()}
    on_page().code.append(dedent(template).strip().format(**literals))


class Call(str):
    """Text that is code already."""


def _literal(value: Any) -> str:
    if isinstance(value, Call):
        return value
    if isinstance(value, ArraySource):
        return f"engine.source({_literal(YOUR_DATA)}{keywords(value.reading)})"
    if isinstance(value, Source):
        return f"engine.source({_literal(value.spec)})"
    if isinstance(value, float):
        return f"{value:.10g}"
    text = repr(value)
    # Quotes inside a string, such as a column's name, must stay as they are.
    return text if '"' in text or "\\" in text else text.replace("'", '"')


def keywords(options: Mapping[str, Any]) -> Call:
    return Call("".join(f", {name}={_literal(value)}" for name, value in options.items()))


def program(parts: Sequence[str]) -> str:
    """The parts as one script, with its imports gathered at the top."""
    lines = "\n\n".join(parts).splitlines()
    imports = [
        line
        for keyword in ("import", "from")
        for line in sorted(set(lines))
        if line.startswith(f"{keyword} ")
    ]
    body = "\n".join(line for line in lines if line not in imports)
    return re.sub(r"\n{3,}", "\n\n", "\n".join(["import engine", *imports, "", body]))
