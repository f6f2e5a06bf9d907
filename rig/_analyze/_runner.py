"""The batch runner: reads every input, then writes one report."""

import os
import threading
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from analysis import InputError
from rig._analyze._pooling import Grouped, PathLike, analysed, columns_of
from rig._analyze._subject import find_subject
from rig._batch import Progress, Work
from rig._contracts import part_names
from rig._files import dated_folder, home, plain
from rig._files.tables import TableFormat
from rig._report import REPORT_NAME, check_folder, write_report
from rig._session import open_session

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Analysis:
    """A finished analysis."""

    report: Path
    """The HTML file. The figures and tables are in folders beside it."""
    result: dict[str, Any]
    """What `fishrig analyze --json` prints."""
    tables: "dict[str, pd.DataFrame]" = field(repr=False)
    """The report's tables, by name."""


def analyze(
    subject: str,
    inputs: PathLike | Iterable[PathLike],
    out: PathLike | None = None,
    *,
    parameters: Mapping[str, Any] | None = None,
    jobs: int = 1,
    cluster: str | None = None,
    redo: bool = False,
    encoding: str | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    progress: Progress | None = None,
    cancel: threading.Event | None = None,
    by: str | Sequence[str] | None = None,
    animals: PathLike | None = None,
    control: str | None = None,
    paired: bool | None = None,
) -> Analysis:
    """Does what `fishrig analyze SUBJECT INPUT... --out OUT` does. `parameters` is its --set.

    An input that fails is listed in `result["inputs"]` and the rest are used. If none can be used,
    the error is an `InputError`. With `jobs` above 1, a script needs a `__main__` guard.
    """
    folder = (dated_folder(home() / "reports", subject) if out is None else Path(out)).resolve()
    check_folder(folder)
    work = Work(jobs, cluster, progress, cancel)
    paths = [inputs] if isinstance(inputs, str | os.PathLike) else inputs
    form = TableFormat(encoding, sheet, decimal)
    grouped = Grouped(columns_of(by), animals, control, paired)
    report, _ = analysed(subject, paths, parameters or {}, form, grouped, work, redo)
    report.result = plain(report.result | {"report": folder / REPORT_NAME})
    work.step("Writing the report")
    tables = {item.name: item.frame for item in report.items if item.frame is not None}
    return Analysis(write_report(report, folder), report.result, tables)


def report_sessions(
    sessions: Sequence[PathLike], out: PathLike | None = None, **options: Any
) -> Analysis:
    """Analyses sessions with the subject that fits their experiment. Options are `analyze`'s."""
    return analyze(common_subject(sessions), sessions, out, **options)


def common_subject(sessions: Sequence[PathLike]) -> str:
    subjects = {subject_for(Path(path)) for path in sessions}
    if len(subjects) != 1:
        raise InputError("Choose one or more sessions of the same kind of experiment.")
    return subjects.pop()


def subject_for(path: Path) -> str:
    session = open_session(path)
    experiment = session.manifest["protocol"].get("experiment")
    subjects = {name: find_subject(name) for name in part_names("analyze")}
    for name, subject in subjects.items():
        if experiment in subject.experiments:
            return name
    for name, subject in reversed(subjects.items()):
        if {*subject.streams} & {*session.streams}:
            return name
    raise InputError(f"No analysis fits {path}. Export it as CSV to see its data.")
