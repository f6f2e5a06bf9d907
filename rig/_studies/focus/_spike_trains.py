"""A cell's spikes, cut into the stretches in which it was recorded."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from analysis.spikes import Stretch, Times

Span = tuple[float, float, str | None]  # Start, end and condition.


@dataclass(frozen=True)
class Train:
    cell: str
    stretches: list[Stretch]
    timed: bool = True
    kind: str | None = None  # ON, OFF or unclear, where steps in the field tested it.


def cut(times_s: Times, spans: list[Span], keep_all: bool = False) -> list[Stretch]:
    """With `keep_all`, a span grows to take in the spikes between it and the next."""
    starts_s, ends_s = (np.array([span[side] for span in spans]) for side in (0, 1))
    lows, highs = np.searchsorted(times_s, starts_s), np.searchsorted(times_s, ends_s)
    if keep_all:
        lows[0], highs = 0, np.append(lows[1:], len(times_s))
    stretches = []
    for (start_s, end_s, condition), low, high in zip(spans, lows, highs, strict=True):
        own = times_s[low:high]
        start_s, end_s = own.min(initial=start_s), own.max(initial=end_s)
        stretches.append(Stretch(own - start_s, float(end_s - start_s), condition))
    return stretches


def label(factors: dict[str, Any]) -> str:
    return ", ".join(f"{key} {value}" for key, value in factors.items()) or "all trials"
