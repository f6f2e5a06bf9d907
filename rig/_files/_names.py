"""Names for new files and folders, which take the place of nothing."""

import itertools
import re
from collections.abc import Callable
from datetime import datetime
from pathlib import Path


def first_free(place: Callable[[int], Path]) -> Path:
    """The first of `place(1)`, `place(2)` and so on that does not exist."""
    return next(path for path in map(place, itertools.count(1)) if not path.exists())


def dated_folder(parent: Path, name: str) -> Path:
    stem = f"{datetime.now():%Y-%m-%d_%H%M%S}_{safe_name(name)}"
    return first_free(lambda number: parent / (f"{stem}_{number}" if number > 1 else stem))


def safe_name(name: str) -> str:
    """A user's text as a part of a file's name, on any system."""
    return re.sub(r"[^\w-]+", "-", name)[:60]
