"""The sessions in a folder."""

import contextlib
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from analysis import InputError
from rig._contracts import studies
from rig._session import Session, is_session, open_session


@dataclass(frozen=True)
class Entry:
    path: Path
    created: str = ""
    protocol: str = ""
    animal: str = ""
    cell: str = ""
    source: str = ""
    status: str = "damaged"
    trials: int = 0
    duration_s: float = 0.0
    resumable: bool = False
    message: str = ""
    notebook: tuple[tuple[str, str], ...] = ()  # Every field about the animal.


def session_folders(folder: Path, depth: int = 2) -> list[Path]:
    found = []
    with contextlib.suppress(OSError):
        for path in sorted(folder.iterdir()):
            with contextlib.suppress(OSError):
                if is_session(path):
                    found.append(path)
                elif depth > 1 and path.is_dir() and not path.name.startswith("."):
                    found += session_folders(path, depth - 1)
    return found


def catalogue(folders: Iterable[Path], progress: Callable[[float], object] = bool) -> list[Entry]:
    """Newest first. A session that cannot be read is listed, with the reason."""
    entries, paths = [], [path for folder in folders for path in session_folders(folder)]
    for done, path in enumerate(paths):
        progress(done / len(paths))
        try:
            entries.append(_entry(open_session(path)))
        except InputError as error:
            entries.append(Entry(path, protocol=path.name, message=str(error)))
    return sorted(entries, key=lambda entry: entry.created, reverse=True)


def source_word(session: Session) -> str:
    kind = "simulation" if session.simulated else "rig"
    replayed = session.manifest.get("mode") == "replay"
    return ("simulated replay" if session.simulated else "replay") if replayed else kind


def is_resumable(session: Session) -> bool:
    begun = max((trial["trial"] for trial in session.trials), default=0)
    left = begun < len(session.manifest.get("planned_trials") or ())
    return session.manifest.get("mode") == "run" and session.status != "complete" and left


def same_day(session: Session) -> list[Path]:
    """The runs beside it of its day and experiment. Simulated and real ones are never mixed."""

    def kind(one: Session) -> tuple[str, bool, Any]:
        protocol = one.manifest["protocol"]
        families = (study.family(protocol) for study in studies())
        experiment = next(filter(None, families), protocol.get("experiment"))
        return str(one.manifest.get("created"))[:10], one.simulated, experiment

    source = session.manifest.get("source")
    if isinstance(source, str) and is_session(Path(source)):  # It stands in for its source.
        session = open_session(source)
    found = []
    for path in session_folders(session.path.parent, 1):
        with contextlib.suppress(InputError):
            other = open_session(path)
            if other.manifest.get("mode") == "run" and kind(other) == kind(session):
                found.append(path)
    return [path for path in found if path.resolve() != session.path.resolve()]


def _entry(session: Session) -> Entry:
    manifest = session.manifest
    return Entry(
        session.path,
        str(manifest.get("created", ""))[:19].replace("T", " "),
        str(manifest.get("name") or ""),
        str(manifest["animal"].get("id", "")),
        str(manifest["animal"].get("cell", "")),
        source_word(session),
        session.status,
        len(session.trials),
        session.duration_s,
        is_resumable(session),
        str(session.log("events")[-1].get("message") or "") if session.finished else "",
        tuple((key, str(value)) for key, value in manifest["animal"].items() if value),
    )
