"""The paths that a user gives a batch, and their names in its report."""

import glob
import os
from collections import Counter
from pathlib import Path


def matching(given: Path) -> list[Path]:
    """What a pattern matches, since Windows shells leave that to us. Else the path itself."""
    matches = [] if os.path.lexists(given) else sorted(glob.glob(str(given)))  # noqa: PTH207
    return [*map(Path, matches)] or [given]


def short_names(paths: list[Path]) -> list[str]:
    """The shortest ending of each path that tells it from the others."""
    names = [path.name if path.is_dir() else path.stem for path in paths]
    for depth in range(1, max(len(path.parts) for path in paths) + 1):
        counts = Counter(names)
        names = [
            "/".join(path.parts[-depth:]) if counts[name] > 1 else name
            for path, name in zip(paths, names, strict=True)
        ]
    return names
