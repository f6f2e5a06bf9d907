"""The names and layouts that the writer and the reader agree on."""

import re
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

FORMAT = "fishrig-session"
FORMAT_VERSION = 1
MANIFEST = "session.json"

# The files and export tables that fishrig itself may write, alone or followed by _ and more.
_RESERVED = """annotations display events frames latency notes outputs session stage stimuli stytra
sync trials video voltage"""
_DEVICES_OF_WINDOWS = re.compile(r"con|prn|aux|nul|(com|lpt)\d")


def is_reserved_name(name: str, of_trackers: Iterable[str]) -> bool:
    """Whether a user's stream of this name could clash with a file of the session."""
    taken = {*_RESERVED.split(), *of_trackers}
    return name.split("_")[0] in taken or bool(_DEVICES_OF_WINDOWS.fullmatch(name))


class Column(NamedTuple):
    name: str
    type: str  # As numpy writes it: "<f8", "<f4", "<i8", "<i4", "<i2", "|u1" or "|b1".
    description: str
    width: int | None = None  # Values in each row, for a column that is an array.


def layout(columns: Sequence[Column]) -> dict[str, Any]:
    """What NAME.json holds."""
    return {
        "dtype": [[c.name, c.type] + ([] if c.width is None else [[c.width]]) for c in columns],
        "columns": {c.name: c.description for c in columns},
    }


def dtype_of(stored: dict[str, Any]) -> np.dtype[np.void]:
    """The packed record of a stream, from its layout. Raises ValueError for any other JSON."""
    try:
        dtype: np.dtype[np.void] = np.dtype([tuple(field) for field in stored["dtype"]])
    except (TypeError, KeyError, SyntaxError, OverflowError) as error:
        raise ValueError(str(error)) from error
    if not dtype.itemsize or any(dtype[name].base.kind not in "fiub" for name in dtype.names or ()):
        raise ValueError("its columns must be numbers")
    return dtype


def columns_of(dtype: np.dtype[np.void], descriptions: dict[str, str]) -> list[Column]:
    return [
        Column(name, dtype[name].base.str, descriptions.get(name, ""), *dtype[name].shape)
        for name in dtype.names or ()
    ]
