"""Rows of a CSV or TSV file, whatever separates its cells."""

import csv
import io
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path

from analysis import InputError
from rig._files._text import Warn, read_text
from rig._files.tables._columns import (
    HEADER_SEARCH_ROWS,
    Column,
    Grid,
    Row,
    TableFormat,
    check_header,
    find_header,
    shorten,
)

MAX_TEXT_BYTES = 300_000_000
MAX_LINES = 10_000_000
# On a tie the first wins, so that in a table of one column a comma is a decimal mark.
_SEPARATORS = ";,\t|"
_HEAD_CHARACTERS = 1_000_000


def delimited_heads(path: Path, form: TableFormat) -> list[list[Row]]:
    head = _text(path, form, lambda warning: None)[:_HEAD_CHARACTERS]
    return [list(_head_rows(head, mark)) for mark in _SEPARATORS]


def _text(path: Path, form: TableFormat, warn: Warn) -> str:
    try:
        text = read_text(path, encoding=form.encoding, max_bytes=MAX_TEXT_BYTES, warn=warn)
    except InputError as error:
        if "Save the file as UTF-8" not in str(error):
            raise
        raise InputError(f"{error} Or name its code page, as in --encoding cp1251.") from None
    if text.count("\n") > MAX_LINES:
        raise InputError(f"{path} has over {MAX_LINES:,} lines. Split it into files.")
    return text.replace("\0", "").rstrip("\x1a")


def open_delimited(path: Path, columns: Sequence[Column], form: TableFormat, warn: Warn) -> Grid:
    text = _text(path, form, warn)
    head = text[:_HEAD_CHARACTERS]
    headers = {mark: find_header(_head_rows(head, mark), columns) for mark in _SEPARATORS}
    separator = max(headers, key=lambda mark: (len(headers[mark].places), len(headers[mark].cells)))
    header = headers[separator]
    check_header(str(path), header, columns)

    # A StringIO would take four bytes a character.
    lines = io.TextIOWrapper(io.BytesIO(text.encode(errors="replace")), "utf-8", newline="\n")
    rows = _rows(path, islice(lines, header.line, None), separator, header.line, len(header.cells))
    return Grid(str(path), header, rows)


def _head_rows(head: str, separator: str) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(head), delimiter=separator, skipinitialspace=True)
    try:
        for cells in islice(reader, HEADER_SEARCH_ROWS):
            yield reader.line_num, cells
    except csv.Error:
        return


def _rows(
    path: Path, lines: Iterator[str], separator: str, above: int, width: int
) -> Iterator[Row]:
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
    line = above + 1
    try:
        for cells in reader:
            if len(cells) > width and any(map(str.strip, cells[width:])):
                raise InputError(
                    f"{path}, line {line}: {shorten(separator.join(cells), 80)} has {len(cells)} "
                    f"cells, but the header has {width}. Put quotes round any cell that holds "
                    f"{separator!r}, or name the extra column."
                )
            yield line, cells
            line = above + reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"{path}, line {line}: a quotation mark is unmatched or a cell is too long ({error}). "
            "Close the quotes, and write a quotation mark inside a cell twice."
        ) from None
