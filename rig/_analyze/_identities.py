"""Which rows of a table are of one animal, cell and trial, however a lab has numbered them."""

from collections.abc import Collection
from typing import TYPE_CHECKING

from rig._analyze._labels import INNATE, levels_of
from rig._files import Warn
from rig._files.tables import key

if TYPE_CHECKING:
    import pandas as pd

ANIMAL = ("fish", "animal", "id", "animal_id", "fish_id", "larva", "subject")
"""The columns that name an animal."""
OF_CELLS = tuple(key(name) for name in ANIMAL if name != "id")
"""The keys of those that do in a table of cells, where a bare `id` could be anything."""


def animal_column(table: "pd.DataFrame") -> str | None:
    columns = {key(name): name for name in table}
    return next((columns[name] for name in OF_CELLS if name in columns), None)


def cells_apart(table: "pd.DataFrame", animal: str, where: str, warn: Warn) -> "pd.DataFrame":
    """Labs number the cells anew in each animal, and may write the animal on one row only."""
    levels = levels_of(table[animal])
    own = levels.where(levels != "").groupby(table["cell"]).ffill()
    own = own.groupby(table["cell"]).bfill()
    twice = (own.groupby(table["cell"]).transform("nunique") > 1) & (table["cell"] != "")
    if twice.any():
        warn(
            f"{where}: cells such as {table['cell'][twice].iloc[0]!r} occur in several animals, so "
            "each animal's is taken as a different cell."
        )
    cells = table["cell"].mask(twice, own.fillna("") + "/" + table["cell"])
    return table.assign(**{"cell": cells, animal: own.fillna("")})


def filled_down(
    table: "pd.DataFrame", who: str, names: Collection[str], where: str, warn: Warn
) -> "pd.DataFrame":
    """A spreadsheet's merged cells leave a label on the first of its rows, and blanks below."""
    for name in (name for name in table if key(name) in names and name != who):
        given = table[name] != ""
        of_each, values = given.groupby(table[who]), table[name][given]
        again = (values == values.groupby(table[who]).shift()).reindex(
            table.index, fill_value=False
        )
        sparse = of_each.transform("first") & (of_each.transform("mean") < 1 / 3)
        if (sparse := sparse & ~again.groupby(table[who]).transform("any")).any():
            warn(f"{where}: each {name} is taken to hold for that {who}'s blank rows below it.")
            filled = table[name].where(given).groupby(table[who]).ffill()
            table = table.assign(**{name: table[name].mask(sparse, filled)})
    return table


def told_apart(
    table: "pd.DataFrame", who: str, unpaired: Collection[str], where: str, warn: Warn
) -> "pd.DataFrame":
    """Labs number their animals anew in each group, and write a genotype on one row only."""
    for name in (name for name in table if key(name) in {*INNATE, *unpaired} and name != who):
        levels = levels_of(table[name])
        values = table[name].where(levels != "").groupby(table[who])
        kinds = levels.where(levels != "").groupby(table[who]).transform("nunique")
        if key(name) in INNATE:
            filled = table[name].mask((levels == "") & (kinds == 1), values.transform("first"))
            table = table.assign(**{name: filled})
        if (twice := kinds > 1).any():
            warn(
                f"{where}: names such as {table[who][twice].iloc[0]!r} occur with several values "
                f"of {name}, so each is taken as a different {who}."
            )
            names = table[who].astype(str)
            table = table.assign(**{who: names.mask(twice, names + " (" + levels + ")")})
    return table


def trials_apart(table: "pd.DataFrame", who: str, label: str) -> "pd.DataFrame":
    """Trials are numbered anew under each drug, and pooled they would lie on top of each other.

    A label that only divides a trial's time, as `before` and `during` do, leaves it whole.
    """
    keys = [name for name in dict.fromkeys((who, "cell", "trial")) if name in table]
    rows = table.assign(time_s=table.get("time_s", 0.0), everything=0)
    levels = levels_of(table[label])
    spans = rows.groupby(["everything", *keys, levels])["time_s"].agg(["min", "max"])
    trials = spans.sort_values("min").groupby(["everything", *keys])
    if not (trials["min"].shift(-1) <= trials["max"].shift(0)).any():
        return table
    return table.assign(trial=levels + " " + table.get("trial", ""))
