"""Finds the labels of one input as it is read, and picks out the rows of one group."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rig._analyze._animal_sheet import AnimalSheet
from rig._analyze._identities import (
    OF_CELLS,
    animal_column,
    cells_apart,
    filled_down,
    told_apart,
    trials_apart,
)
from rig._analyze._labels import INNATE, MOST_GROUPS, Label, level, levels_of, text_of
from rig._files import Warn
from rig._files.tables import key, one_spelling

if TYPE_CHECKING:
    import pandas as pd

# These name, count or comment on things, and say nothing of how the data were got.
_NO_LABEL = re.compile(
    r"(trial|repeat|rep|repetition|block|sweep|frame|row)(n|no|nr|num|number|id|index)?|index|order"
    r"|id|cell|(fish|animal)(id)?|larva|subject|unnamed\d*|notes?|comments?|remarks?|description"
    r"|shuffle"
)
_LEAST_RUN = 5


@dataclass(frozen=True)
class Grouping:
    replicate: str
    """The column of a table that names the animal or cell."""
    by: tuple[str, ...] = ()
    sheet: AnimalSheet | None = None
    paired: bool | None = None


class Labelling:
    """A group's name is the `level` of each of `by`, a line each. It is "" if any is missing."""

    def __init__(
        self, path: Path, name: str, grouping: Grouping, only: str | None, warn: Warn
    ) -> None:
        self.labels: dict[str, Label] = {}
        self.named: set[str] = set()
        """The replicates that its tables name."""
        self._grouping, self._only, self._warn = grouping, only, warn
        self._by = [key(column) for column in grouping.by]
        self._inputs = (name, path.name, path.stem)
        self._whole = {"input": ("input", name), "folder": ("folder", path.parent.name)}
        """The name and value of each label of the input as a whole."""
        self._of_rows: set[str] = set()
        self._row_groups: dict[str, None] = {}
        self._animals: dict[str, str] = {}

    @property
    def kept_apart(self) -> list[str]:
        """The keys of the columns by which `of_table` tells cells and trials apart."""
        return [*OF_CELLS, *self._by] if self._grouping.replicate == "cell" else []

    def animal_of(self, cell: str) -> str:
        """As the cell's rows, the sheet or the notebook name it. "" if none does."""
        names = map(self._constant, (*OF_CELLS, "id"))
        return self._animals.get(cell) or next(filter(None, names), "")

    def describe(self, fields: Mapping[str, Any]) -> None:
        """Labels of the whole input. `id` and `cell` are also what the sheet knows it by."""
        for name, value in fields.items():
            if isinstance(value, str | int | float):
                self._whole[key(name)] = name, text_of(value)

    def of_table(self, table: "pd.DataFrame", read: Sequence[str]) -> "pd.DataFrame":
        """The group's rows, with the columns in `read`. Any others are labels."""
        replicate = self._grouping.replicate
        table = self._identified(self._with_sheet(table, read), read)
        for name in table:
            texts = [text_of(value) for value in table[name].unique()[: 4 * MOST_GROUPS]]
            self._note(name, texts, name not in read and _is_label(table, name, replicate))
        table = table[self._chosen(table)]
        if replicate in table:
            self.named |= set(map(str, table[replicate].unique()))
        if replicate == "cell" and (animal := animal_column(table)):
            cells = table.get("cell", self._inputs[2])
            pairs = table[[animal]].assign(cell=cells).drop_duplicates("cell")
            self._animals |= dict(zip(pairs["cell"], levels_of(pairs[animal]), strict=True))
        return table[[name for name in read if name in table]]

    def check_wells(self, wells: Sequence[str], filled: Sequence[str]) -> None:
        """Says where a plate map and the plate differ."""
        if sheet := self._grouping.sheet:
            for sentence in sheet.mismatches(wells, filled, self._inputs):
                self._warn(sentence)

    def of_trials(self, trials: list[dict[str, Any]], factors: Sequence[str]) -> list[Any]:
        import pandas as pd

        table = pd.DataFrame([{name: text_of(t.get(name)) for name in factors} for t in trials])
        table = table.loc[:, (table != "").any()]
        # A factor that a trial leaves unset takes the protocol's setting of that name.
        table = table.replace({name: {"": self._constant(key(name))} for name in table})
        for name in table:
            self._note(name, table[name].unique(), pooled=False)
        return [trial for trial, kept in zip(trials, self._chosen(table), strict=True) if kept]

    def pools(self, names: Sequence[str]) -> None:
        for name in self.labels.keys() & map(key, names):
            self.labels[name].pooled = True

    def finish(self) -> list[str]:
        """The groups that the input has data of."""
        for field, (name, value) in self._described(warn=True).items():
            if field not in self._of_rows:
                pooled = field not in ("input", "folder") and not _NO_LABEL.fullmatch(field)
                self.labels.setdefault(field, Label(name, pooled=pooled)).add([value])
        return list(self._row_groups) or [_group([self._constant(name) for name in self._by])]

    def _note(self, name: str, texts: Any, pooled: bool) -> None:
        self._of_rows.add(key(name))
        label = self.labels.setdefault(key(name), Label(name, pooled=pooled))
        label.pooled &= pooled  # A first look at a table may read fewer columns than the second.
        label.add(texts)

    def _described(self, warn: bool = False) -> dict[str, tuple[str, str]]:
        whole, sheet = dict(self._whole), self._grouping.sheet
        if sheet:
            _, own = whole.get("cell" if sheet.by_cell else "id", ("", ""))
            found = sheet.look_up((own, *self._inputs), self._inputs)
            for name in sheet.columns:
                _, had = whole.get(key(name), ("", ""))
                whole[key(name)] = name, found.get(name, had)
                if warn and level(had) not in ("", level(found.get(name, had))):
                    self._overruled(name)
        return whole

    def _constant(self, field: str) -> str:
        return level(self._described().get(field, ("", ""))[1])

    def _overruled(self, name: str) -> None:
        self._warn(
            f"{self._inputs[0]} and the sheet of animals differ in {name}. The sheet is used."
        )

    def _with_sheet(self, table: "pd.DataFrame", read: Sequence[str]) -> "pd.DataFrame":
        sheet, columns = self._grouping.sheet, {key(name): name for name in table}
        of_animals = (*OF_CELLS, self._grouping.replicate)
        kinds = ("cell",) if sheet and sheet.by_cell else of_animals
        who = next((columns[kind] for kind in kinds if kind in columns), None)
        if not (sheet and who):
            return table
        wells = dict(zip(table[who], table["well"], strict=True)) if "well" in read else {}
        found = {
            name: sheet.look_up([text_of(name)], self._inputs, wells.get(name, ""))
            for name in table[who].unique()
        }
        for name in (name for name in sheet.columns if not (wells and key(name) == "well")):
            values = table[who].map({animal: own.get(name, "") for animal, own in found.items()})
            if had := columns.get(key(name)):
                old, new = levels_of(table[had]), levels_of(values)
                if ((old != new) & (old != "") & (new != "")).any():
                    self._overruled(name)
                values = values.where(new != "", table[had])
            table = table.assign(**{had or name: values})
        return table

    def _identified(self, table: "pd.DataFrame", read: Sequence[str]) -> "pd.DataFrame":
        """With one name for each replicate and trial."""
        who, where, warn = self._grouping.replicate, self._inputs[0], self._warn
        if who in table:
            names = table[who].astype(str).to_numpy(object)
            table = table.assign(**{who: one_spelling(names, where, who, warn)})
            if who == "cell" and (animal := animal_column(table)):
                table = cells_apart(table, animal, where, warn)
            unread = {key(name) for name in table if name not in read} - INNATE
            table = filled_down(table, who, unread & {*self._by}, where, warn)
            unpaired = self._by if self._grouping.paired is False else ()
            table = told_apart(table, who, unpaired, where, warn)
        if self._only is None and {"cell", "trial"} <= set(read):
            for name in [name for name in table if key(name) in self._by and name not in read]:
                table = trials_apart(table, who, name)
        return table

    def _chosen(self, table: "pd.DataFrame") -> Any:
        """Notes each row's group, and says which rows are wanted."""
        import numpy as np
        import pandas as pd

        columns = {key(name): name for name in table}
        if not columns.keys() & set(self._by):
            return np.ones(len(table), bool)
        levels = [
            levels_of(table[columns[name]])
            if name in columns
            else [self._constant(name)] * len(table)
            for name in self._by
        ]
        index, combinations = pd.MultiIndex.from_arrays(levels).factorize()
        groups = [_group(combination) for combination in combinations]
        self._row_groups |= dict.fromkeys(groups)
        return np.array([self._only in (None, group) for group in groups], bool)[index]


def _group(levels: Sequence[str]) -> str:
    return "\n".join(levels) if all(levels) else ""


def _flickers(table: "pd.DataFrame", name: str) -> bool:
    """In a table of samples in time, a mark that lasts a row or two is a measurement."""
    columns = set(map(key, table))
    if "times" not in columns or "trial" in columns:
        return False
    runs = (table[name] != table[name].shift()).cumsum().value_counts()
    return len(runs) > 2 * MOST_GROUPS and bool(runs.quantile(0.25) < _LEAST_RUN)


def _is_label(table: "pd.DataFrame", name: str, replicate: str) -> bool:
    """A few values that recur, and not a measurement with its own value in every row."""
    given = table[name][table[name] != ""]
    kinds = given.nunique()
    if _NO_LABEL.fullmatch(key(name)) or (2 * kinds > len(given) and len(table) > 1):
        return key(name) in INNATE
    each = table.groupby(replicate)[name].nunique() if replicate in table else None
    if kinds <= MOST_GROUPS:
        return (each is not None and each.max() == 1) or not _flickers(table, name)
    if each is None:
        return False
    return bool(each.max() == 1 and kinds < len(each))
