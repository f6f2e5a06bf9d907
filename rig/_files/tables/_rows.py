"""The rows below a header that hold data."""

import re
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from analysis import InputError
from rig._files._text import Warn
from rig._files.tables._cells import is_unit_of
from rig._files.tables._columns import Column, Grid, Row, key, shorten

_BLOCK_ROWS = 20_000
_SUMMARY = re.compile(r"((grand )?totals?|sum|mean|average|median):?", re.IGNORECASE)
_REMARK = re.compile(r"#[ #]|#$|```")


def gather(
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


def data_rows(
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
