"""The one CSV writer."""

import json
from pathlib import Path
from typing import TYPE_CHECKING

from rig._files.tables._lines import delimited_lines

if TYPE_CHECKING:
    import pandas as pd


_FORMULA_STARTS = ("=", "+", "-", "@")


def write_csv(frame: "pd.DataFrame", path: Path, *, append: bool = False) -> None:
    """Writes a new UTF-8 file with no index, full precision, and NaN as an empty cell.

    Text that a spreadsheet would run as a formula gets a leading apostrophe. An existing file is a
    `FileExistsError`, unless `append` adds a further block of rows to it.
    """
    from pandas.api.types import is_numeric_dtype

    safe = frame.copy(deep=False)
    texts = [name for name in frame.columns if not is_numeric_dtype(frame[name])]
    for name in texts:
        safe[name] = frame[name].astype(object).map(_as_text)
    safe.columns = [_as_text(str(name)) for name in frame.columns]
    # Excel needs the byte-order mark to see UTF-8; plain ASCII is left without, for simple parsers.
    plain = append or all(
        str(value).isascii() for values in (frame, *(frame[n] for n in texts)) for value in values
    )
    encoding = "utf-8" if plain else "utf-8-sig"
    with path.open("a" if append else "x", encoding=encoding, errors="replace", newline="") as file:
        file.writelines(delimited_lines(safe, ",", header=not append))


def _as_text(value: object) -> object:
    if isinstance(value, list | tuple | dict):
        return json.dumps(value, ensure_ascii=False, default=str)
    if not isinstance(value, str):
        return value
    text = value.replace("\r\n", "\n").replace("\r", "\n")
    return f"'{text}" if text.lstrip().startswith(_FORMULA_STARTS) else text


def unguarded(text: str) -> str:
    """Without the apostrophe that `write_csv` puts before a would-be formula."""
    return text[1:] if text.startswith("'") and text[1:].startswith(_FORMULA_STARTS) else text
