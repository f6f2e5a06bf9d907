"""A way past Qt's cautious type hints."""

from typing import TypeVar

Thing = TypeVar("Thing")


def sure(thing: Thing | None) -> Thing:
    """For the many things that Qt always has, and its type hints say it may not."""
    assert thing is not None
    return thing
