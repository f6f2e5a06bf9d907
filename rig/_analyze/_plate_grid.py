"""A plate map that is laid out as the plate is, with row letters and column numbers."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from analysis import InputError
from rig._files import Warn
from rig._files.tables import HEADER_SEARCH_ROWS, Row, TableFormat, first_rows, key

_NUMBER = re.compile(r"(?:col(?:umn)?)?0*([1-9]\d?)")
_LETTER = re.compile(r"(?:row)?([a-z])")
_NO_NAME = re.compile(r"(wells?|rows?|col(umn)?s?|plate|map|layout|unnamed|x|\d)*")


class Entry(NamedTuple):
    line: int
    well: str
    label: str
    value: str


class _Grid(NamedTuple):
    corner: str
    title: str
    cells: list[tuple[int, str, str]]  # Line, well and value.


def read_grids(path: Path, form: TableFormat, by: Sequence[str], warn: Warn) -> list[Entry]:
    """Nothing if it has no grid. A grid's label is in its corner or above it, or else is `by`."""
    grids = []
    for rows in first_rows(path, form):
        found = list(_grids(path, rows))
        if found and any("".join(cells).strip() for _, cells in rows[HEADER_SEARCH_ROWS - 2 :]):
            raise InputError(f"{path} has grids in over {HEADER_SEARCH_ROWS - 2} lines. Split it.")
        grids += found
    names = [_name(grid, by, len(grids) > 1) for grid in grids]
    spare = [name for name in by if key(name) not in (*map(key, names), "input", "folder")]
    if "" in names and spare:
        warn(f"{path.name} does not say what its grid holds, which is taken to be the {spare[0]}.")
    entries: dict[tuple[str, str], Entry] = {}
    for grid, name in zip(grids, names, strict=True):
        name = name or next(iter(spare), "label")
        for line, well, value in grid.cells:
            if (earlier := entries.get((well, key(name)))) and earlier.value != value:
                raise InputError(
                    f"{path}: lines {earlier.line} and {line} both give the {name} of {well}. Put "
                    "what each grid holds in its top left corner, and each plate in its own file."
                )
            entries[well, key(name)] = Entry(line, well, name, value)
    return list(entries.values())


def _name(grid: _Grid, by: Sequence[str], several: bool) -> str:
    texts = [text for text in (grid.corner, grid.title) if not _NO_NAME.fullmatch(key(text))]
    if wanted := [name for text in texts for name in by if key(name) in key(text)]:
        return wanted[0]
    return texts[0].rstrip(": ") if texts and (several or texts[0] == grid.corner) else ""


def _grids(path: Path, rows: list[Row]) -> Iterator[_Grid]:
    rows = [(line, [*map(str.strip, cells)]) for line, cells in rows if "".join(cells).strip()]
    taken: set[tuple[int, int]] = set()
    for top, (_, header) in enumerate(rows):
        for across, down in (_NUMBER, _LETTER), (_LETTER, _NUMBER):
            for start, heads in _runs(header, across):
                if (top, start) in taken:
                    continue
                left, cells = max(start - 1, 0), []  # Some programs write no corner cell.
                for below, (line, row) in enumerate(rows[top + 1 :], top + 1):
                    if row[0].startswith("#") and not any(row[1:]):
                        continue
                    if not (side := _mark("".join(row[left : left + 1]), down)):
                        break
                    beyond = row[max(len(header), left + 1 + len(heads)) :]
                    if any(beyond) and not _mark(beyond[0], down):
                        raise InputError(
                            f"{path}, line {line} has more cells than the grid has columns. Put "
                            "quotes round any cell that holds the separator."
                        )
                    taken |= {(below, place) for place in range(left, left + 1 + len(heads))}
                    for head, value in zip(heads, row[left + 1 :], strict=False):
                        well = side + head if down is _LETTER else head + side
                        cells.append((line, well.upper(), value))
                above = [text for text in rows[top - 1][1][left:][: len(heads) + 1] if text]
                title = above[0] if top and len(above) == 1 and (top - 1, left) not in taken else ""
                if cells:
                    yield _Grid(header[left] if start else "", title, cells)


def _runs(cells: Sequence[str], pattern: re.Pattern[str]) -> Iterator[tuple[int, list[str]]]:
    """Where two or more such headings stand in rising order, and those headings."""
    run: list[str] = []
    for place, mark in enumerate([*(_mark(cell, pattern) for cell in cells[:200]), ""]):
        if run and mark.rjust(2) <= run[-1].rjust(2):
            if len(run) > 1:
                yield place - len(run), run
            run = []
        run += [mark] * bool(mark)


def _mark(cell: str, pattern: re.Pattern[str]) -> str:
    whole = re.sub(r"(?<=\d)[.,]0+$", "", cell)
    found = None if re.search(r"\d\W+\d", whole) else pattern.fullmatch(key(whole))
    return found[1] if found else ""
