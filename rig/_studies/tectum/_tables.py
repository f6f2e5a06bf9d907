"""The tables that users bring: responses, epochs and registered coordinates."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from analysis import InputError
from analysis.tectum import DIRECTIONS, KINDS, Responses, arrange, stimulus_numbers
from rig._analyze import Source
from rig._files.tables import Column, UnrelatedInputError, read_table, refuse_rows

POSITION = ["x_um", "y_um", "z_um"]
_NAMES = (Column("fish", "text"), Column("neuron", "text"))
_STIMULUS = (
    Column("kind", "text", choices=KINDS),
    Column("direction", "text", choices=DIRECTIONS),
    Column("size_deg", minimum=0, maximum=360),
)
_RESPONSE = Column("response", blank=True, minimum=-1e100, maximum=1e100)
_POSITION = [
    Column(name, required=False, blank=True, minimum=-1e9, maximum=1e9) for name in POSITION
]
_TIMES = {
    "frame": [
        Column(f"{end}_frame", "integer", minimum=0, maximum=1e9) for end in ("start", "end")
    ],
    "s": [Column(f"{end}_s", minimum=-1e9, maximum=1e9) for end in ("start", "end")],
}


def label(name: str) -> int | str:
    """A name that is plainly a whole number, as that number. "007" stays as it is."""
    return int(name) if re.fullmatch(r"0|[1-9][0-9]{0,14}", name) else name


def _with_plain_names(table: pd.DataFrame) -> pd.DataFrame:
    """Fish and neurons that were numbered in floating point, as 3.0, are named as whole numbers."""
    for column in _NAMES:
        matches = {n: re.fullmatch(r"([0-9]+)[.,]0+", n) for n in table[column.name].unique()}
        whole = {name: match[1] for name, match in matches.items() if match}
        if len(set(whole.values())) == len(matches):
            table[column.name] = table[column.name].map(whole)
    return table


def _has_column(source: Source, name: str) -> bool:
    try:
        source.table([Column(name, "text", blank=True)])
    except InputError as error:
        return not isinstance(error, UnrelatedInputError)
    return True


def read_responses_or_epochs(source: Source) -> pd.DataFrame:
    """A table with `response`, or else one with the start and end of each epoch."""
    try:
        return _with_plain_names(source.table([*_NAMES, *_STIMULUS, _RESPONSE, *_POSITION]))
    except InputError:
        timed = any(_has_column(source, f"start_{unit}") for unit in _TIMES)
        if not timed or _has_column(source, "response"):
            raise
    return read_epochs(source)


def read_epochs(source: Source) -> pd.DataFrame:
    """Frames are used where a table has both frames and seconds."""
    unit = "frame" if _has_column(source, "start_frame") else "s"
    table = source.table([*_STIMULUS, *_TIMES[unit]]).sort_values(f"start_{unit}", kind="stable")
    start, end = f"start_{unit}", f"end_{unit}"
    refuse_rows(table, table[end] <= table[start], end, f"is not after {start}. Correct it.")
    refuse_rows(
        table,
        table[start] < table[end].shift() - 1e-6,
        start,
        "lies within another epoch. Give one table for each fish, with a row for each epoch.",
    )
    return table


def responses_by_fish(
    table: pd.DataFrame, sizes_deg: tuple[float, float] | None
) -> list[Responses]:
    """Every neuron of a table counts as responsive."""
    where = table.attrs["where"]
    if ("x_um" in table) != ("y_um" in table):
        raise InputError(f"{where} has only one of x_um and y_um. Give both, or neither.")
    by_neuron = table.groupby(["fish", "neuron"], sort=False)
    for name in table.columns.intersection(POSITION):
        moved = (table[name] - by_neuron[name].transform("first")).abs() > 1e-3
        refuse_rows(
            table, moved, name, "differs from this neuron's earlier rows. Give it one place."
        )
    try:
        stimulus = stimulus_numbers(table["kind"], table["direction"], table["size_deg"], sizes_deg)
    except InputError as error:
        raise InputError(f"{where}: {error}") from None
    table = table.reindex(columns=table.columns.union(POSITION)).assign(stimulus=stimulus)
    fish = []
    for name, rows in table.groupby("fish", sort=False):
        number, neurons = pd.factorize(rows["neuron"])
        values = arrange(
            number, rows["stimulus"].to_numpy(), rows["response"].to_numpy(float), len(neurons)
        )
        position_um = rows[POSITION].groupby(number).first().to_numpy(float)
        everyone = np.ones(len(neurons), bool)
        fish.append(Responses(name, tuple(map(label, neurons)), values, position_um, everyone))
    return fish


def read_coordinates(path: Path) -> pd.DataFrame:
    """Positions indexed by fish and neuron, both as text."""
    place = [Column(name, blank=True, minimum=-1e9, maximum=1e9) for name in POSITION[:2]]
    table = _with_plain_names(read_table(path, [*_NAMES, *place, _POSITION[2]]))
    repeated = table.duplicated(["fish", "neuron"])
    refuse_rows(table, repeated, "neuron", "has two rows. Keep one for each neuron.")
    return table.set_index(["fish", "neuron"]).reindex(columns=POSITION)
