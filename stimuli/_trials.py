"""Seeded trial lists from blocks of crossed factors."""

import itertools
import math
import random
from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import Any

MAX_TRIALS = 100_000


def expand_block(block: Mapping[str, Any]) -> list[dict[str, Any]]:
    """Every combination of the block's factors, `repeats` times over.

    A factor is one value, a list of values, or a range `{from, to, step}` with both ends.
    """
    repeats = block.get("repeats", 1)
    if isinstance(repeats, bool) or not isinstance(repeats, int) or repeats < 1:
        raise ValueError(f"repeats must be a whole number of 1 or more, not {repeats!r}")
    factors = {key: _levels(key, value) for key, value in block.items() if key != "repeats"}
    count = repeats * math.prod(map(len, factors.values()))
    if count > MAX_TRIALS:
        raise ValueError(f"it makes {count:,} trials, and the limit is {MAX_TRIALS:,}")
    combinations = list(itertools.product(*factors.values())) * repeats
    return [dict(zip(factors, levels, strict=True)) for levels in combinations]


def order_trials(
    trials: Sequence[dict[str, Any]], *, shuffle: bool, seed: int, count: int | None = None
) -> list[dict[str, Any]]:
    """The first `count` trials in running order, going round again where there are too few."""
    generator = random.Random(seed)
    count = len(trials) if count is None else count
    ordered: list[dict[str, Any]] = []
    while trials and len(ordered) < count:
        # Only random() is promised to give the same numbers in every version of Python.
        ordered += sorted(trials, key=lambda _: generator.random()) if shuffle else trials
    return ordered[:count]


def _levels(key: str, value: Any) -> list[Any]:
    if isinstance(value, list | tuple):
        if not value:
            raise ValueError(f"{key} is an empty list; give it at least one value")
        return list(value)
    if not isinstance(value, Mapping):
        return [value]
    if set(value) != {"from", "to", "step"} or not all(map(_is_number, value.values())):
        raise ValueError(f"{key} must be a range of numbers like {{from = 1, to = 30, step = 1}}")
    # Decimal, so that steps of 0.1 land on 0.3 and on the far end.
    first, last, step = (Decimal(str(value[name])) for name in ("from", "to", "step"))
    if step == 0 or (last - first) / step < 0:
        raise ValueError(f"{key} never gets from {first} to {last} in steps of {step}")
    count = int((last - first) / step) + 1
    if count > MAX_TRIALS:
        raise ValueError(f"{key} has more than {MAX_TRIALS:,} values, the limit on trials")
    return [float(first + i * step) for i in range(count)]


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value)
