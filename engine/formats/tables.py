"""Samples from rows of cells: finding the header, the numbers and the labels."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np

from engine.errors import DataError
from engine.formats.collection import Collection, some
from engine.formats.text_tables import Row

Decimal = Literal[".", ","]
_MISSING = {"", "na", "n/a", "nan", "null", "none", "-", "–", "—", "?", "#n/a", "."}
_LABEL_NAMES = {"label", "labels", "class", "target", "digit", "species", "category"}
_INDEX_NAMES = {"", "index", "id", "row", "no", "no.", "#", "unnamed: 0"}
_SUMMARY = re.compile(r"(grand |sub)?total:?|sum|mean|average|summe|gesamt", re.IGNORECASE)
_SPACING = str.maketrans({"−": "-", "\u00a0": None, "\u202f": None, " ": None, "'": None})
_DIGITS = re.compile(r"[-+]?[\d.,]*\d[\d.,]*([eE][-+]?\d+)?")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_PATTERNS = {
    mark: re.compile(rf"[-+]?(\d{{1,3}}([{other}]\d{{3}})+|\d*)([{mark}]\d*)?([eE][-+]?\d+)?")
    for mark, other in ((".", ","), (",", "."))
}


def _cleaned(cell: Any) -> Any:
    """A number, None for a missing cell, or text."""
    if cell is None or isinstance(cell, int | float):
        return cell
    text = unicodedata.normalize("NFKC", str(cell)).strip().strip("\ufeff\u200b")
    if text.lower() in _MISSING or re.fullmatch(r"#[A-Z/0]+[!?]", text):  # a spreadsheet's error
        return None
    compact = text.translate(_SPACING)
    return compact if _DIGITS.fullmatch(compact) else text


def _is_numeric(cell: Any) -> bool:
    if isinstance(cell, str):
        return bool(_DIGITS.fullmatch(cell)) and any(p.fullmatch(cell) for p in _PATTERNS.values())
    return cell is not None


def _decimal_mark(rows: Sequence[Row], columns: Sequence[int], name: str) -> Decimal:
    """Decided by any number that can be read only one way."""
    doubtful = None
    for line, cells in rows:
        for cell in (cells[column] for column in columns):
            if isinstance(cell, str) and ("," in cell or "." in cell) and _is_numeric(cell):
                if not _GROUPED.fullmatch(cell):
                    return "." if _PATTERNS["."].fullmatch(cell) else ","
                if "," in cell:
                    doubtful = doubtful or (line, cell)
    if doubtful:
        raise DataError(
            f"In {name}, line {doubtful[0]}, {doubtful[1]} could have a decimal comma or a "
            "thousands separator. Say which mark is decimal: decimal=',' or decimal='.'."
        )
    return "."


def _value(cell: Any, mark: Decimal, where: str) -> float:
    if not isinstance(cell, str):
        return np.nan if cell is None else float(cell)
    if not (_DIGITS.fullmatch(cell) and _PATTERNS[mark].fullmatch(cell)):
        raise DataError(f"{where} holds {cell[:40]!r} among numbers. Correct or empty that cell.")
    return float(cell.replace("," if mark == "." else ".", "").replace(",", "."))


def _body(rows: Sequence[Row], name: str) -> tuple[list[str], list[Row], list[str]]:
    """The column names, the rows of data padded to one width, and notes."""
    rows = [(line, list(map(_cleaned, cells))) for line, cells in rows]
    rows = [row for row in rows if any(cell is not None for cell in row[1])]
    counts = [sum(map(_is_numeric, cells)) for _, cells in rows]
    if not any(counts):
        raise DataError(f"{name} holds no numbers.")
    usual = Counter(count for count in counts if count).most_common(1)[0][0]
    texts = [sum(isinstance(c, str) and not _is_numeric(c) for c in cells) for _, cells in rows]
    usual_text = Counter(
        t for t, count in zip(texts, counts, strict=True) if count == usual
    ).most_common(1)[0][0]
    is_data = []
    for index, (count, text) in enumerate(zip(counts, texts, strict=True)):
        # Below a header, a full row is data even with a slip in it, which is then reported.
        is_full = count + text == usual + usual_text and 0 in counts[: min(index, 20)]
        is_summary = index >= len(rows) - 5 and any(
            _SUMMARY.fullmatch(str(c)) for c in rows[index][1]
        )
        is_data.append(2 * count >= usual and (text <= usual_text or is_full) and not is_summary)
    if not any(is_data):
        raise DataError(f"{name} has no rows of numbers, only totals.")
    first, last = is_data.index(True), len(rows) - is_data[::-1].index(True)
    # pandas names unnamed columns 0, 1, 2, …
    numbers = [str(cell) for cell in rows[first][1] if cell is not None]
    if (
        first == 0
        and len(rows) > 1
        and len(numbers) > 1
        and numbers == list(map(str, range(len(numbers))))
    ):
        first = 1
    data = [row for row in rows[first:last] if first == 0 or row[1] != rows[first - 1][1]]
    width = max(max(i for i, cell in enumerate(cells) if cell is not None) + 1 for _, cells in data)
    header = rows[first - 1][1] if first else []
    if header and len(header) == width - 1 and width > 2:
        header = [None, *header]  # R leaves the row names' column out of the header
    has_header = bool(header) and 2 * sum(cell is not None for cell in header) >= width
    names = ["" if cell is None else str(cell) for cell in header] if has_header else []
    outside = [str(line) for line, _ in rows[: first - has_header] + rows[last:]]
    notes = [f"Left out line {some(outside)}: a title, a total or a footer."] if outside else []
    return (
        (names + ["?"] * width)[:width],
        [(line, (cells + [None] * width)[:width]) for line, cells in data],
        notes,
    )


def parse_table(
    rows: Sequence[Row], name: str, label: str | None, decimal: Decimal | None
) -> Collection:
    names, data, notes = _body(rows, name)
    titles = [text if text not in ("", "?") else f"column {i + 1}" for i, text in enumerate(names)]
    columns = list(zip(*(cells for _, cells in data), strict=True))
    wanted = {label.lower()} if label else _LABEL_NAMES
    labelled = next((i for i, title in enumerate(titles) if title.lower() in wanted), None)
    if label and labelled is None:
        raise DataError(f"{name} has no column {label!r}. Its columns are {some(titles, 12)}.")

    others = [i for i in range(len(columns)) if i != labelled]
    numeric = [
        i
        for i in others
        if 2 * sum(map(_is_numeric, columns[i])) > sum(c is not None for c in columns[i])
    ]
    if text := [
        titles[i] for i in others if i not in numeric and any(c is not None for c in columns[i])
    ]:
        notes.append(f"Left out {some(text)}: not numbers.")
    if not numeric:
        raise DataError(f"{name} has no column of numbers.")
    mark = decimal or _decimal_mark(data, numeric, name)
    values = np.array(
        [
            [_value(cells[i], mark, f"{name}, line {line}, {titles[i]}") for i in numeric]
            for line, cells in data
        ]
    )

    counts_up = len(values) >= 5 and values[0, 0] in (0, 1) and (np.diff(values[:, 0]) == 1).all()
    if len(numeric) > 1 and (counts_up or names[numeric[0]].lower() in _INDEX_NAMES):
        notes.append(f"Left out {titles[numeric[0]]}: an index.")
        values = values[:, 1:]
    complete = ~np.isnan(values).any(axis=1)
    if not complete.all():
        lines = [
            str(line)
            for (line, _), is_complete in zip(data, complete, strict=True)
            if not is_complete
        ]
        if not complete.any():
            raise DataError(f"Every row of {name} has a missing cell. Remove the sparse columns.")
        notes.append(f"Left out {len(lines):,} row(s) with a missing cell: line {some(lines)}.")
    labels = None
    if labelled is not None:
        notes.append(f"Labels are from {titles[labelled]}.")
        labels = np.unique(list(map(str, columns[labelled])), return_inverse=True)[1][complete]
    return Collection(values[complete], labels, notes=tuple(notes))
