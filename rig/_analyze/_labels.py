"""Labels: what inputs, animals and trials can differ in, such as genotype or contrast."""

import math
import re
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from rig._files.tables import key, unguarded

if TYPE_CHECKING:
    import pandas as pd

MOST_GROUPS = 12
INNATE = frozenset({"genotype", "sex", "strain", "line", "species", "clutch", "mutant", "allele"})
"""An animal has one of each, so a name with two is two animals."""

_MOST_KEPT = 50
_UNKNOWN = re.compile(r"n/?a|#n/a|#[a-z/0]+[!?]|nan|null|\?+|unknown")
_CONTROL = re.compile(
    r"control.*|ctrl|ctl|sib(ling)?s?|wt|wild.?type|\+/\+|vehicle|dmso|saline|sham|untreated|none"
    r"|before|pre|baseline"
)
# In AA, Aa and aa, and in Tg/tg, the case is the genotype.
_ALLELES = re.compile(r"([a-z])\1|(.*[a-z].*)/\2")


@dataclass
class Label:
    name: str
    """As it was first spelled."""
    values: dict[str, list[str]] = field(default_factory=dict)
    """The spellings of each value, by its `level`. "" is no value."""
    pooled: bool = False
    """The analysis mixes data that differ in it, so a difference is worth a warning."""

    def add(self, spellings: Iterable[str]) -> None:
        for text in spellings:
            if len(self.values) < _MOST_KEPT:
                known = self.values.setdefault(level(text), [])
                known += [text] * (text not in known)

    def shown(self, value: str) -> str:
        if not value:
            return "blank"
        return value if _number(value) is not None else self.values.get(value, [value])[0]

    def listed(self) -> str:
        names = [self.shown(value)[:40] for value in in_order(self.values)]
        return ", ".join(names[:6]) + ", …" * (len(names) > 6)


def text_of(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value:.10g}"
    return "" if value is None else " ".join(str(value).split())


def level(text: str) -> str:
    """What spellings of one value share: `Mutant` is `mutant`, and `0,50` is `0.5`."""
    text = unguarded(unicodedata.normalize("NFKC", text_of(text)).replace("−", "-"))
    folded = text.casefold()
    if _UNKNOWN.fullmatch(folded):
        return ""
    if (number := _number(text)) is not None:
        return text_of(number + 0.0)
    return text if _ALLELES.fullmatch(folded) else folded


def levels_of(column: "pd.Series") -> "pd.Series":
    return column.map({value: level(text_of(value)) for value in column.unique()}).fillna("")


def in_order(levels: Iterable[str]) -> list[str]:
    """What sounds like a control, then numbers by size, then the rest by name."""

    def place(value: str) -> list[Any]:
        return [
            (not _CONTROL.fullmatch(part), not part, (n := _number(part)) is None, n or 0, part)
            for part in value.split("\n")
        ]

    return sorted(levels, key=place)


def merged(of_inputs: Iterable[Mapping[str, Label]]) -> dict[str, Label]:
    labels: dict[str, Label] = {}
    for own in of_inputs:
        for name, label in own.items():
            total = labels.setdefault(name, Label(label.name))
            total.add(text for spellings in label.values.values() for text in spellings)
            total.pooled |= label.pooled
    return labels


def mixed(labels: Mapping[str, Label], apart: Iterable[str]) -> list[Label]:
    """Those in which pooled data differ. `apart` names any that are kept apart after all."""
    skipped = {key(name) for name in apart}
    return [
        a for name, a in labels.items() if a.pooled and len(a.values) > 1 and name not in skipped
    ]


def _number(text: str) -> float | None:
    plain = re.fullmatch(r"[-+]?(\d{1,10}([.,]\d*)?|[.,]\d+)([eE][-+]\d\d?)?", text, re.ASCII)
    return float(text.replace(",", ".")) if plain else None
