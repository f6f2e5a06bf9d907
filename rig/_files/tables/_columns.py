"""What a table must hold, and how its header is recognised."""

import difflib
import math
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

from analysis import InputError

HEADER_SEARCH_ROWS = 100

Row = tuple[int, Sequence[str]]
"""A line number, counted from 1, and that line's cells."""


class UnrelatedInputError(InputError):
    """The input holds some other kind of data. Found inside a folder, it is skipped."""


@dataclass(frozen=True)
class Column:
    name: str
    kind: Literal["number", "integer", "text"] = "number"
    required: bool = True
    """Whether the table must have the column. An absent one is absent from the result too."""
    blank: bool = False
    """Whether a cell may be empty, which gives NaN or ""."""
    choices: tuple[str, ...] = ()
    """The texts allowed, in any letter case. The result has them as spelled here."""
    minimum: float = -math.inf
    maximum: float = math.inf
    aliases: tuple[str, ...] = ()
    """Other names that will do where the table lacks this one, best first."""
    identifies: bool = False
    """It tells groups of rows apart, as a cell or a trial does. Spellings of one label are joined,
    and an unused column that would split the groups further is named in a warning."""
    place: int | None = None
    """Where it stands, in a header that repeats its names. Its name there is its alias."""


@dataclass(frozen=True)
class TableFormat:
    """What the user can say about a table that does not say it itself."""

    encoding: str | None = None
    sheet: str | None = None
    decimal: str | None = None

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise InputError(f'--decimal must be "." or ",", not {self.decimal!r}.')


@dataclass(frozen=True)
class Header:
    line: int
    cells: Sequence[str]
    places: dict[str, list[int]]
    """Where each wanted column stands: once in a good table."""

    def lacks(self, columns: Sequence[Column]) -> list[str]:
        return [c.name for c in columns if c.required and c.name not in self.places]


@dataclass(frozen=True)
class Grid:
    """A table as found in a file: its header, and the rows below as they are read."""

    where: str
    """The file, and the sheet if there is one, for messages."""
    header: Header
    rows: Iterator[Row]


def key(name: str) -> str:
    """What is left of a name without case and punctuation, so `v0 (mm/s)` is `v0_mm_s`."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", name).casefold()).replace("μ", "u")


def find_header(rows: Iterable[Row], columns: Sequence[Column]) -> Header:
    """The first row with every required column; failing that, the one that comes closest."""
    wanted = {key(column.name): column.name for column in columns if column.place is None}
    by_alias = [column for column in columns if column.aliases]
    best = Header(0, (), {})
    for line, cells in rows:
        places: dict[str, list[int]] = {}
        for place, cell in enumerate(cells):
            if cell and (name := wanted.get(key(cell))):
                places.setdefault(name, []).append(place)
        for column in by_alias:
            if column.name not in places and (found := _aliased(cells, column)):
                places[column.name] = found
        header = Header(line, cells, places)
        if places and not header.lacks(columns):
            return header
        if len(places) > len(best.places) or (not best.line and any(map(str.strip, cells))):
            best = header
    return best


def _aliased(cells: Sequence[str], column: Column) -> list[int]:
    looked_at = range(len(cells)) if column.place is None else range(len(cells))[column.place :][:1]
    keys = {place: key(cells[place]) for place in looked_at}
    found = ([place for place in keys if keys[place] == key(alias)] for alias in column.aliases)
    return next(filter(None, found), [])


def check_header(where: str, header: Header, columns: Sequence[Column]) -> None:
    needed = ", ".join(column.name for column in columns if column.required)
    if not header.line:
        raise InputError(f"{where} is empty. It needs a header row with {needed}, then the data.")
    if missing := header.lacks(columns):
        found = [cell.strip() for cell in header.cells if cell.strip()]
        spare = [cell for cell in found if key(cell) not in map(key, header.places)]
        hints = [
            f" If {close[0]!r} is {name}, in that unit, rename it."
            for name in missing
            if (close := difflib.get_close_matches(name, [c[:80] for c in spare[:200]], 1))
        ]
        error = InputError if len(header.places) > len(missing) else UnrelatedInputError
        raise error(
            f"{where} has no column {' or '.join(missing)}. Line {header.line} has "
            f"{shorten(', '.join(found), 120)}; the header row needs {needed}.{''.join(hints)}"
        )
    for name, places in header.places.items():
        if len(places) > 1:
            raise InputError(
                f"{where}, line {header.line}: columns {places[0] + 1} and {places[1] + 1} are "
                f"both named {name}. Remove or rename one."
            )


def shorten(text: str, length: int = 40) -> str:
    """A user's text, quoted for a message."""
    return repr(text if len(text) <= length else text[:length] + "…")
