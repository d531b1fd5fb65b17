"""Rows of cells from CSV, TSV and XLSX files, however they were saved."""

import codecs
import csv
import io
import re
import warnings
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from engine.errors import DataError
from engine.formats import limits
from engine.formats.archives import check_zip_size
from engine.formats.numbers import Share, cleaned, is_numeric
from engine.formats.signatures import refusal

Row = tuple[int, list[Any]]
"""A line's number, from 1, and its cells."""

MAX_CELLS = limits.USUAL.cells
_FEWEST_NUMBERS = 10
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx")
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NUMBER_LIKE = re.compile(r"[-+−(]?[\d.,' \u00a0\u202f]*\d[.,]?([eE][-+]?\d+)?\)?")


def _is_number_like(cell: str) -> bool:
    return bool(_NUMBER_LIKE.fullmatch(cell.strip())) or is_numeric(cleaned(cell))


def looks_like_text(content: bytes) -> bool:
    """Whether a file of no known ending could be a table."""
    head = decode_text(content[:4096] + bytes(-len(content[:4096]) % 4)).rstrip("\0")
    return bool(re.search(r"\d", head)) and not re.search(r"[\0-\x08\x0e-\x19]", head)


def require_few_cells(content: bytes, name: str) -> None:
    """Each cell becomes an object, which takes many times the room of its digits."""
    separators = max(map(content.count, (b",", b"\t", b";", b" ", b"|")))
    limits.require_few_cells(separators + content.count(b"\n"), name)


def decode_text(content: bytes, guess: bool = True) -> str:
    """Without `guess`, text that is not Unicode raises UnicodeDecodeError."""
    encoding = next(
        (name for mark, name in _BYTE_ORDER_MARKS if content.startswith(mark)), "utf-8-sig"
    )
    if encoding == "utf-8-sig" and content[:200].count(0) > len(content[:200]) // 4:
        encoding = (
            "utf-16-be" if content[0:200:2].count(0) > content[1:200:2].count(0) else "utf-16-le"
        )
    try:
        return content.decode(encoding)
    except UnicodeDecodeError:
        if not guess:
            raise
        repaired = content.decode("utf-8-sig", "replace")
        if len(re.findall(r"[^\0-\x7f]", repaired)) > 2 * repaired.count("\ufffd"):
            return repaired  # UTF-8 with a stray byte
        # Legacy code pages agree on digits and signs, so only names could come out wrong.
        return content.decode("cp1252", "replace")


def encoding_notes(content: bytes, columns: Sequence[str]) -> list[str]:
    try:
        if not all(map(str.isascii, columns)):
            decode_text(content, guess=False)
    except UnicodeDecodeError:
        return ["The file is not valid UTF-8. If its columns' names look wrong, save it as that."]
    return []


def _split(lines: list[str], delimiter: str) -> list[Row]:
    if delimiter == " ":
        return [(number, line.split()) for number, line in enumerate(lines, 1)]
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    return [(reader.line_num, cells) for cells in reader]


def _delimiter_score(rows: list[Row]) -> tuple[bool, float]:
    """Whether this split gives columns at all, and the share of rows it gives a like width."""
    widths = [len(cells) for _, cells in rows if any(map(_is_number_like, cells))]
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
        scores = {d: _delimiter_score(_split(sample, d)) for d in ("\t", ";", "|", ",", " ")}
        delimiter = max(scores, key=scores.__getitem__)
        header = _split(sample[:1], delimiter)
        is_one_titled_column = (
            header and len(header[0][1]) == 1 and not _is_number_like(header[0][1][0])
        )
        if (
            delimiter == ","
            and is_one_titled_column
            and all(re.fullmatch(r"-?\d+(,\d+)?", str(cleaned(line))) for line in sample[1:])
        ):
            delimiter = ";"  # one heading over 1,5 and 2,25: one column, with decimal commas
        return _split(lines, delimiter)
    except csv.Error as error:
        raise DataError(f"{name} is not a table of text: {error}.") from None


def _cell_value(cell: Any) -> Any:
    is_share = isinstance(cell.value, int | float) and "%" in (cell.number_format or "")
    return Share(cell.value) if is_share else cell.value


def _holds_numbers(cell: Any) -> bool:
    return is_numeric(cleaned(cell)) or bool(re.match(r"\[\s*[-+.\d]", str(cell)))


def spreadsheet_rows(content: bytes, name: str) -> tuple[list[Row], list[str]]:
    """The first sheet that holds numbers, and a note if there are others."""
    import openpyxl

    if problem := refusal(content, name):
        raise DataError(problem)
    check_zip_size(name, content)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            best: tuple[int, list[Row], str] = (0, [], "")
            for sheet in book.worksheets:
                sheet.reset_dimensions()  # the declared size may be far above the real one
                rows, size = [], 0
                for number, cells in enumerate(sheet.iter_rows(), 1):
                    rows.append((number, list(map(_cell_value, cells))))
                    limits.require_few_cells(size := size + len(cells) + 1, name)
                numbers = sum(_holds_numbers(c) for _, cells in rows[:200] for c in cells)
                best = max(best, (numbers, rows, sheet.title), key=lambda found: found[0])
                if numbers >= _FEWEST_NUMBERS:  # fewer may be a cover's year or version
                    break
            if best[0]:
                _, rows, title = best
                notes = [f"Read only the sheet {title}."] if len(book.worksheets) > 1 else []
                return rows, notes
    except DataError:
        raise
    except Exception:  # openpyxl passes on whatever its zip and XML parsers raise
        raise DataError(f"{name} is damaged, or not an XLSX workbook.") from None
    raise DataError(f"{name} has no sheet with numbers in it.")


def table_file(rows: np.ndarray, columns: Sequence[str], suffix: str) -> bytes:
    """CSV, TSV or XLSX, in which no column's name can be taken for a formula."""
    if suffix == ".xlsx":
        return _workbook(rows, columns)
    text = io.StringIO()
    writer = csv.writer(text, delimiter="\t" if suffix == ".tsv" else ",", lineterminator="\n")
    if columns:
        writer.writerow(f"'{name}" if name.startswith(FORMULA_STARTS) else name for name in columns)
    # Twelve digits are far more than float32 holds, so the file has the distortion reported.
    spelled = repr if rows.dtype == np.float64 else "{:.12g}".format
    writer.writerows(map(spelled, row.tolist()) for row in rows)
    return text.getvalue().encode("utf-8" if "".join(columns).isascii() else "utf-8-sig")


def _workbook(rows: np.ndarray, columns: Sequence[str]) -> bytes:
    import openpyxl
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, WriteOnlyCell

    if len(rows) >= 2**20:
        raise DataError(f"A sheet cannot hold {len(rows):,} rows. Decode to .csv.")
    book, buffer = openpyxl.Workbook(write_only=True), io.BytesIO()
    sheet = book.create_sheet("Decoded")

    def cell(text: str, kind: str) -> Any:
        made = WriteOnlyCell(sheet, text)
        made.data_type = kind
        return made

    if columns:
        sheet.append([cell(ILLEGAL_CHARACTERS_RE.sub(" ", name), "s") for name in columns])
    for row in rows:
        # Given a float, openpyxl would write only 16 of its 17 digits.
        sheet.append([cell(repr(value), "n") for value in row.tolist()])
    book.save(buffer)
    return buffer.getvalue()
