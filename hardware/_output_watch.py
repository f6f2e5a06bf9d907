"""Lets another process see that an output has been left on.

It stands outside `_outputs` because the loop's process loads it before any slow import.
"""

import math
import time
from collections.abc import Iterable
from multiprocessing.sharedctypes import RawArray

_GRACE_S = 0.5


class OutputWatch:
    """When each output that the computer holds on will pass its max_on_s.

    Compiled code that keeps Python's lock stops the thread that ends pulses, so only another
    process can act. Hand this to the child when spawning it.
    """

    def __init__(self, names: Iterable[str]) -> None:
        self._names = list(names)
        self._limits = RawArray("d", [math.inf] * len(self._names))

    def allow(self, name: str, left_s: float) -> None:
        self._limits[self._names.index(name)] = time.monotonic() + left_s

    def overdue(self) -> list[str]:
        before = time.monotonic() - _GRACE_S
        return [name for place, name in enumerate(self._names) if self._limits[place] < before]
