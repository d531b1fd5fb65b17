"""Embeddings as pipelines save them: JSON, lists in a table's cells, Parquet and safetensors."""

import csv
import io
import json
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from engine.errors import DataError
from engine.formats import limits
from engine.formats.collection import Collection, some
from engine.formats.samples import as_numbers
from engine.formats.tables import LABEL_NAMES, places_of
from engine.formats.text_tables import Row

Columns = Mapping[str, Sequence[Any]]
VECTOR_NAMES = ("x", "embedding", "embeddings", "vector", "vectors", "features", "values")
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
# As Python, NumPy, PyTorch and PostgreSQL print them.
_TYPE_NAMES = re.compile(
    r"np\.float\d+|array|tensor|,\s*(dtype|device|grad_fn|requires_grad)=.*", re.DOTALL
)
_LIST_START = re.compile(
    rf"(\[|\{{|np\.float\d+\()\s*{_NUMBER}\)?(,\s*|\s+)(np\.float\d+\()?[-+.\d]"
)
_TUPLE_START = re.compile(rf"\(({_NUMBER}, +){{2}}")
_SAMPLED = 2**16


def _is_list_text(text: str) -> bool:
    return bool(_LIST_START.search(text) or _TUPLE_START.search(text))


def _is_vector(cell: Any) -> bool:
    if isinstance(cell, str):
        opening = _TYPE_NAMES.sub("", cell[:200]).lstrip()
        return opening.startswith(("[", "{", "(")) and _is_list_text(cell[:200])
    while isinstance(cell, list) and len(cell) == 1 and isinstance(cell[0], list):
        cell = cell[0]
    is_list = isinstance(cell, list | np.ndarray) and len(cell) > 0
    return is_list and isinstance(cell[0], int | float | np.number)


def _vector(cell: Any, name: str, row: int) -> np.ndarray:
    if isinstance(cell, str):
        if "..." in cell:
            raise DataError(
                f"In {name}, row {row} has ... in place of some values, which were lost when it "
                "was printed. Save the vectors with tolist(), or with numpy.save."
            )
        cell = re.sub(r"[][(){},]", " ", _TYPE_NAMES.sub("", cell)).split()
    try:
        return np.array(cell, float).ravel()
    except (ValueError, TypeError, OverflowError):
        raise DataError(f"In {name}, the vector of row {row} is not a list of numbers.") from None


def _is_missing(cell: Any) -> bool:
    return cell is None or (isinstance(cell, str | list) and not cell)


def from_columns(
    columns: Columns, name: str, label: str | None, drop: Sequence[str]
) -> Collection | None:
    """From the column that holds a list in each row. None if there is no such column."""
    titles = list(columns)
    filled = {t: next((c for c in columns[t] if not _is_missing(c)), None) for t in titles}
    if not any(map(_is_vector, filled.values())):
        return None
    dropped = {titles[at] for at in places_of(drop, titles, name)}
    lists = [title for title in titles if _is_vector(filled[title]) and title not in dropped]
    if not lists:
        return None
    chosen = max(lists, key=lambda t: (t.lower() in VECTOR_NAMES, _vector(filled[t], name, 1).size))
    kept = [row for row, cell in enumerate(columns[chosen]) if not _is_missing(cell)]
    vectors = [_vector(columns[chosen][row], name, row + 1) for row in kept]
    for row, vector in zip(kept, vectors, strict=True):
        if len(vector) != len(vectors[0]):
            raise DataError(
                f"In {name}, row {row + 1} has {len(vector):,} values, and row {kept[0] + 1} has "
                f"{len(vectors[0]):,}. All vectors must be of one length."
            )
    usual = [title for title in titles if title.lower() in LABEL_NAMES and title not in dropped]
    labelled = [titles[at] for at in places_of([label], titles, name)] if label else usual[:1]
    notes, labels = [f"The vectors are from {chosen}."] if len(lists) > 1 else [], None
    if labelled:
        notes.append(f"Labels are from {labelled[0]}.")
        labels = np.array([str(columns[labelled[0]][row]) for row in kept])
    if others := [title for title in titles if title not in (chosen, *labelled)]:
        notes.append(f"Left out {some(others, 12)}: not the vectors.")
    if missing := sorted(set(range(len(columns[chosen]))) - set(kept)):
        rows = some([str(row + 1) for row in missing])
        notes.append(f"Left out {len(missing):,} row(s) with no vector: row {rows}.")
    return Collection(np.stack(vectors), labels, notes=tuple(notes))


def columns_of_rows(rows: Sequence[Sequence[Any]]) -> Columns:
    """The first row is the header, unless it holds a vector itself."""
    rows = [row for row in rows if not all(map(_is_missing, row))]
    width = max(map(len, rows), default=0)
    has_header = bool(rows) and not any(map(_is_vector, rows[0]))
    header = [*(rows[0] if has_header else ()), *[None] * width]
    titles = [str(header[at] or f"column {at + 1}").strip() for at in range(width)]
    body = rows[1:] if has_header else rows
    return {t: [row[at] if at < len(row) else None for row in body] for at, t in enumerate(titles)}


def as_rows(columns: Columns) -> list[Row]:
    """For the reader of plain tables."""
    plain = (int, float, str, type(None))
    cells = ([c if isinstance(c, plain) else str(c) for c in one] for one in columns.values())
    return list(enumerate([list(columns), *map(list, zip(*cells, strict=True))], 1))


def text_columns(text: str, name: str) -> Columns | None:
    """Of a delimited table that has lists in its cells; None for any other text."""
    if not _is_list_text(text[:_SAMPLED]):
        return None
    if not re.search(r'"\s*\w*[\[({]', text[:_SAMPLED]):  # a list's own commas need quotes
        text = re.sub(r"\[[^][]*\]|\{[^{}]*\}", r'"\g<0>"', text)
    csv.field_size_limit(max(csv.field_size_limit(), 2**20))
    outside = re.sub(r'"[^"]*("|$)', "", text[:_SAMPLED])
    delimiter = max(",\t;|", key=outside.count)
    try:
        reader = csv.reader(
            io.StringIO(text, newline=None), delimiter=delimiter, skipinitialspace=True
        )
        return columns_of_rows(list(reader))
    except csv.Error as error:
        raise DataError(f"{name} is not a table of text: {error}.") from None


def _flattened(record: Any, prefix: str = "") -> dict[str, Any]:
    """Nested fields get dotted names."""
    if isinstance(record, list) and len(record) == 1 and isinstance(record[0], dict):
        record = record[0]
    if not isinstance(record, dict):
        return {prefix.rstrip(".") or "x": record}
    parts = (_flattened(value, f"{prefix}{key}.") for key, value in record.items())
    return {key: value for part in parts for key, value in part.items()}


def json_columns(text: str, name: str) -> Columns | None:
    """Of JSON lines or of one JSON document; None for text that is neither."""
    # With a comment or a Markdown fence left in, the lines would pass for a table with commas.
    text = re.sub(r"(?m)^[ \t]*(#|//|```).*$", "", text).strip()
    if not re.match(r'\{\s*"|\[\s*[\[{]', text):
        return None
    records, at, decoder = [], 0, json.JSONDecoder()
    try:
        while at < len(text):
            record, at = decoder.raw_decode(text, at)
            records.append(record)
            at += len(text[at : at + 256]) - len(text[at : at + 256].lstrip(" \t\r\n,"))
        if len(records) == 1:
            return _document_columns(records[0])
        return _record_columns(records)
    except json.JSONDecodeError as error:
        raise DataError(f"{name} is not valid JSON at line {error.lineno}: {error.msg}.") from None
    except (RecursionError, ValueError):
        raise DataError(f"{name} is nested too deeply, or has a number that is too long.") from None


def _record_columns(records: Sequence[Any]) -> Columns:
    flat = list(map(_flattened, records))
    titles = dict.fromkeys(title for record in flat for title in record)
    if len(titles) * len(flat) > limits.current().cells:
        raise ValueError
    return {title: [record.get(title) for record in flat] for title in titles}


def _document_columns(document: Any) -> Columns:
    """A list of records; lists under names; or a vector under each name."""
    if isinstance(document, list):
        return _record_columns(document)
    lists = {key: value for key, value in document.items() if isinstance(value, list) and value}
    if records := [value for value in lists.values() if isinstance(value[0], dict)]:
        return _record_columns(max(records, key=len))
    if nested := [value for value in lists.values() if isinstance(value[0], list)]:
        return {key: value for key, value in lists.items() if len(value) == len(nested[0])}
    if len(lists) == len(document) > 1:
        return {"x": list(lists.values())}
    return _record_columns([document])


def parquet_columns(content: bytes, name: str) -> Columns:
    import pyarrow
    from pyarrow import parquet

    try:
        about = parquet.read_metadata(io.BytesIO(content))
        groups = map(about.row_group, range(about.num_row_groups))
        chunks = [group.column(at) for group in groups for at in range(group.num_columns)]
        # A run of equal values takes a few bytes however long it is, so values are counted too.
        size = sum(max(one.total_uncompressed_size, 8 * one.num_values) for one in chunks)
        limits.require_few_bytes(size, name)
        limits.require_few_cells(about.num_rows * about.num_columns, name)
        texts = list({one.path_in_schema for one in chunks if one.physical_type == "BYTE_ARRAY"})
        table = parquet.ParquetFile(io.BytesIO(content), read_dictionary=texts).read()
        return {title: _cells(table[at]) for at, title in enumerate(table.column_names)}
    except (pyarrow.ArrowException, OSError, ValueError):
        raise DataError(f"{name} is damaged or truncated.") from None


def _cells(column: Any) -> list[Any]:
    """Through pandas, which keeps a list as an array and shares repeated texts."""
    cells = column.to_pandas().astype(object)
    return list(cells.where(cells.notna(), None))


def is_safetensors(content: bytes) -> bool:
    return content[8:10] in (b'{"', b"{}") and int.from_bytes(content[:8], "little") < 2**27


def safetensors_arrays(content: bytes, name: str) -> dict[str, np.ndarray]:
    import safetensors.torch  # NumPy has no bfloat16

    try:
        tensors = safetensors.torch.load(content)
    except (safetensors.SafetensorError, KeyError, ValueError, RuntimeError):
        raise DataError(f"{name} is damaged or truncated.") from None
    return {key: as_numbers(tensor) for key, tensor in tensors.items() if tensor.ndim}
