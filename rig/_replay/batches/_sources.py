"""From what the user named to a list of recordings."""

from collections.abc import Iterable, Iterator
from pathlib import Path

from analysis import InputError
from hardware._videos import is_still, is_video
from rig._batch import matching
from rig._replay._planning import is_one_source
from rig._stytra import behaviour_log, sessions_in

NOTES = ".replayed"  # Marks a batch's folder, and holds what it has finished.
_MOST_ENTRIES = 200_000
_DEEPEST = 6
_VOLTAGE = (".wav", ".smr", ".smrx", ".abf")


def find_sources(paths: Iterable[Path], out: Path | None) -> list[Path]:
    """Patterns are matched and repeats dropped. A plain folder gives the videos and voltage files
    below it, but no table, which is as likely to be a note."""
    found: list[Path] = []
    for path in (match.resolve() for given in paths for match in matching(given)):
        inside = [] if _stands_alone(path) else list(_search(path, out and out.resolve()))
        found += inside or [behaviour_log(path) or path]
    return list(dict.fromkeys(found))


def _stands_alone(path: Path) -> bool:
    return not path.is_dir() or (len(sessions_in(path)) < 2 and is_one_source(path))


def _search(folder: Path, out: Path | None, depth: int = 0) -> Iterator[Path]:
    entries = sorted(folder.iterdir())
    if len(entries) > _MOST_ENTRIES:
        raise InputError(f"{folder} holds over {_MOST_ENTRIES:,} files. Name a smaller folder.")
    for path in entries:
        if path.name.startswith(".") or path == out or (path / NOTES).is_dir():
            continue
        try:
            if not _stands_alone(path):
                yield from _search(path, out, depth + 1) if depth < _DEEPEST else ()
            elif path.is_dir() or path == behaviour_log(path) or _is_recording(path):
                yield path
        except (InputError, OSError):
            yield path  # It then fails as a source, and is not passed over in silence.


def _is_recording(path: Path) -> bool:
    return path.suffix.lower() in _VOLTAGE or (is_video(path) and not is_still(path))
