"""The one reader of the tables that people bring."""

import re
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from analysis import InputError
from rig._files._text import Warn, log_warning
from rig._files.tables._cells import (
    Cells,
    decimal_mark,
    flags_as_digits,
    is_unit_of,
    to_numbers,
    to_texts,
)
from rig._files.tables._columns import Column, Grid, Header, Row, TableFormat, key, shorten
from rig._files.tables._delimited import open_delimited
from rig._files.tables._workbook import open_workbook

if TYPE_CHECKING:
    import pandas as pd

TABLE_SUFFIXES = (".csv", ".tsv", ".tab", ".txt", ".xlsx", ".xlsm")
_BLOCK_ROWS = 20_000
_SUMMARY = re.compile(r"((grand )?totals?|sum|mean|average|median):?", re.IGNORECASE)
_REMARK = re.compile(r"#[ #]|#$|```")


def read_table(
    path: Path,
    columns: Sequence[Column],
    form: TableFormat | None = None,
    warn: Warn = log_warning,
    *,
    others: bool = False,
) -> "pd.DataFrame":
    """The wanted columns of a CSV, TSV or xlsx file, checked and typed, indexed by line number.

    Anything that could be read in two ways is an `InputError` naming the line, value and remedy.
    With `others`, every further named column of numbers comes too.
    """
    import pandas as pd

    form = form or TableFormat()
    grid = _open(path, columns, form, warn)
    present = [column for column in columns if column.name in grid.header.places]
    places = [grid.header.places[column.name][0] for column in present]
    spare = _spare_columns(grid.header) if others else {}
    rows = _data_rows(grid, present, places, warn)
    lines, texts = _gather(grid.where, rows, [*places, *spare.values()])
    cells = [Cells(grid.where, c, typed, lines) for c, typed in zip(present, texts, strict=False)]
    mark = form.decimal or decimal_mark([c for c in cells if c.column.kind != "text"])
    values = {
        c.column.name: to_texts(c)
        if c.column.kind == "text"
        else to_numbers(c, mark, form.decimal is not None)
        for c in cells
    }
    for name, typed in zip(spare, texts[len(present) :], strict=True):
        other = Cells(grid.where, Column(name, blank=True), flags_as_digits(typed), lines)
        try:
            values[name] = to_numbers(other, mark, form.decimal is not None)
        except InputError as error:
            warn(f"A column was left out. {error}")
    frame = pd.DataFrame(values, index=pd.Index(lines, name="line"))
    frame.attrs["where"] = grid.where
    return frame


def refuse_rows(frame: "pd.DataFrame", bad: ArrayLike, column: str, problem: str) -> None:
    """Raises for the first `bad` row of a table from `read_table`: "…, line 7, column x: 3 …"."""
    rows = np.flatnonzero(np.asarray(bad))
    if len(rows):
        value = frame[column].iloc[rows[0]]
        shown = shorten(value) if isinstance(value, str) else f"{value:g}"
        more = f" {len(rows) - 1} more rows have the same fault." if len(rows) > 1 else ""
        raise InputError(
            f"{frame.attrs.get('where', 'The table')}, line {frame.index[rows[0]]}, "
            f"column {column}: {shown} {problem}{more}"
        )


def _open(path: Path, columns: Sequence[Column], form: TableFormat, warn: Warn) -> Grid:
    signature = b""
    if path.is_file():
        try:
            with path.open("rb") as file:
                signature = file.read(4)
        except OSError:
            pass  # The reader below says why the file cannot be opened.
    if signature == b"\xd0\xcf\x11\xe0":
        raise InputError(
            f"{path} is an old-style or password-protected workbook. Save it as plain xlsx or CSV."
        )
    if signature == b"PK\x03\x04":
        return open_workbook(path, columns, form)
    return open_delimited(path, columns, form, warn)


def _spare_columns(header: Header) -> dict[str, int]:
    taken = {places[0] for places in header.places.values()}
    names = (re.sub(r"\W+", "_", cell.strip()) for cell in header.cells)
    return {name: place for place, name in enumerate(names) if name and place not in taken}


def _gather(
    where: str, rows: Iterator[Row], places: list[int]
) -> tuple[NDArray[np.int64], list[NDArray[Any]]]:
    """Line numbers and each column's texts, packed block by block to keep memory small."""
    lines: list[NDArray[np.int64]] = []
    texts: list[list[NDArray[Any]]] = [[] for _ in places]
    while block := list(islice(rows, _BLOCK_ROWS)):
        lines.append(np.array([line for line, _ in block]))
        for blocks, place in zip(texts, places, strict=True):
            typed = [cells[place] if place < len(cells) else "" for _, cells in block]
            blocks.append(np.array(typed, dtype="T"))
    if not lines:
        raise InputError(f"{where} has a header but no rows of data. Check the export.")
    return np.concatenate(lines), [np.concatenate(blocks) for blocks in texts]


def _data_rows(
    grid: Grid, columns: Sequence[Column], places: list[int], warn: Warn
) -> Iterator[Row]:
    """Rows without the blank lines, remarks, units, repeated headers and closing totals."""
    header, width = grid.header, max(places) + 1
    numeric = [(c, place) for c, place in zip(columns, places, strict=True) if c.kind != "text"]
    names = [header.cells[place] for place in places]
    summaries: list[tuple[str, Row]] = []
    started = False
    for row in grid.rows:
        line, cells = row
        first = next(filter(None, map(str.strip, cells)), None)
        if first is None or (first[0] in "#`" and _is_remark(cells, first, width)):
            continue
        if len(cells) < width:
            raise InputError(
                f"{grid.where}, line {line}: {shorten(' | '.join(cells), 80)} has {len(cells)} of "
                f"the header's {len(header.cells)} cells. Complete the row, keeping the separator "
                "before an empty cell, or remove it."
            )
        if cells[places[-1]] == names[-1] and [cells[place] for place in places] == names:
            continue
        if not started:
            started = True
            if _is_units_row(grid.where, line, [(cells[place], c) for c, place in numeric]):
                continue
        if _SUMMARY.fullmatch(first):
            summaries.append((first, row))
        elif summaries:
            label, (line, _) = summaries[0]
            raise InputError(
                f"{grid.where}, line {line}: {label!r} looks like a summary row among the data. "
                "Remove the row, or use another name if it is data."
            )
        else:
            yield row
    for label, (line, _) in summaries:
        warn(f"{grid.where}, line {line}: the closing row {label!r} was left out.")


def _is_remark(cells: Sequence[str], first: str, width: int) -> bool:
    filled = sum(1 for cell in cells if cell.strip())
    return bool(_REMARK.match(first)) and (filled == 1 or len(cells) < width)


def _is_units_row(where: str, line: int, cells: list[tuple[str, Column]]) -> bool:
    filled = [(text, column) for text, column in cells if key(text)]
    if not any(is_unit_of(text, column) for text, column in filled):
        return False
    for text, column in filled:
        if not is_unit_of(text, column):
            raise InputError(
                f"{where}, line {line} is a row of units, but {shorten(text)} is not the unit of "
                f"{column.name}. Convert the column if need be, and remove that row."
            )
    return True
