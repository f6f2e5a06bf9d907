"""The tables of an NWB file: the subject, trials, intervals, stimuli and events."""

import re
from collections.abc import Iterator
from functools import partial
from typing import Any

import pandas as pd
from hdmf.common import DynamicTable
from pynwb import NWBFile
from pynwb.epoch import TimeIntervals
from pynwb.file import Subject

from rig._contracts import censored_trials, trackers_of
from rig._export._facts import iso_age, shown_stimuli
from rig._export._nwb_columns import Record, Records, column_name, safe_name, table_of
from rig._export._nwb_copies import Copies
from rig._files import storable
from rig._session import Session, flat_columns, pieces

_ANY_AGE = "P0D/"  # NWB requires an age, and has this open range for one that is not known.
_SEXES = {"m": "M", "male": "M", "f": "F", "female": "F"}
_TRIAL_COLUMNS = {
    "trial": "Its number in the session",
    "status": "complete if it ran to its end",
    "faults": "What went wrong during it, as a JSON list",
    "excluded": "Whether the operator left it out of analyses",
}
_LOG_COLUMNS = {"time_s": "When", "type": "What kind of record", "record": "All of it, as JSON"}
_TIMES = {"start_s": "start_time", "end_s": "stop_time"}


def module(nwb: NWBFile, name: str) -> Any:
    if name not in nwb.processing:
        about = {
            "behavior": "What was tracked in the cameras' frames",
            "misc": "Everything else that the rig logged",
        }
        nwb.create_processing_module(name, about[name])
    return nwb.processing[name]


def subject_of(session: Session) -> Subject:
    animal = {key: storable(value) for key, value in session.manifest["animal"].items() if value}
    species = animal.get("species", "").capitalize().replace("Zebrafish", "Danio rerio")
    stated = "; ".join(f"{key}: {value}" for key, value in animal.items())
    return Subject(
        subject_id=re.sub(r"[/\\]", "-", animal.get("id") or storable(session.path.resolve().name)),
        species=species or None,
        age=iso_age(animal.get("age")) or _ANY_AGE,
        sex=_SEXES.get(animal.get("sex", "").lower(), "U"),
        genotype=animal.get("genotype"),
        description="SIMULATED. " * session.simulated + (stated or "No details were entered."),
    )


def interval_streams(session: Session) -> dict[str, str]:
    """Those that become tables of intervals, with what each holds."""
    kinds = trackers_of(session)
    return {n: what for kind in kinds for n, what in kind.intervals.items() if n in session.streams}


def add_tables(nwb: NWBFile, session: Session, copies: Copies) -> None:
    intervals, trials = partial(_intervals, session.duration_s, copies), censored_trials(session)
    if trials:
        nwb.trials = intervals("trials", "Each trial that began", lambda: trials, _TRIAL_COLUMNS)
    tables = [
        intervals(name, what, partial(_stream_records, session, name), session.columns(name))
        for name, what in interval_streams(session).items()
    ]
    about = {"type": "The kind of stimulus", "command": "Its number in display_command"}
    tables.append(intervals("stimuli", "What was displayed", partial(_stimuli, session), about))
    for table in tables:
        if table is not None:
            nwb.add_time_intervals(table)
    for name in sorted({file.stem for file in session.path.glob("[!.]*.jsonl")} - {"stimuli"}):
        if log := table_of(partial(_log_records, session, name), _LOG_COLUMNS, copies, column_name):
            table = DynamicTable(name=safe_name(name), description=f"The log of {name}", **log)
            module(nwb, "misc").add(table)


def _stream_records(session: Session, name: str) -> Iterator[Any]:
    for piece in pieces(session.array(name)):
        table = pd.DataFrame(flat_columns(piece))
        for kind in trackers_of(session):
            table = kind.table(session, name, table)
        keys = list(table)
        yield from (dict(zip(keys, row, strict=True)) for row in table.itertuples(False, None))


def _stimuli(session: Session) -> Iterator[Record]:
    return ((shown.pop("fields") or {}) | shown for shown in shown_stimuli(session))


def _log_records(session: Session, name: str) -> Iterator[Record]:
    return ({"time_s": r["time_s"], "type": r["type"], "record": r} for r in session.log(name))


def _intervals(
    end_s: float, copies: Copies, name: str, description: str, records: Records, about: Record
) -> TimeIntervals | None:
    """One that never ended lasts to `end_s`."""

    def timed() -> Iterator[Record]:
        for row in records():
            times = {"start_s": float(row["start_s"]), "end_s": float(row["end_s"] or end_s)}
            yield {**times, **row, **times}  # They come first.

    def named(key: str) -> str:
        return _TIMES.get(key) or column_name(key, (*_TIMES.values(), "tags", "timeseries"))

    about = {**about, "start_s": "Its start, in s", "end_s": "Its end, in s"}
    table = table_of(timed, about, copies, named)
    return TimeIntervals(name=name, description=description, **table) if table else None
