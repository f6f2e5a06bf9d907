"""The small parts of an NWB file: the subject, trials, intervals, stimuli and events."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from hdmf.common import DynamicTable, VectorData
from pynwb import NWBFile
from pynwb.epoch import TimeIntervals
from pynwb.file import Subject

from rig._contracts import censored_trials, trackers_of
from rig._export._facts import iso_age, shown_stimuli
from rig._files import dumps, plain, storable
from rig._session import Session

Record = Mapping[str, Any]

_ANY_AGE = "P0D/"  # NWB requires an age, and has this open range for one that is not known.
_SEXES = {"m": "M", "male": "M", "f": "F", "female": "F"}
_TRIAL_COLUMNS = {
    "trial": "Its number in the session",
    "status": "complete if it ran to its end",
    "faults": "What went wrong during it, as a JSON list",
    "excluded": "Whether the operator left it out of analyses",
}


def safe_name(name: str) -> str:
    return re.sub(r"\W", "_", name) or "_"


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


def add_tables(nwb: NWBFile, session: Session) -> None:
    end_s = session.duration_s
    if trials := censored_trials(session):
        nwb.trials = _intervals("trials", "Each trial that began", trials, _TRIAL_COLUMNS, end_s)
    for name, what in interval_streams(session).items():
        if len(table := session.table(name)):
            for kind in trackers_of(session):
                table = kind.table(session, name, table)
            records = table.to_dict("records")
            nwb.add_time_intervals(_intervals(name, what, records, session.columns(name), end_s))
    if stimuli := shown_stimuli(session):
        about = {"type": "The kind of stimulus", "command": "Its number in display_command"}
        rows = [(shown.pop("fields") or {}) | shown for shown in stimuli]
        nwb.add_time_intervals(_intervals("stimuli", "What was displayed", rows, about, end_s))
    for name in sorted({file.stem for file in session.path.glob("[!.]*.jsonl")} - {"stimuli"}):
        rows = [{"time_s": r["time_s"], "type": r["type"], "record": r} for r in session.log(name)]
        if rows:
            about = {
                "time_s": "When",
                "type": "What kind of record",
                "record": "All of it, as JSON",
            }
            columns = _columns(rows, about)
            table = DynamicTable(
                name=safe_name(name), description=f"The log of {name}", columns=columns
            )
            module(nwb, "misc").add(table)


def _intervals(
    name: str, description: str, rows: Sequence[Record], about: Record, end_s: float
) -> TimeIntervals:
    """One that never ended lasts to `end_s`."""
    times = [
        {"start_time": float(row["start_s"]), "stop_time": float(row["end_s"] or end_s)}
        for row in rows
    ]
    rest = [{k: v for k, v in row.items() if k not in ("start_s", "end_s")} for row in rows]
    columns = _columns(times, {"start_time": "Its start, in s", "stop_time": "Its end, in s"})
    columns += _columns(rest, about, taken=("start_time", "stop_time", "tags", "timeseries"))
    return TimeIntervals(name=name, description=description, columns=columns)


def _columns(rows: Sequence[Record], about: Record, taken: Sequence[str] = ()) -> list[VectorData]:
    columns = []
    for key in dict.fromkeys(key for row in rows for key in row):
        name = safe_name(key)
        clashes = name in taken or name in ("id", "name") or hasattr(DynamicTable, name)
        columns.append(
            VectorData(
                name=f"{name}_value" if clashes else name,
                description=about.get(key, f"{key}, in the unit that ends its name, if any"),
                data=_typed([plain(row.get(key)) for row in rows]),
            )
        )
    return columns


def _typed(values: list[Any]) -> Any:
    """A column has one type: a missing number is NaN, missing text is empty, the rest is JSON."""
    if all(isinstance(value, int) and abs(value) < 2**63 for value in values):
        return np.array(values)
    if all(value is None or isinstance(value, int | float) for value in values):
        return np.array([math.nan if value is None else value for value in values], float)
    return [storable(v or "") if v is None or isinstance(v, str) else dumps(v) for v in values]
