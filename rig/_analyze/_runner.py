"""The batch runner: reads every input, then writes one report."""

import os
import threading
from collections.abc import Iterable, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

from analysis import InputError
from analysis._settings import Settings
from rig._analyze._inputs import Input, expand, is_plain_folder
from rig._analyze._parameters import describe, settings_from
from rig._analyze._subject import Source, find_subject
from rig._batch import (
    Progress,
    Work,
    WorkerDiedError,
    fingerprint,
    load_cached,
    prune_cache,
    store_cached,
)
from rig._contracts import part_names
from rig._files import home, plain
from rig._files.tables import TableFormat, UnrelatedInputError
from rig._report import REPORT_NAME, Report, check_folder, style, write_report
from rig._session import open_session
from rig._stytra import files_beside

if TYPE_CHECKING:
    import pandas as pd

PathLike = str | os.PathLike[str]


@dataclass(frozen=True)
class Analysis:
    """A finished analysis."""

    report: Path
    """The HTML file. The figures and tables are in folders beside it."""
    result: dict[str, Any]
    """What `fishrig analyze --json` prints."""
    tables: "dict[str, pd.DataFrame]" = field(repr=False)
    """The report's tables, by name."""


@dataclass(frozen=True)
class _Task:
    subject: str
    input: Input
    settings: Settings
    form: TableFormat


@dataclass(frozen=True)
class _Outcome:
    part: Any
    simulated: bool
    quality: dict[str, Any]
    warnings: list[str]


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
) -> Analysis:
    """Does what `fishrig analyze SUBJECT INPUT... --out OUT` does. `parameters` is its --set.

    An input that fails is listed in `result["inputs"]` and the rest are used. If none can be used,
    the error is an `InputError`. With `jobs` above 1, a script needs a `__main__` guard.
    """
    chosen = find_subject(subject)
    settings = settings_from(chosen.settings, parameters or {})
    form = TableFormat(encoding, sheet, decimal)
    work = Work(jobs, cluster, progress, cancel)
    folder = (_new_folder(subject) if out is None else Path(out)).resolve()
    check_folder(folder)
    found = expand([inputs] if isinstance(inputs, str | os.PathLike) else inputs, chosen.claims)
    tasks = [_Task(subject, item, settings, form) for item in found]
    outcomes, reused = _read_all(tasks, chosen.depends_on(settings), work, redo)

    report = Report(chosen.title)
    report.parameters = describe(settings)
    report.parameters += [(k, v, f"Given as --{k}.") for k, v in vars(form).items() if v]
    listed = [_note(report, item, outcome) for item, outcome in zip(found, outcomes, strict=True)]
    usable = [outcome for outcome in outcomes if isinstance(outcome, _Outcome)]
    if not usable:
        raise InputError(_nothing_usable(listed))
    if len({outcome.simulated for outcome in usable}) > 1:
        report.warn("Simulated and real inputs are pooled here. Analyse them apart.")
    with style():
        work.step("Analysing")
        chosen.report(report, [outcome.part for outcome in usable], settings, work)
    report.result = plain(
        report.result
        | {
            "simulated": report.simulated,
            "report": folder / REPORT_NAME,
            "findings": report.findings,
            "warnings": report.warnings,
            "inputs": [row | {"reused": index in reused} for index, row in enumerate(listed)],
            "parameters": settings.model_dump(mode="json"),
        }
    )
    work.step("Writing the report")
    tables = {item.name: item.frame for item in report.items if item.frame is not None}
    return Analysis(write_report(report, folder), report.result, tables)


def report_sessions(
    sessions: Sequence[PathLike],
    out: PathLike | None = None,
    *,
    progress: Progress | None = None,
    cancel: threading.Event | None = None,
    jobs: int = 1,
) -> Analysis:
    """Analyses sessions with the subject that fits their experiment."""
    subjects = {subject_for(Path(path)) for path in sessions}
    if len(subjects) != 1:
        raise InputError("Choose one or more sessions of the same kind of experiment.")
    return analyze(subjects.pop(), sessions, out, jobs=jobs, progress=progress, cancel=cancel)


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


def _read_all(
    tasks: list[_Task], others: Sequence[Path], work: Work, redo: bool
) -> tuple[list[_Outcome | Exception], set[int]]:
    keys, outcomes = [], []
    for index, task in enumerate(tasks):
        work.step("Looking for finished inputs", index, len(tasks))
        recipe = (task.subject, task.input.name, task.settings.model_dump_json(), task.form)
        paths = [task.input.path, *files_beside(task.input.path), *others]
        keys.append(fingerprint(paths, *recipe))
        outcomes.append(None if redo else load_cached(keys[-1]))
    left = [index for index, outcome in enumerate(outcomes) if outcome is None]
    with closing(work.each(_read, [tasks[index] for index in left], "Reading inputs")) as finished:
        for place, outcome in finished:
            outcomes[left[place]] = outcome
            if isinstance(outcome, _Outcome):
                store_cached(keys[left[place]], outcome)
    prune_cache()
    return [o for o in outcomes if o is not None], set(range(len(tasks))) - set(left)


def _read(task: _Task) -> _Outcome:
    path, subject = task.input.path, find_subject(task.subject)
    if not path.exists():
        raise InputError(f"{path} does not exist. Check the path.")
    if is_plain_folder(path, subject.claims):
        raise InputError(f"{path} holds no session or table that can be read. Check the folder.")
    source = Source(path, task.input.name, task.form)
    part = subject.read(source, task.settings)
    return _Outcome(part, source.simulated, source.quality, source.warnings)


def _note(report: Report, item: Input, outcome: _Outcome | Exception) -> dict[str, Any]:
    """Enters an input in the report's account of quality, and returns its entry for the JSON."""
    message, quality = None, {}
    if isinstance(outcome, _Outcome):
        status, quality = "done", outcome.quality | {"simulated": outcome.simulated}
        report.simulated |= outcome.simulated
        warnings = outcome.warnings
    else:
        status = "skipped" if item.found and isinstance(outcome, UnrelatedInputError) else "failed"
        message = str(outcome)
        if not isinstance(outcome, InputError):
            kind = "" if isinstance(outcome, WorkerDiedError) else f"{type(outcome).__name__}: "
            message = f"{item.path} could not be analysed. {kind}{outcome}"
        warnings = [f"{status.capitalize()}: {message}"]
    for warning in warnings:
        report.warn(warning)
    report.inputs.append({"input": item.name, "status": status} | quality)
    return {"path": item.path, "status": status, "message": message} | quality


def _nothing_usable(listed: list[dict[str, Any]]) -> str:
    messages = [row["message"] for row in sorted(listed, key=lambda row: row["status"])]
    if len(messages) == 1:
        return str(messages[0])
    return "\n".join([f"None of the {len(messages)} inputs can be used:", *messages[:10]])


def _new_folder(subject: str) -> Path:
    stem = f"{datetime.now():%Y-%m-%d_%H%M%S}_{subject}"
    folder, number = home() / "reports" / stem, 1
    while folder.exists():
        number += 1
        folder = folder.with_name(f"{stem}_{number}")
    return folder
