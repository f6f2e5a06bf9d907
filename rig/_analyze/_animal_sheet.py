"""A sheet of animals, for what was learned after the experiment, such as genotypes."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from analysis import InputError
from rig._analyze._identities import ANIMAL
from rig._analyze._labels import level
from rig._analyze._plate_grid import Entry, read_grids
from rig._files import Warn
from rig._files.tables import Column, TableFormat, UnrelatedInputError, key, read_table

_INPUT = ("input", "session", "file")
_WELL = ("wells", "well_id", "well_name", "well_position", "position", "location")
_PLACES = {"well", "row", "column", "col", *map(key, _WELL)}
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

    def mismatches(
        self, wells: Sequence[str], filled: Collection[str], inputs: Sequence[str]
    ) -> list[str]:
        """Sentences on how a plate, with fish in `filled`, differs from this as its map."""
        places, names = {"", *map(level, inputs)}, {_well(well): well for well in wells}
        mapped = [
            well
            for well, rows in self.wells.items()
            if any(row.input in places and _says_of_a_fish(row) for row in rows)
        ]
        lists = {
            "wells that {} does not have": [w.upper() for w in mapped if w not in names],
            "wells of {} in which no fish was tracked": [
                names[w] for w in mapped if w in names and names[w] not in filled
            ],
            "no label for wells of {} that have fish": [
                name for w, name in names.items() if name in filled and w not in mapped
            ],
        }
        return [
            f"{Path(self.where).name} has {what.format(inputs[0])}: {', '.join(found[:24])}"
            + f" and {len(found) - 24} more" * (len(found) > 24)
            + "."
            for what, found in lists.items()
            if found and self.wells
        ]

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


def read_sheet(
    path: Path, replicate: str, form: TableFormat, warn: Warn, by: Sequence[str] = ()
) -> AnimalSheet:
    form, refusal = replace(form, sheet=None), None
    try:
        table, first = _table(path, replicate, form, warn)
    except InputError as error:
        refusal = error
    # A grid whose corner says "well" reads as a table too, with numbers for its columns' names.
    maybe_grid = refusal or sum(name.isdigit() or len(name) == 1 for name in table) > 1
    if maybe_grid and (entries := read_grids(path, form, by, warn)):
        return _of_grids(path, entries)
    if refusal:
        raise refusal
    name = None if first in _INPUT else first
    place = next((column for column in table if key(column) in _INPUT), None)
    columns = tuple(column for column in table if column not in (name, place))
    if name == "well":  # Where a well is, is no label of its fish.
        columns = tuple(column for column in columns if key(column) not in _PLACES)
    if not columns:
        raise InputError(f"{path} has only names. Add a column for each label, such as genotype.")
    if len(table) > _MOST_ROWS:
        raise InputError(f"{path} has over {_MOST_ROWS:,} rows. Give each animal one.")
    rows: dict[str, list[Row]] = {}
    wells: dict[str, list[Row]] = {}
    of_wells = next((column for column in table if key(column) == "well"), None)
    if not of_wells and name and _are_wells(table[name]):
        of_wells = name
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


def _says_of_a_fish(row: Row) -> bool:
    labels = [level(value) for name, value in row.values.items() if key(name) not in _PLACES]
    return bool(labels) and not {*labels} & {"empty", "no fish"}


def _of_grids(path: Path, entries: list[Entry]) -> AnimalSheet:
    wells: dict[str, list[Row]] = {}
    for line, well, label, value in entries:
        if level(value):
            wells.setdefault(_well(well), []).append(Row(line, "", {label: value}))
    if not wells:
        raise InputError(f"The grid of {path} is empty. Write each well's label in its cell.")
    return AnimalSheet(str(path), False, tuple({e.label: 0 for e in entries}), wells, wells)


def _well(name: str) -> str:
    """`A01`, `a 1` and `A-1` are all `a1`."""
    return re.sub(r"^([a-z])[\s_:-]*0*(?=\d)", r"\1", level(name))


def _are_wells(names: Any) -> bool:
    return all(re.fullmatch(r"([a-z]\d\d?)?", _well(name)) for name in names)


def _table(path: Path, replicate: str, form: TableFormat, warn: Warn) -> tuple[Any, str]:
    """With the first column of names that it has."""
    for name in dict.fromkeys((replicate, *ANIMAL, "well", "name", *_INPUT)):
        with suppress(UnrelatedInputError):
            columns = [Column(name, "text", blank=True, aliases=_WELL * (name == "well"))]
            return _with_wells(read_table(path, columns, form, warn, labels=True)), name
    with suppress(UnrelatedInputError):
        columns = [Column("row", "text"), Column("column", "text", aliases=("col",))]
        return _with_wells(read_table(path, columns, form, warn, labels=True)), "well"
    raise InputError(
        f"{path} has no column {replicate}, animal, id or input, to say whom each row is about. "
        "Rename the column of names. A plate map needs a column well, or row letters and column "
        "numbers round a grid."
    )


def _with_wells(table: Any) -> Any:
    """A well may be under another heading, or in two columns, as its row and its column."""
    names = {key(name): name for name in table}
    if "well" in names:
        return table
    if other := next((names[key(name)] for name in _WELL if key(name) in names), None):
        return table.assign(well=table[other]) if _are_wells(table[other]) else table
    row, column = names.get("row"), names.get("column") or names.get("col")
    if not (row and column):
        return table
    letters = {str(n + 1): chr(ord("A") + n) for n in range(26)}
    wells = table[row].map(level).replace(letters) + table[column].map(level)
    return table.assign(well=wells)
