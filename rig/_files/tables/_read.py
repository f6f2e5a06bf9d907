"""The one reader of the tables that people bring."""

import re
from collections.abc import Collection, Sequence
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from analysis import InputError
from rig._files._text import Warn, log_warning
from rig._files.tables._cells import (
    Cells,
    decimal_mark,
    flags_as_digits,
    to_numbers,
    to_texts,
)
from rig._files.tables._columns import Column, Grid, Header, Row, TableFormat, key, shorten
from rig._files.tables._delimited import delimited_heads, open_delimited
from rig._files.tables._labels import one_spelling, warn_of_splits
from rig._files.tables._rows import data_rows, gather
from rig._files.tables._workbook import open_workbook, workbook_heads

if TYPE_CHECKING:
    import pandas as pd

TABLE_SUFFIXES = (".csv", ".tsv", ".tab", ".txt", ".xlsx", ".xlsm")
_MOST_LABELS = 50


def read_table(
    path: Path,
    columns: Sequence[Column],
    form: TableFormat | None = None,
    warn: Warn = log_warning,
    *,
    others: bool = False,
    labels: bool = False,
    apart: Collection[str] = (),
) -> "pd.DataFrame":
    """The wanted columns of a CSV, TSV or xlsx file, checked and typed, indexed by line number.

    Anything that could be read in two ways is an `InputError` naming the line, value and remedy.
    With `others`, every further named column of numbers comes too. With `labels`, the first 50
    come as text. `apart` has the keys of further columns whose values the caller does not pool.
    """
    import pandas as pd

    form = form or TableFormat()
    grid = _open(path, columns, form, warn)
    present = [column for column in columns if column.name in grid.header.places]
    places = [grid.header.places[column.name][0] for column in present]
    grouped = any(column.identifies for column in columns)
    spare = _spare_columns(grid.header) if others or labels or grouped else {}
    spare = spare if others else dict(islice(spare.items(), _MOST_LABELS))
    rows = data_rows(grid, present, places, warn)
    lines, texts = gather(grid.where, rows, [*places, *spare.values()])
    cells = [Cells(grid.where, c, typed, lines) for c, typed in zip(present, texts, strict=False)]
    mark = form.decimal or decimal_mark([c for c in cells if c.column.kind != "text"])
    values = {
        c.column.name: to_texts(c)
        if c.column.kind == "text"
        else to_numbers(c, mark, form.decimal is not None)
        for c in cells
    }
    unused = dict(zip(spare, texts[len(present) :], strict=True))
    for name, typed in unused.items() if others else ():
        name = re.sub(r"\W+", "_", name)
        other = Cells(grid.where, Column(name, blank=True), flags_as_digits(typed), lines)
        try:
            values[name] = to_numbers(other, mark, form.decimal is not None)
        except InputError as error:
            warn(f"A column was left out. {error}")
    identifiers = [column for column in present if column.identifies]
    for column in identifiers:
        typed_name = grid.header.cells[grid.header.places[column.name][0]].strip()
        if key(typed_name) != key(column.name):
            warn(
                f"{grid.where}: its column {shorten(typed_name)} is taken to be the {column.name}."
            )
        if column.kind == "text":
            values[column.name] = one_spelling(values[column.name], grid.where, column.name, warn)
    frame = pd.DataFrame(values, index=pd.Index(lines, name="line"))
    if not others:
        unused = {name: np.strings.strip(typed).astype(object) for name, typed in unused.items()}
    if grouped:
        pooled = {name: typed for name, typed in unused.items() if key(name) not in apart}
        warn_of_splits(frame[[column.name for column in identifiers]], pooled, grid.where, warn)
    for name in unused if labels else ():
        if name not in frame:
            frame[name] = unused[name]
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


def first_rows(path: Path, form: TableFormat) -> list[list[Row]]:
    """The top of each sheet, or of the text as split at each separator: for finding the columns."""
    return workbook_heads(path, form) if _is_workbook(path) else delimited_heads(path, form)


def _open(path: Path, columns: Sequence[Column], form: TableFormat, warn: Warn) -> Grid:
    if _is_workbook(path):
        return open_workbook(path, columns, form)
    return open_delimited(path, columns, form, warn)


def _is_workbook(path: Path) -> bool:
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
    return signature == b"PK\x03\x04"


def _spare_columns(header: Header) -> dict[str, int]:
    taken = {places[0] for places in header.places.values()}
    names = map(str.strip, header.cells)
    return {name: place for place, name in enumerate(names) if name and place not in taken}
