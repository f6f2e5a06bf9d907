"""A table as lines of text: what pandas writes, several times as fast for a table of numbers."""

import csv
import io
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    import pandas as pd

_BLOCK_CELLS = 100_000
_PLAIN = 1e-4, 1e6  # Between these, numpy too writes no exponent.
_FAST = {np.dtype(code) for code in "?fd" + np.typecodes["AllInteger"]}


def delimited_lines(frame: "pd.DataFrame", separator: str, *, header: bool) -> Iterator[str]:
    """Blocks of whole lines. A number has the fewest digits that read back as the same number."""
    from pandas.api.types import infer_dtype

    options: dict[str, Any] = {"sep": separator, "index": False, "lineterminator": "\n"}
    columns = [column for _, column in frame.items()]
    # In a table of one column, an empty cell needs quotes.
    if len(columns) < 2 or not all(c.dtype in _FAST or infer_dtype(c) == "string" for c in columns):
        yield frame.to_csv(header=header, **options)
        return
    if header:
        yield frame.iloc[:0].to_csv(**options)
    arrays, step = [column.to_numpy() for column in columns], _BLOCK_CELLS // len(columns) + 1
    for first in range(0, len(frame), step):
        blocks = (np.ascontiguousarray(array[first : first + step]) for array in arrays)
        cells = [_numbers(b) if b.dtype in _FAST else _texts(b, separator) for b in blocks]
        yield "\n".join(map(separator.join, zip(*cells, strict=True))) + "\n"


def _numbers(values: NDArray[Any]) -> list[str]:
    import orjson

    text = orjson.dumps(values, option=orjson.OPT_SERIALIZE_NUMPY)[1:-1].decode()
    if values.dtype.kind == "b":
        return text.title().split(",")
    if values.dtype.kind != "f":
        return text.split(",")
    cells, sizes = (text.replace("null", "") if "n" in text else text).split(","), np.abs(values)
    others = np.flatnonzero((sizes > 0) & (sizes <= _PLAIN[0]) | (sizes >= _PLAIN[1]))
    for place, cell in zip(others.tolist(), values[others].astype(str).tolist(), strict=True):
        cells[place] = cell
    return cells


def _texts(values: NDArray[Any], separator: str) -> list[str]:
    texts = values.tolist()
    quoted = {text: _quoted(text, separator) for text in set(texts)}
    return [quoted[text] for text in texts]


def _quoted(text: object, separator: str) -> str:
    if not (isinstance(text, str) and text):
        return ""
    line = io.StringIO()
    csv.writer(line, delimiter=separator, lineterminator="\n").writerow([text])
    return line.getvalue()[:-1]
