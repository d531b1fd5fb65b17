"""Numbers as people write them in tables."""

import re
import unicodedata
from typing import Any, Literal

from engine.errors import DataError

Decimal = Literal[".", ","]
_MISSING = {"", "na", "n/a", "nan", "null", "none", "-", "–", "—", "−", "?", "#n/a", "."}
_SPACING = str.maketrans(
    dict.fromkeys("−–—‒‐‑﹣", "-") | dict.fromkeys(" \u00a0\u202f\u2009\u200e\u200f'’")
)
_DIGITS = re.compile(r"[-+]?[\d.,]*\d[\d.,]*([eE][-+]?\d+)?")
_AMBIGUOUS_NUMBER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_NUMBER_BY_MARK = {
    mark: re.compile(
        rf"[-+]?(\d{{1,3}}([{other}]\d{{2,3}})*[{other}]\d{{3}}|\d*)([{mark}]\d*)?([eE][-+]?\d+)?"
    )
    for mark, other in ((".", ","), (",", "."))
}
_CURRENCY_CODES = (
    "USD|EUR|GBP|JPY|CHF|CAD|AUD|NZD|CNY|INR|SEK|NOK|DKK|PLN|CZK|BRL|MXN|ZAR|kr\\.?|zł|Kč|Rs\\.?"
)
_UNIT = re.compile(rf"[A-Z]{{0,2}}\$|[%¢£¤¥฿\u20a0-\u20c0]|{_CURRENCY_CODES}")
_SIGNED_NUMBER = re.compile(r"(\(?)([-+]?)([\d.,]+(?:[eE][-+]?\d+)?)([-+]?)(\)?)")


class Dressed(str):
    """A number that was written with a currency or a percent sign."""

    unit: str


class Share(float):
    """A workbook's cell that shows as a percentage. Its value is the fraction."""

    unit = "%"


def cleaned(cell: Any) -> Any:
    """A number, None for a missing cell, or text. A number in text is left as digits and marks."""
    if cell is None or isinstance(cell, int | float) or _DIGITS.fullmatch(cell := str(cell)):
        return cell
    text = unicodedata.normalize("NFKC", cell).strip().strip("\ufeff\u200b")
    if text.lower() in _MISSING or re.fullmatch(r"#[A-Z/0]+[!?]", text):  # a spreadsheet's error
        return None
    compact = re.sub(r'^="(.*)"$', r"\1", text).translate(_SPACING)
    units = _UNIT.findall(compact)
    match = _SIGNED_NUMBER.fullmatch(bare := _UNIT.sub("", compact))
    if units and bare == "-":  # the accounting format's zero
        return 0
    if not match or len(units) > 1 or re.search(rf"\d({_UNIT.pattern})\d", compact):
        return text
    opening, before, digits, after, closing = match.groups()
    signs = opening + before + after
    if len(opening) != len(closing) or len(signs) > 1 or not _DIGITS.fullmatch(digits):
        return text
    number = f"-{digits}" if signs in ("(", "-") else digits
    if units:
        number = Dressed(number)
        number.unit = units[0]
    return number


def is_numeric(cell: Any) -> bool:
    """Of a cleaned cell."""
    if isinstance(cell, str):
        return bool(_DIGITS.fullmatch(cell)) and any(
            p.fullmatch(cell) for p in _NUMBER_BY_MARK.values()
        )
    return cell is not None


def certain_mark(cell: str) -> Decimal | None:
    """The decimal mark of a number that has a mark in it, unless it reads either way."""
    if _AMBIGUOUS_NUMBER.fullmatch(cell):
        return None
    return "." if _NUMBER_BY_MARK["."].fullmatch(cell) else ","


def value_of(cell: Any, mark: Decimal, where: tuple[str, int, str]) -> float:
    """`where` is the file, the line and the column."""
    if not isinstance(cell, str):
        return float("nan") if cell is None else float(cell)
    if not (_DIGITS.fullmatch(cell) and _NUMBER_BY_MARK[mark].fullmatch(cell)):
        raise DataError(
            f"{where[0]}, line {where[1]}, {where[2]} holds {cell[:40]!r} among numbers. Correct "
            "or empty that cell."
        )
    return float(cell.replace("," if mark == "." else ".", "").replace(",", "."))
