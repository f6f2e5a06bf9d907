"""The signals that end a run."""

import contextlib
import signal
from collections.abc import Iterator, Sequence

from rig._engine._outcome import Outcome


def interrupted_by(number: int) -> Outcome:
    return Outcome("interrupted", f"Interrupted by {signal.Signals(number).name}.")


@contextlib.contextmanager
def catching(numbers: Sequence[int], caught: list[int]) -> Iterator[None]:
    """Adds these signals to `caught` as they come, and puts their handlers back afterwards."""
    before = [signal.signal(number, lambda n, _: caught.append(n)) for number in numbers]
    try:
        yield
    finally:
        for number, handler in zip(numbers, before, strict=True):
            signal.signal(number, handler)
