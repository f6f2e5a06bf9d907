"""From what the user named to a list of inputs."""

import os
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from analysis import InputError
from rig._batch import matching, short_names
from rig._report import report_files
from rig._session import MANIFEST, is_session
from rig._stytra import behaviour_log

_MOST_ENTRIES = 200_000
# A .txt file in a data folder is far more often a note than a table.
_FOUND_TABLES = (".csv", ".tsv", ".xlsx")


@dataclass(frozen=True)
class Input:
    path: Path
    name: str
    found: bool
    """It was found in a folder, rather than named by the user."""


def expand(paths: Iterable[str | os.PathLike[str]], claims: Callable[[Path], bool]) -> list[Input]:
    """Folders are searched, patterns matched (Windows shells leave that to us), repeats dropped."""
    found: dict[Path, bool] = {}
    for given in map(Path, paths):
        for match in matching(given):
            path = (match.parent if match.name == MANIFEST else match).resolve()
            inside = list(_search(path, claims)) if is_plain_folder(path, claims) else []
            if not inside:
                found[behaviour_log(path) or path] = False
            for item in inside:
                found.setdefault(item.resolve(), True)
    if not found:
        raise InputError("There is nothing to analyse. Name a session, a table or a folder.")
    names = short_names(list(found))
    return [Input(path, name, found[path]) for path, name in zip(found, names, strict=True)]


def is_plain_folder(path: Path, claims: Callable[[Path], bool]) -> bool:
    return path.is_dir() and not (is_session(path) or claims(path))


def _search(root: Path, claims: Callable[[Path], bool]) -> Iterator[Path]:
    folders, visited, seen = [root], {root}, 0
    while folders:
        folder = folders.pop()
        try:
            entries = sorted(set(folder.iterdir()) - set(report_files(folder)))
        except OSError:
            yield folder  # It then fails as an input, and is not passed over in silence.
            continue
        seen += len(entries)
        if seen > _MOST_ENTRIES:
            raise InputError(f"{root} holds over {_MOST_ENTRIES:,} files. Name a smaller folder.")
        below = []
        for path in entries:
            if path.name.startswith((".", "~$")):
                continue
            if is_session(path) or claims(path):
                yield path
            elif path.is_dir() and path.resolve() not in visited:
                visited.add(path.resolve())
                below.append(path)
            elif path.suffix.lower() in _FOUND_TABLES and not behaviour_log(path):
                yield path
        folders += reversed(below)
