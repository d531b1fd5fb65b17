"""A view as a web page: the same scenes on the same stage, with no Python behind them."""

import json
from collections.abc import Callable, Mapping, Sequence
from html import escape
from pathlib import Path
from typing import Any

import streamlit as st
from markdown_it import MarkdownIt

from engine.figures.scripts import as_script
from pages.common.content import formulas
from pages.common.content.exportable import Exportable, on_page
from pages.common.stage import component

_HERE = Path(__file__).parent
# Without HTML, links and images, no text can become markup or ask a host for anything.
_MARKDOWN = MarkdownIt("zero").enable(["emphasis", "backticks", "escape", "newline"])
_PROSE = MarkdownIt("zero").enable(["emphasis", "backticks", "escape", "list", "fence"])


def prose(markdown: str) -> str:
    """Paragraphs, lists, code and formulas."""
    return formulas.as_html(markdown, _PROSE.render)


def style() -> str:
    return component.CSS + (_HERE / "page.css").read_text("utf-8")


def script() -> str:
    return as_script(_HERE / "page.js")


def as_json(value: Any) -> str:
    """Safe inside a script element."""
    return json.dumps(value).replace("<", "\\u003c")


def slider_values() -> dict[str, Any]:
    """What the URL has selected on the page's stages: sliders, the replay and legend entries."""
    state = st.session_state
    values = {name: state[name] for name in on_page().scenes if name in state}
    step = state.get("step") if "replay" in st.query_params else None
    return values | {"replay": step, "series": state.get("series", "")}


def _table(columns: Mapping[str, Sequence[str]]) -> str:
    def row(cells: Any, tag: str) -> str:
        return f"<tr>{''.join(f'<{tag}>{_MARKDOWN.renderInline(c)}</{tag}>' for c in cells)}</tr>"

    rows = [
        row(columns, "th"),
        *(row(cells, "td") for cells in zip(*columns.values(), strict=True)),
    ]
    return f'<div class="table"><table>{"".join(rows)}</table></div>'


def _stage(
    view: Exportable, name: str, values: Mapping[str, Any], pack: Callable[[str], str]
) -> str:
    cue = {
        "value": values.get(name, 0),
        "step": values.get("replay"),
        "series": values.get("series", ""),
        "live": view.live.get(name),
    }
    texts = (pack(view.scenes[name]).replace("<", "\\u003c"), as_json(cue))
    scripts = "".join(f'<script type="application/json">{text}</script>' for text in texts)
    return f'<section data-name="{escape(name)}">{component.HTML}{scripts}</section>'


def body_of(view: Exportable, values: Mapping[str, Any], pack: Callable[[str], str] = str) -> str:
    """`pack` gives the form in which a scene's JSON is stored."""
    parts = []
    for kind, content in view.blocks:
        if kind == "scene":
            parts.append(_stage(view, content, values, pack))
        elif kind == "table":
            parts.append(_table(content))
        else:
            parts.append(f'<p class="{kind}">{_MARKDOWN.renderInline(content)}</p>')
    return "\n".join(parts)


def document(title: str, head: str, body: str) -> str:
    return (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f'<link rel="icon" href="data:,"><title>{escape(title)}</title>{head}</head>\n'
        f"<body>{body}</body></html>\n"
    )


def standalone(view: Exportable, values: Mapping[str, Any], title: str) -> bytes:
    """One file that holds all that it needs."""
    sources = (component.PLOTLY.read_text("utf-8"), script())
    scripts = "".join(f"<script>{_inline(source)}</script>" for source in sources)
    body = f'<main>{body_of(view, values)}<p class="note">Made with Ratescope.</p></main>{scripts}'
    return document(title, f"<style>{style()}</style>", body).encode()


def _inline(source: str) -> str:
    return source.replace("</script", "<\\/script").replace("<!--", "\\x3c!--")
