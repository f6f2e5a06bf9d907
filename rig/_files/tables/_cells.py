"""From the text of a column's cells to its values."""

import math
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray

from analysis import InputError
from rig._files.tables._columns import Column, key, shorten
from rig._files.tables._write import unguarded

_MISSING = {"", "nan", "na", "n/a", "null", "none"}
_UNIT = re.compile(r"_((?:[cmu]m|deg|hz|m?s)(?:_s2?)?)$")
_NUMBER_AND_UNIT = re.compile(r"(.*[\d.]) ?([a-zμ°][a-z/^]*2?)")
_SPREADSHEET_ERROR = re.compile(r"#(N/A|[A-Z/0]+[!?])")
_CONTROLS = re.compile(r"\x1b\[[0-9;]*m|[\u200b\ufeff]")
_SPACES = re.compile(r"[\s\x00-\x1f\x7f-\x9f\ufffe\uffff]+")
# "1,234" is 1234 in London and 1.234 in Berlin.
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_NUMBER = {
    mark: re.compile(
        rf"[+-]?((\d+|[1-9]\d{{0,2}}([{groups} '’]\d{{3}})+)([{mark}]\d*)?|[{mark}]\d+)"
        r"(e[+-]?\d+)?",
        re.ASCII,
    )
    for mark, groups in ((".", ","), (",", "."))
}


@dataclass(frozen=True)
class Cells:
    """One column as it was typed."""

    where: str
    column: Column
    texts: NDArray[Any]
    lines: NDArray[np.int64]

    def refuse(self, row: int, problem: str) -> NoReturn:
        text = str(self.texts[row]).strip()
        if text == "#FORMULA!":
            problem = "has no stored result. Open the workbook in a spreadsheet and save it again."
        elif _SPREADSHEET_ERROR.fullmatch(text):
            problem = "is a spreadsheet error. Correct its formula, or type the value."
        cell = shorten(text) if text else "the cell"
        raise InputError(
            f"{self.where}, line {self.lines[row]}, column {self.column.name}: {cell} {problem}"
        )


def is_unit_of(text: str, column: Column) -> bool:
    unit = _UNIT.search(column.name)
    spelled = key(text.replace("°", "deg")).replace("sec", "s")
    return unit is not None and spelled == key(unit[1])


def to_texts(cells: Cells) -> NDArray[Any]:
    import pandas as pd

    column = cells.column
    codes, distinct = pd.factorize(cells.texts.astype(object))
    spellings = {choice.casefold(): choice for choice in column.choices}
    values = []
    for code, typed in enumerate(distinct):
        text = _SPACES.sub(" ", _CONTROLS.sub("", unicodedata.normalize("NFC", typed))).strip()
        text = unguarded(text)
        problem = None
        if _SPREADSHEET_ERROR.fullmatch(text) or not (text or column.blank):
            problem = "is empty. Give every row a value, also where cells are merged."
        elif text and spellings and text.casefold() not in spellings:
            problem = f"is not one of {', '.join(column.choices)}. Use one of those."
        if problem:
            cells.refuse(int(np.argmax(codes == code)), problem)
        values.append(spellings.get(text.casefold(), text))
    return np.asarray(np.array(values, dtype=object)[codes])


def flags_as_digits(texts: NDArray[Any]) -> NDArray[Any]:
    words = np.strings.lower(np.strings.strip(texts))
    return np.where(words == "true", "1", np.where(words == "false", "0", texts))


def decimal_mark(columns: Sequence[Cells]) -> str:
    """The mark that the table's unambiguous numbers use. It must be the same throughout."""
    if not any((np.strings.find(cells.texts, ",") >= 0).any() for cells in columns):
        return "."
    seen: dict[str, int] = {}
    for cells in columns:
        for row, typed in enumerate(cells.texts.tolist()):
            text = _bare(typed, cells.column)
            fits = [mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(text)]
            if len(fits) == 1:
                seen.setdefault(fits[0], int(cells.lines[row]))
            if len(seen) == 2:
                other = "," if fits[0] == "." else "."
                cells.refuse(
                    row,
                    f"has the decimal mark {fits[0]!r}, but line {seen[other]} has {other!r}. "
                    "Use one mark throughout.",
                )
    return next(iter(seen), ".")


def to_numbers(cells: Cells, mark: str, mark_is_stated: bool) -> NDArray[Any]:
    column = cells.column
    values = _plain_numbers(cells.texts) if mark == "." else None
    if values is None:
        values = np.array(
            [_number(cells, row, mark, mark_is_stated) for row in range(len(cells.texts))]
        )
    checks = [
        (np.isnan(values) & (not column.blank), "has no value. Type a number, or remove the row."),
        (np.isinf(values), "is too large. Type a finite number."),
        (values < column.minimum, f"is below {column.minimum:g}. Check its sign and unit."),
        (values > column.maximum, f"is above {column.maximum:g}. Check its unit."),
    ]
    if column.kind == "integer":
        whole = np.isnan(values) | ((values == np.rint(values)) & (np.abs(values) < 2**53))
        checks.append((~whole, "is not a whole number. Type one."))
    for bad, problem in checks:
        if bad.any():
            cells.refuse(int(bad.argmax()), problem)
    return values.astype(np.int64) if column.kind == "integer" and not column.blank else values


def _plain_numbers(texts: NDArray[Any]) -> NDArray[np.float64] | None:
    """The fast path, for a column as a program writes it."""
    if np.strings.str_len(np.strings.lstrip(texts, "0123456789.eE+-")).any():
        return None
    values = np.full(len(texts), np.nan)
    filled = texts != ""
    try:
        with np.errstate(over="ignore"):
            values[filled] = texts[filled].astype(np.float64)
    except ValueError:
        return None
    return values


def _bare(typed: str, column: Column) -> str:
    """A number without its typography, and without its unit if that is the column's own."""
    if len(typed) > 400:
        return typed[:400] + "…"
    text = typed.strip().lower()
    with_unit = _NUMBER_AND_UNIT.fullmatch(unicodedata.normalize("NFKC", text))
    if with_unit and is_unit_of(with_unit[2], column):
        text = text[: len(with_unit[1])]
    # NFKC would read "10²" as 102.
    if not text.isascii() and not any(unicodedata.category(c) == "No" for c in text):
        text = unicodedata.normalize("NFKC", text).replace("−", "-").replace("–", "-")
    return text


def _number(cells: Cells, row: int, mark: str, mark_is_stated: bool) -> float:
    text = _bare(str(cells.texts[row]), cells.column)
    if text in _MISSING:
        return math.nan
    if not _NUMBER[mark].fullmatch(text):
        blank = ", or leave the cell empty" if cells.column.blank else ""
        cells.refuse(row, f"is not a number. Type only the number, such as -1{mark}5{blank}.")
    if not mark_is_stated and mark not in text and _EITHER_WAY.fullmatch(text):
        cells.refuse(
            row, 'may have a decimal or a thousands mark. Say which with --decimal "," or ".".'
        )
    return float(re.sub(rf"[^\d{mark}e+-]", "", text).replace(",", "."))
