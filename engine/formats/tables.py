"""Samples from rows of cells: finding the header, the numbers and the labels."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np

from engine.errors import DataError
from engine.formats.collection import Collection, some
from engine.formats.form import Form
from engine.formats.numbers import Decimal, Share, certain_mark, cleaned, is_numeric, value_of
from engine.formats.text_tables import FORMULA_STARTS, Row

Percent = Literal["points", "fraction"]
LABEL_NAMES = {"label", "labels", "class", "target", "digit", "species", "category"}
_INDEX_NAMES = {"", "index", "id", "row", "no", "no.", "#", "unnamed: 0"}
_SUMMARY = re.compile(r"(grand |sub)?total:?|sum|mean|average|summe|gesamt", re.IGNORECASE)
_UNIT = r"[kMGhcmµμn]?(m|s|g|l|L|V|A|W|Wh|J|N|Pa|Hz|mol|bar)|h|min|K|dB|deg|rad|rpm|ppm|EUR|USD"
_UNITS = re.compile(rf"\(.*\)|\[.*\]|°.?|[^\w]+|({_UNIT})([²³]?|[/^].+)")


def _decimal_mark(
    rows: Sequence[Row], columns: Sequence[int], name: str, remembered: Decimal | None
) -> Decimal:
    """Decided by any number that can be read only one way."""
    doubtful = None
    for line, cells in rows:
        for cell in (cells[column] for column in columns):
            if isinstance(cell, str) and ("," in cell or "." in cell) and is_numeric(cell):
                if mark := certain_mark(cell):
                    return mark
                if "," in cell:
                    doubtful = doubtful or (line, cell)
    if doubtful and not remembered:
        raise DataError(
            f"In {name}, line {doubtful[0]}, {doubtful[1]} could have a decimal comma or a "
            "thousands separator. Say which mark is decimal: decimal=',' or decimal='.'."
        )
    return remembered or "."


def _title(cell: Any) -> str:
    text = "" if cell is None else " ".join(str(cell).strip("\ufeff\u200b").split())
    return text[1:] if text[:1] == "'" and text[1:].startswith(FORMULA_STARTS) else text


def _are_years(cells: Sequence[Any]) -> bool:
    years = [str(cell) for cell in cells if is_numeric(cell)]
    is_year = all(re.fullmatch(r"(19|20)\d\d", year) for year in years)
    return len(years) > 1 and is_year and len(set(np.diff(list(map(int, years))))) == 1


def _are_units(titles: Sequence[str], above: Sequence[str]) -> bool:
    """Whether a line under a full header holds the columns' units, and not their names."""
    filled = [title for title in titles if title]
    is_full = len(set(filter(None, above))) >= max(len(filled), len(titles) - 1, 2)
    return is_full and 2 * sum(bool(_UNITS.fullmatch(title)) for title in filled) > len(filled)


def _header_and_rows(rows: Sequence[Row], name: str) -> tuple[list[str], list[Row], list[str]]:
    """The column names if there is a header, the rows of data padded to one width, and notes."""
    written = dict(rows)
    rows = [(line, list(map(cleaned, cells))) for line, cells in rows]
    rows = [row for row in rows if any(cell is not None for cell in row[1])]
    counts = [sum(map(is_numeric, cells)) for _, cells in rows]
    if not any(counts):
        raise DataError(f"{name} holds no numbers.")
    usual = Counter(count for count in counts if count).most_common(1)[0][0]
    texts = [sum(isinstance(c, str) and not is_numeric(c) for c in cells) for _, cells in rows]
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
    if first == 0 and len(rows) > 1:
        is_numbered = len(numbers) > 1 and numbers == list(map(str, range(len(numbers))))
        if is_numbered or (_are_years(rows[0][1]) and not _are_years(rows[1][1])):
            first = 1
    data = [row for row in rows[first:last] if first == 0 or row[1] != rows[first - 1][1]]
    width = max(max(i for i, cell in enumerate(cells) if cell is not None) + 1 for _, cells in data)
    heads = [list(map(_title, written[line])) for line, _ in rows[max(first - 2, 0) : first]]
    has_units = len(heads) == 2 and not counts[first - 2] and _are_units(heads[1], heads[0])
    header = heads[-1] if heads else []
    if has_units:
        header = heads[-2]
    if header and len(header) == width - 1 and width > 2:
        header = ["", *header]  # R leaves the row names' column out of the header
    has_header = bool(header) and 2 * sum(map(bool, header)) >= width
    names = header if has_header else []
    width = max([width, *(i + 1 for i, title in enumerate(names) if title)])
    heading_lines = int(has_header) + int(has_units)
    outside = [str(line) for line, _ in rows[: first - heading_lines] + rows[last:]]
    notes = [f"Left out line {some(outside)}: a title, a total or a footer."] if outside else []
    if has_units:
        notes.append(f"Left out line {rows[first - 1][0]}: units.")
    return (
        (names + ["?"] * width)[:width] if names else [],
        [(line, (cells + [None] * width)[:width]) for line, cells in data],
        notes,
    )


def _unique_titles(names: Sequence[str], width: int) -> list[str]:
    """One for each column, and no two alike."""
    titles, seen = [], Counter[str]()
    for index, name in enumerate(names or [""] * width):
        title = name if name not in ("", "?") else f"column {index + 1}"
        seen[title] += 1
        titles.append(title if seen[title] == 1 else f"{title} ({seen[title]})")
    return titles


def places_of(wanted: Sequence[str], titles: Sequence[str], name: str) -> list[int]:
    """Where each wanted column is. Case and spacing count only where they tell two apart."""

    def loose(title: str) -> str:
        return unicodedata.normalize("NFKC", title).casefold().replace(" ", "")

    exact, counts = {t: i for i, t in enumerate(titles)}, Counter(map(loose, titles))
    taken = set(wanted)
    near = {loose(t): i for t, i in exact.items() if counts[loose(t)] == 1 and t not in taken}
    places = [exact.get(title, near.get(loose(title), -1)) for title in wanted]
    if missing := [repr(title) for title, at in zip(wanted, places, strict=True) if at < 0]:
        raise DataError(
            f"{name} has no column {some(missing, 12)}. Its columns are {some(titles, 12)}."
        )
    return places


def _read_column(
    rows: Sequence[Row], at: int, mark: Decimal, percent: Percent | None, where: tuple[str, str]
) -> tuple[np.ndarray, list[str]]:
    """Its numbers, and notes on how they were read."""
    name, title = where
    values = np.array([value_of(cells[at], mark, (name, line, title)) for line, cells in rows])
    units = np.array([getattr(cells[at], "unit", "") for _, cells in rows])
    signs, notes = sorted(set(units.tolist()) - {""}), []
    if len(signs) > 1:
        raise DataError(
            f"In {name}, {title} mixes {' and '.join(signs)}. Convert it to one unit, or leave it "
            f"out with drop={title!r}."
        )
    if signs == ["%"]:
        if not percent and (np.nan_to_num(values[units == ""]) != 0).any():
            raise DataError(
                f"In {name}, only some of {title} has a percent sign. Say what 5% is beside the "
                "others: percent='points' for 5, or percent='fraction' for 0.05."
            )
        is_share = np.array([isinstance(cells[at], Share) for _, cells in rows])
        if percent == "fraction":
            values[(units == "%") & ~is_share] /= 100
        else:
            values[is_share] *= 100
        notes.append(f"In {title}, 5% is read as {0.05 if percent == 'fraction' else 5}.")
    texts = [cells[at] for _, cells in rows if isinstance(cells[at], str)]
    dotted = [text for text in texts if "." in text]
    if mark == "." and 0 < len(dotted) < 0.98 * len(texts) and not any(map(certain_mark, dotted)):
        notes.append(
            f"In {title}, {dotted[0]} is read with a decimal point. If not, set decimal=','."
        )
    if 2**53 < np.abs(np.nan_to_num(values)).max() < 2**64:
        notes.append(f"{title} is kept to 16 digits, the most that float64 holds.")
    return values, notes


def parse_table(
    rows: Sequence[Row],
    name: str,
    label: str | None,
    decimal: Decimal | None,
    drop: Sequence[str] = (),
    percent: Percent | None = None,
    like: Form | None = None,
) -> Collection:
    """With `like`, the columns are those of that form, in its order."""
    names, data, notes = _header_and_rows(rows, name)
    columns = list(zip(*(cells for _, cells in data), strict=True))
    titles = _unique_titles(names, len(columns))
    usual = [i for i, title in enumerate(titles) if title.lower() in LABEL_NAMES]
    labelled = places_of([label], titles, name) if label else usual[:1]
    reasons = dict.fromkeys(places_of(drop, titles, name), "as asked")
    if like and like.columns and like.has_header and names:
        kept, labelled = places_of(like.columns, titles, name), []
        reasons = {i: "the codec has no such column" for i in range(len(titles)) if i not in kept}
        if kept != sorted(kept):
            notes.append("Matched the columns by name.")
    else:
        labelled = [i for i in labelled if i not in reasons]
        for i in range(len(columns)):
            if i in reasons or i in labelled:
                continue
            filled = sum(cell is not None for cell in columns[i])
            if 2 * sum(map(is_numeric, columns[i])) <= filled:
                reasons[i] = "not numbers" if filled else "empty"
        kept = [i for i in range(len(columns)) if i not in reasons and i not in labelled]
    if not kept:
        ending = " left" if drop else ""
        raise DataError(f"{name} has no column of numbers{ending}.")

    mark = decimal or _decimal_mark(data, kept, name, like.decimal if like else None)
    cells = [cell for i in kept for cell in columns[i] if getattr(cell, "unit", "") == "%"]
    # A workbook holds a percentage as a fraction; in text, the number is taken as it is written.
    percent = percent or (like.percent if like else None)
    percent = percent or ("fraction" if cells and isinstance(cells[0], Share) else None)
    read = {i: _read_column(data, i, mark, percent, (name, titles[i])) for i in kept}
    is_whole = like is not None and len(like.columns) == len(kept)
    if (
        len(kept) > 1
        and not is_whole
        and _is_index(names[kept[0]] if names else "?", read[kept[0]][0])
    ):
        reasons[kept.pop(0)] = "an index"
    if like and like.columns and not (names and like.has_header):
        # The codec may have dropped some of a bare table's columns, which it knows by number.
        if len(kept) != len(like.columns) and set(like.columns) <= set(titles):
            wanted = places_of(like.columns, titles, name)
            reasons |= {i: "the codec has no such column" for i in kept if i not in wanted}
            kept = [i for i in wanted if i in read]
        if len(kept) != len(like.columns):
            raise DataError(
                f"{name} has {len(kept)} columns of numbers, but the codec takes "
                f"{len(like.columns)}: {some(like.columns, 12)}. The others are "
                f"{', '.join(sorted(set(reasons.values()))) or 'missing or extra'}."
            )
        if like.has_header:
            notes.append(f"It has no header, so its columns are taken as {some(like.columns, 12)}.")
    if not names and like is None:
        notes.append("Found no header, so the columns are numbered.")
    for reason in dict.fromkeys(reasons.values()):
        left = [titles[i] for i in sorted(reasons) if reasons[i] == reason]
        if left := [t for t in left if reason != "empty" or not t.startswith("column ")]:
            notes.append(f"Left out {', '.join(left)}: {reason}.")
    notes += [note for i in kept for note in read[i][1]]

    values = np.column_stack([read[i][0] for i in kept])
    complete = _complete_rows(
        values, [line for line, _ in data], [titles[i] for i in kept], name, notes
    )
    labels = None
    for i in labelled:
        notes.append(f"Labels are from {titles[i]}.")
        labels = np.unique(list(map(str, columns[i])), return_inverse=True)[1][complete]
    form = Form(
        tuple(titles[i] for i in kept),
        bool(names),
        decimal,
        percent or ("points" if cells else None),
    )
    return Collection(values[complete], labels, notes=tuple(notes), form=form)


def _is_index(name: str, values: np.ndarray) -> bool:
    counts_up = len(values) >= 5 and values[0] in (0, 1) and (np.diff(values) == 1).all()
    return bool(counts_up) or name.lower() in _INDEX_NAMES


def _complete_rows(
    values: np.ndarray, lines: Sequence[int], titles: Sequence[str], name: str, notes: list[str]
) -> np.ndarray:
    missing = np.isnan(values)
    complete: np.ndarray = ~missing.any(axis=1)
    if not complete.any():
        sparsest = titles[int(missing.sum(axis=0).argmax())]
        raise DataError(
            f"Every row of {name} has a missing cell. Leave sparse columns out: drop={sparsest!r}."
        )
    left = [str(lines[row]) for row in np.flatnonzero(~complete).tolist()]
    sums = np.nansum(values[:-1], axis=0)
    if (
        values.size > 20
        and values.shape[1] > 1
        and sums.all()
        and np.allclose(values[-1], sums, 1e-4, 0)
    ):
        complete[-1] = False
        notes.append(f"Left out line {lines[-1]}: it is the sum of the others.")
    if left:
        notes.append(f"Left out {len(left):,} row(s) with a missing cell: line {some(left)}.")
    return complete
