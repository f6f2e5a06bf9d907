"""How fast a device really delivers."""

from collections.abc import Sequence
from typing import Any


def measured_rate_hz(rows: Sequence[Any]) -> float:
    """From rows that start with a count and a time, or 0 from fewer than two.

    Data can be late but never early, so it is taken between the promptest at either end.
    """
    if len(rows) < 2:
        return 0.0
    period_s = (rows[-1][1] - rows[0][1]) / (rows[-1][0] - rows[0][0])
    few = max(1, len(rows) // 4)
    first, last = (
        min(end, key=lambda row: row[1] - row[0] * period_s) for end in (rows[:few], rows[-few:])
    )
    return float((last[0] - first[0]) / (last[1] - first[1]))
