"""For "Show the code": the few `engine` lines that reproduce each view."""

import re
from collections.abc import Mapping, Sequence
from textwrap import dedent
from typing import Any

from engine.sources.base import Source
from engine.sources.dataset import ArraySource
from pages.common.exportable import on_page


def offer(template: str, **values: Any) -> None:
    """Add lines to the page's code. Each `{name}` in them becomes that value, as Python."""
    literals = {name: _literal(value) for name, value in values.items()}
    on_page().code.append(dedent(template).strip().format(**literals))


class Call(str):
    """Text that is code already."""


def _literal(value: Any) -> str:
    if isinstance(value, Call):
        return value
    if isinstance(value, Source):
        origin = "path/to/your/data" if isinstance(value, ArraySource) else value.spec
        return f"engine.source({_literal(origin)})"
    if isinstance(value, float):
        return f"{value:.10g}"
    return repr(value).replace("'", '"')


def keywords(options: Mapping[str, Any]) -> Call:
    return Call("".join(f", {name}={_literal(value)}" for name, value in options.items()))


def program(parts: Sequence[str]) -> str:
    """The parts as one script, with its imports gathered at the top."""
    lines = "\n\n".join(parts).splitlines()
    imports = sorted({line for line in lines if line.startswith("import ")})
    body = "\n".join(line for line in lines if line not in imports)
    return re.sub(r"\n{3,}", "\n\n", "\n".join(["import engine", *imports, "", body]))
