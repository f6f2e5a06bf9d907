"""Rows of the sheet of an xlsx workbook that holds the wanted columns."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import Any

from analysis import InputError
from rig._files._text import read_bytes
from rig._files.tables._columns import (
    HEADER_SEARCH_ROWS,
    Column,
    Grid,
    Row,
    TableFormat,
    check_header,
    find_header,
)

MAX_WORKBOOK_BYTES = 50_000_000
_MAX_UNPACKED_BYTES = 500_000_000
_MAX_SHEET_ROWS = 1_048_576
_FORMULA = re.compile(rb"<(\w+:)?f[ >/]")


def _load(path: Path, form: TableFormat) -> tuple[Any, Any, dict[str, list[Row]]]:
    """The workbook's values, its formulas if it has any, and the top of each sheet."""
    from openpyxl import load_workbook

    raw = read_bytes(path, MAX_WORKBOOK_BYTES)
    with _reading(path):
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            if sum(item.file_size for item in archive.infolist()) > _MAX_UNPACKED_BYTES:
                raise InputError(
                    f"{path} unpacks to over {_MAX_UNPACKED_BYTES / 1e6:g} MB. Save it as CSV."
                )
            has_formulas = any(
                _FORMULA.search(archive.read(name))
                for name in archive.namelist()
                if "worksheets/" in name
            )
        book = load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
        formulas = load_workbook(io.BytesIO(raw), read_only=True) if has_formulas else None
        names = [sheet.title for sheet in book.worksheets]
        if form.sheet is not None:
            if form.sheet not in names:
                raise InputError(f"{path} has no sheet {form.sheet!r}. Choose from {names}.")
            names = [form.sheet]
        if not names:
            raise InputError(f"{path} has no sheet of cells. Save the table as CSV.")
        heads = {n: list(islice(_rows(path, book[n]), HEADER_SEARCH_ROWS)) for n in names}
    return book, formulas, heads


def workbook_heads(path: Path, form: TableFormat) -> list[list[Row]]:
    return list(_load(path, form)[2].values())


def open_workbook(path: Path, columns: Sequence[Column], form: TableFormat) -> Grid:
    book, formulas, heads = _load(path, form)
    names, headers = list(heads), {name: find_header(heads[name], columns) for name in heads}
    name = max(names, key=lambda name: (len(headers[name].places), headers[name].line > 0))
    complete = [name for name in names if not headers[name].lacks(columns)]
    if len(complete) > 1:
        raise InputError(
            f"{path} has such a table on each of the sheets {complete}. Choose one with --sheet, "
            "or put all the rows on one."
        )
    name = complete[0] if complete else name
    where, header = f"{path}, sheet {name!r}", headers[name]
    check_header(where, header, columns)
    rows = _rows(path, book[name], formulas[name] if formulas else None, len(header.cells))
    return Grid(where, header, islice(rows, header.line, None))


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    """openpyxl lets through whatever its zip and XML parsers raise, and warns about styles."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)
            yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            f"{path} is damaged or is not an xlsx workbook ({error}). Save it again as xlsx or CSV."
        ) from None


def _rows(path: Path, sheet: Any, formulas: Any = None, width: int | None = None) -> Iterator[Row]:
    # Many programs write a wrong size, which would cut the table short.
    sheet.reset_dimensions()
    rows = sheet.iter_rows(max_col=width)
    if formulas is not None:
        formulas.reset_dimensions()
        sources = formulas.iter_rows(max_col=width)
    line = 0
    while True:
        with _reading(path):
            block = [[_text(cell) for cell in row] for row in islice(rows, 200)]
            if formulas is not None:
                for texts, source in zip(block, sources, strict=False):
                    for place, cell in enumerate(source):
                        if texts[place] is None and cell.data_type == "f":
                            texts[place] = "#FORMULA!"
        if not block:
            return
        if line > _MAX_SHEET_ROWS:
            raise InputError(f"{path} has more rows than a sheet can hold. Save it again.")
        for texts in block:
            line += 1
            yield line, [text or "" for text in texts]


def _text(cell: Any) -> str | None:
    """None is a cell with no stored value, unlike a formula whose result is empty text."""
    value = cell.value
    if value is None:
        return None if cell.data_type == "n" else ""
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return str(int(value))
    return str(value)
