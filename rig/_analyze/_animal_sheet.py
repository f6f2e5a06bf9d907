"""A sheet of animals, for what was learned after the experiment, such as genotypes."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from analysis import InputError
from rig._analyze._identities import ANIMAL
from rig._analyze._labels import level
from rig._files import Warn
from rig._files.tables import Column, TableFormat, UnrelatedInputError, key, read_table

_INPUT = ("input", "session", "file")
_MOST_ROWS = 20_000


@dataclass(frozen=True)
class Row:
    line: int
    input: str
    """The only input that it applies to, or "" for any."""
    values: Mapping[str, str]


@dataclass(frozen=True)
class AnimalSheet:
    where: str
    by_cell: bool
    """Its rows are cells, and not animals."""
    columns: tuple[str, ...]
    rows: Mapping[str, list[Row]]
    """By the `level` of the name, which is "" in a row that names an input alone."""
    wells: Mapping[str, list[Row]]
    """The same rows by their well, as `_well` spells it, if the sheet has that column."""

    def ambiguous(self, of_tables: Iterable[set[str]]) -> list[str]:
        """The names that several tables use, and that it gives labels without saying in which."""
        counts = Counter(name for names in of_tables for name in names)
        shared = sorted(name for name, count in counts.items() if count > 1)
        rows = {n: self.rows.get(level(n)) or self.wells.get(_well(n), []) for n in shared}
        return [name for name in shared if any(not row.input for row in rows[name])]

    def look_up(
        self, names: Collection[str], inputs: Collection[str], well: str = ""
    ) -> dict[str, str]:
        """The labels of an animal with any of these names or in this well, in any of `inputs`."""
        places = {"", *map(level, inputs)}
        rows = [row for name in ("", *names) for row in self.rows.get(level(name), ())]
        rows += self.wells.get(_well(well), ())
        found: dict[str, tuple[str, int]] = {}
        for row in (row for row in rows if row.input in places):
            for column, value in row.values.items():
                other, line = found.setdefault(column, (value, row.line))
                if level(other) != level(value):
                    raise InputError(
                        f"{self.where}: lines {line} and {row.line} give one animal two values of "
                        f"{column}. Correct one, or add a column `input` that tells them apart."
                    )
        return {column: value for column, (value, _) in found.items()}


def read_sheet(path: Path, replicate: str, form: TableFormat, warn: Warn) -> AnimalSheet:
    table, first = _table(path, replicate, replace(form, sheet=None), warn)
    name = None if first in _INPUT else first
    place = next((column for column in table if key(column) in _INPUT), None)
    columns = tuple(column for column in table if column not in (name, place))
    if not columns:
        raise InputError(f"{path} has only names. Add a column for each label, such as genotype.")
    if len(table) > _MOST_ROWS:
        raise InputError(f"{path} has over {_MOST_ROWS:,} rows. Give each animal one.")
    rows: dict[str, list[Row]] = {}
    wells: dict[str, list[Row]] = {}
    of_wells = next((column for column in table if key(column) == "well"), None)
    for line, cells in table.to_dict("index").items():
        who, where = level(cells.get(name, "")), level(cells.get(place, ""))
        row = Row(
            line, where, {column: cells[column] for column in columns if level(cells[column])}
        )
        if well := _well(cells.get(of_wells, "")):
            wells.setdefault(well, []).append(row)
        if who or where:
            rows.setdefault(who, []).append(row)
    if not rows:
        raise InputError(f"{path} has no names in its column {first}. Give each row one.")
    return AnimalSheet(str(path), name == "cell", columns, rows, wells)


def _well(name: str) -> str:
    """`A01`, `a 1` and `A-1` are all `a1`."""
    return re.sub(r"^([a-z])[\s_:-]*0*(?=\d)", r"\1", level(name))


def _table(path: Path, replicate: str, form: TableFormat, warn: Warn) -> tuple[Any, str]:
    """With the first column of names that it has."""
    for name in dict.fromkeys((replicate, *ANIMAL, "well", "name", *_INPUT)):
        with suppress(UnrelatedInputError):
            return read_table(
                path, [Column(name, "text", blank=True)], form, warn, labels=True
            ), name
    raise InputError(
        f"{path} has no column {replicate}, animal, id or input, to say whom each row is about. "
        "Rename the column of names."
    )
