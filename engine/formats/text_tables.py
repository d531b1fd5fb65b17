"""Rows of cells from CSV, TSV and XLSX files, however they were saved."""

import codecs
import csv
import io
import re
import warnings
from collections import Counter
from typing import Any

from engine.errors import DataError
from engine.formats.archives import check_zip_size

Row = tuple[int, list[Any]]
"""A line's number, from 1, and its cells."""

MAX_CELLS = 50_000_000
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NUMBER_LIKE = re.compile(r"[-+−(]?[\d.,' \u00a0\u202f]*\d[.,]?([eE][-+]?\d+)?\)?")


def decode_text(content: bytes, guess: bool = True) -> str:
    """Without `guess`, text that is not Unicode raises UnicodeDecodeError."""
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and content[:200].count(0) > len(content[:200]) // 4:
        encoding = (
            "utf-16-be" if content[0:200:2].count(0) > content[1:200:2].count(0) else "utf-16-le"
        )
    try:
        return content.decode(encoding)
    except UnicodeDecodeError:
        if not guess:
            raise
        # Legacy code pages agree on digits and signs, so only names could come out wrong.
        return content.decode("cp1252", "replace")


def _split(lines: list[str], delimiter: str) -> list[Row]:
    if delimiter == " ":
        return [(number, line.split()) for number, line in enumerate(lines, 1)]
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    return [(reader.line_num, cells) for cells in reader]


def _plausibility(rows: list[Row]) -> tuple[bool, float]:
    """Whether this split gives columns at all, and the share of rows it gives a like width."""
    widths = [
        len(cells) for _, cells in rows if any(_NUMBER_LIKE.fullmatch(c.strip()) for c in cells)
    ]
    if not widths:
        return False, 0
    width, count = Counter(widths).most_common(1)[0]
    return width > 1, round(count / len(rows), 1)


def delimited_rows(content: bytes, name: str) -> list[Row]:
    lines = io.StringIO(decode_text(content).rstrip("\x1a\0"), newline=None).readlines()
    try:
        if lines and (declared := re.fullmatch(r'"?sep=(.)"?\s*', lines[0])):
            return _split(lines, declared[1])[1:]
        sample = [line for line in lines[:300] if line.strip()]
        # On a tie the earlier wins: in "1,5;2,5" the commas are decimal points.
        scores = {d: _plausibility(_split(sample, d)) for d in ("\t", ";", "|", ",", " ")}
        delimiter = max(scores, key=scores.__getitem__)
        header = _split(sample[:1], delimiter)
        is_one_titled_column = (
            header
            and len(header[0][1]) == 1
            and not _NUMBER_LIKE.fullmatch(header[0][1][0].strip())
        )
        if (
            delimiter == ","
            and is_one_titled_column
            and all(re.fullmatch(r"-?\d+(,\d+)?", line.strip()) for line in sample[1:])
        ):
            delimiter = ";"  # one heading over 1,5 and 2,25: one column, with decimal commas
        return _split(lines, delimiter)
    except csv.Error as error:
        raise DataError(f"{name} is not a table of text: {error}.") from None


def spreadsheet_rows(content: bytes, name: str) -> tuple[list[Row], list[str]]:
    """The first sheet that holds numbers, and a note if there are others."""
    import openpyxl

    check_zip_size(name, content)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            for sheet in book.worksheets:
                sheet.reset_dimensions()  # the declared size may be far above the real one
                rows, size = [], 0
                for number, cells in enumerate(sheet.iter_rows(values_only=True), 1):
                    rows.append((number, list(cells)))
                    if (size := size + len(cells) + 1) > MAX_CELLS:
                        raise DataError(f"{name} has more than the limit of {MAX_CELLS:,} cells.")
                if any(isinstance(cell, int | float) for _, cells in rows for cell in cells):
                    return rows, [f"Read only the sheet {sheet.title}."] * (
                        len(book.worksheets) > 1
                    )
    except DataError:
        raise
    except Exception:  # openpyxl passes on whatever its zip and XML parsers raise
        raise DataError(f"{name} is damaged, or not an XLSX workbook.") from None
    raise DataError(f"{name} has no sheet with numbers in it.")
