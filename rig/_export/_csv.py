"""A session as a folder of CSV tables."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from analysis import InputError
from rig._contracts import censored_trials, trackers_of
from rig._export._formats import Progress, refuse_existing
from rig._files.tables import write_csv
from rig._session import Session, describe_correction, flat_columns
from rig._stations import LEVELS, output_names

_CHUNK_ROWS = 100_000
_TOO_LARGE_FOR_TEXT = {"voltage", "voltage_blocks"}


def export(session: Session, out: Path, progress: Progress) -> list[Path]:
    """A table for the trials, notes, animal and each stream but raw voltage, which NWB takes."""
    streams = [name for name in session.streams if name not in _TOO_LARGE_FOR_TEXT]
    small = {"trials": _trials(session), "notes": _notes(session), "animal": _animal(session)}
    tables = {name: iter([table]) for name, table in small.items() if len(table)}
    tables |= {name: _chunks(session, name) for name in streams}
    files = [out / f"{name}.csv" for name in tables]
    if out.is_file():
        raise InputError(f"{out} is a file. A CSV export needs a folder.")
    refuse_existing(files, "folder")
    out.mkdir(parents=True, exist_ok=True)
    total, done = 1 + sum(len(session.array(name)) for name in streams), 0
    try:
        for file, chunks in zip(files, tables.values(), strict=True):
            for index, chunk in enumerate(chunks):
                marked = chunk.assign(simulated=True) if session.simulated else chunk
                write_csv(marked, file, append=index > 0)
                done += len(chunk)
                progress(min(done / total, 1.0))
    except BaseException:
        for file in files:
            file.unlink(missing_ok=True)
        raise
    return files


def _chunks(session: Session, name: str) -> Iterator[pd.DataFrame]:
    rows = session.array(name)
    for first in range(0, max(len(rows), 1), _CHUNK_ROWS):
        chunk = pd.DataFrame(flat_columns(rows[first : first + _CHUNK_ROWS]))
        for kind in trackers_of(session):
            chunk = kind.table(session, name, chunk)
        if name == LEVELS:
            chunk["name"] = chunk["output"].map(dict(enumerate(output_names(session))))
        yield chunk


def _trials(session: Session) -> pd.DataFrame:
    fish = {"fish": session.manifest["animal"].get("id") or session.path.resolve().name}
    rows = [
        fish | t | {"faults": " ".join(map(str, t["faults"]))} for t in censored_trials(session)
    ]
    return pd.DataFrame(rows)


def _animal(session: Session) -> pd.DataFrame:
    animal = session.manifest["animal"]
    return pd.DataFrame([animal] if animal else [])


def _notes(session: Session) -> pd.DataFrame:
    notes = [
        note if note["type"] == "note" else note | {"text": describe_correction(note)}
        for note in session.log("annotations")
        if note["type"] in ("note", "correction")
    ]
    return pd.DataFrame(notes, columns=["time_s", "written", "text"])
