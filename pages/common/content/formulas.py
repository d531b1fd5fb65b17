"""Formulas between dollar signs as MathML, which a browser draws with no script and no font."""

import re
from collections.abc import Callable
from functools import lru_cache
from html import escape, unescape
from xml.etree.ElementTree import Element

# As in Pandoc, so that "from $5 to $6" is no formula.
_FORMULA = re.compile(r"\$\$(.+?)\$\$|\$(?=\S)([^$]*?[^\s$])\$(?!\d)", re.DOTALL)
_PLACE = "\ue000"  # a private character, which stands where a formula was taken out
_TAGS = {"math", "mi", "mn", "mo", "mtext", "mspace", "mfrac", "msqrt", "mroot", "mstyle"}
_TAGS |= {"msub", "msup", "msubsup", "munder", "mover", "munderover", "mtable", "mtr", "mtd"}
_ATTRIBUTES = {"display", "displaystyle", "scriptlevel", "mathvariant", "accent", "linethickness"}
_ATTRIBUTES |= {"stretchy", "fence", "form", "minsize", "maxsize", "width", "lspace", "rspace"}


def _markup(node: Element) -> str:
    """Only what draws a formula. TeX can also ask for links and styles, which are dropped."""
    tag = node.tag if node.tag in _TAGS else "mrow"
    kept = "".join(f' {k}="{escape(v)}"' for k, v in node.attrib.items() if k in _ATTRIBUTES)
    inside = escape(unescape(node.text or "")) + "".join(map(_markup, node))
    return f"<{tag}{kept}>{inside}</{tag}>"


@lru_cache(maxsize=1024)
def mathml(tex: str, is_block: bool = False) -> str:
    from latex2mathml.converter import convert_to_element

    try:
        return _markup(convert_to_element(tex, display="block" if is_block else "inline"))
    except Exception:  # it has an exception for each mistake. The author sees what they wrote.
        return f"<code>{escape(tex)}</code>"


def as_html(text: str, render: Callable[[str], str] = escape) -> str:
    """`render` turns the words around the formulas into HTML. By default they stay text."""
    formulas: list[str] = []

    def take_out(match: re.Match[str]) -> str:
        formulas.append(mathml(match[1] or match[2], is_block=bool(match[1])))
        return _PLACE

    words = render(_FORMULA.sub(take_out, text.replace(_PLACE, "")))
    return re.sub(_PLACE, lambda _: formulas.pop(0) if formulas else "", words)
