"""The columns that tell a table's cells and trials apart."""

import re
import unicodedata
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from rig._files._text import Warn
from rig._files.tables._columns import key, shorten

if TYPE_CHECKING:
    import pandas as pd

_WHOLE_NUMBER = re.compile(r"(\d+)([.,]0*)?", re.ASCII)
_FLAGS = {"true", "false", ""}
_FEWEST_ROWS = 5  # For each value of a label. A measurement has nearly a value for each row.
_GROUPING = re.compile(
    r"cell|unit|neuron|cluster|trial|sweep|rep|block|run|chan|trode|fish|animal|subject|session|id$"
)


def one_spelling(labels: NDArray[Any], where: str, column: str, warn: Warn) -> NDArray[Any]:
    """`Cell A` and `cell a` are one label, as are 1, 01 and 1.0. The commonest spelling stands."""
    import pandas as pd

    codes, spellings = pd.factorize(labels)
    chosen: dict[str, str] = {}
    joined = np.array(spellings, object)
    for code in np.argsort(-np.bincount(codes), kind="stable"):
        number = _WHOLE_NUMBER.fullmatch(text := spellings[code])
        joined[code] = chosen.setdefault(
            number[1].lstrip("0") + "." if number else _folded(text), text
        )
    if len(changed := np.flatnonzero(joined != spellings)):
        other, kept = shorten(spellings[changed[0]]), shorten(joined[changed[0]])
        more = f", and likewise {len(changed) - 1} more" if len(changed) > 1 else ""
        warn(f"{where}: the {column} {other} is taken to be {kept}{more}. If not, rename it.")
    return np.asarray(joined[codes])


def _folded(text: str) -> str:
    return unicodedata.normalize("NFKC", text).casefold().rstrip(".")


def warn_of_splits(
    groups: "pd.DataFrame", unused: Mapping[str, NDArray[Any]], where: str, warn: Warn
) -> None:
    """Names the `unused` columns that look like labels, and vary among rows that are pooled."""
    import pandas as pd

    group = groups.groupby(list(groups)).ngroup().to_numpy() if groups.shape[1] else 0
    splitting = []
    for name, texts in unused.items():
        codes, values = pd.factorize(texts)
        filled = texts != ""
        pairs = pd.DataFrame({"group": group, "code": codes})[filled].drop_duplicates()
        if not pairs["group"].duplicated().any() or {v.casefold() for v in values} <= _FLAGS:
            continue
        fractions = any(re.fullmatch(r"-?\d*[.,]\d{3,}.*", value) for value in values[:20])
        if _GROUPING.search(key(name)) or (
            _FEWEST_ROWS * len(values) <= len(texts) and not fractions
        ):
            splitting.append(shorten(name))
    if splitting:
        warn(
            f"{where}: rows that differ in {' and in '.join(splitting)} are pooled. If that tells "
            "cells or trials apart, put it into a column named cell or trial."
        )
