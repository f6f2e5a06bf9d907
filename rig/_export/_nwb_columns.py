"""Records as the columns of an NWB table. They are read twice, so that few are held at once."""

import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import islice
from typing import Any

import h5py
import numpy as np
from hdmf.common import DynamicTable, ElementIdentifiers, VectorData

from rig._export._nwb_copies import Copies
from rig._files import dumps, plain, storable

Record = Mapping[str, Any]
Records = Callable[[], Iterable[Record]]  # Gives them afresh at each call.

_BATCH_ROWS = 1024
# A column has one type, the first of these that holds all of it. A missing number is NaN, missing
# text is empty, and the rest is JSON.
_BOOL, _INT, _FLOAT, _TEXT = range(4)
_DTYPES = (bool, np.int64, float, h5py.string_dtype())


def safe_name(name: str) -> str:
    return re.sub(r"\W", "_", name) or "_"


def table_of(
    records: Records, about: Record, copies: Copies, names: Callable[[str], str]
) -> dict[str, Any] | None:
    """The `id` and `columns` of a table, or None without records. `names` names a key's column."""
    kinds: dict[str, int] = {}
    count = 0
    for batch in _batches(records()):
        for key in dict.fromkeys([*kinds, *(key for record in batch for key in record)]):
            before = kinds.get(key, _FLOAT if count else _BOOL)
            kinds[key] = max(before, *(_kind(record.get(key)) for record in batch))
        count += len(batch)
    if not count:
        return None

    def blocks() -> Iterator[list[Any]]:
        for batch in _batches(islice(records(), count)):  # The session may still be growing.
            yield [_typed([r.get(key) for r in batch], kind) for key, kind in kinds.items()]

    data = copies.plan_columns((count,), [_DTYPES[kind] for kind in kinds.values()], blocks())
    columns = [
        VectorData(
            name=names(key),
            description=about.get(key, f"{key}, in the unit that ends its name, if any"),
            data=values,
        )
        for key, values in zip(kinds, data, strict=True)
    ]
    ids = ElementIdentifiers(name="id", data=copies.plan(count, np.arange))
    return {"id": ids, "columns": columns}


def column_name(key: str, taken: Sequence[str] = ()) -> str:
    name = safe_name(key)
    clashes = name in taken or name in ("id", "name") or hasattr(DynamicTable, name)
    return f"{name}_value" if clashes else name


def _batches(records: Iterable[Record]) -> Iterator[list[Record]]:
    remaining = iter(records)
    while batch := list(islice(remaining, _BATCH_ROWS)):
        yield batch


def _kind(value: Any) -> int:
    if value is None or isinstance(value, float):
        return _FLOAT
    if isinstance(value, int):
        return _BOOL if isinstance(value, bool) else _INT if abs(value) < 2**63 else _FLOAT
    return _kind(value.item()) if isinstance(value, np.bool_ | np.number) else _TEXT


def _typed(values: list[Any], kind: int) -> Any:
    if kind == _TEXT:
        texts = [v if isinstance(v, dict | list) else plain(v) for v in values]
        values = [storable(v or "") if v is None or isinstance(v, str) else dumps(v) for v in texts]
    column = np.array(values, _DTYPES[kind])
    return np.where(np.isfinite(column), column, math.nan) if kind == _FLOAT else column
