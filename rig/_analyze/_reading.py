"""Reads every input, or takes it from the cache, and accounts for each in the report."""

from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from analysis import InputError
from analysis._settings import Settings
from rig._analyze._groups import Share, too_many
from rig._analyze._inputs import Input, is_plain_folder
from rig._analyze._labelling import Grouping
from rig._analyze._labels import MOST_GROUPS, Label
from rig._analyze._source import Source
from rig._analyze._subject import find_subject
from rig._batch import Work, WorkerDiedError, fingerprint, load_cached, prune_cache, store_cached
from rig._files.tables import TableFormat, UnrelatedInputError
from rig._report import Report
from rig._stytra import files_beside


@dataclass(frozen=True)
class Task:
    subject: str
    input: Input
    settings: Settings
    form: TableFormat
    grouping: Grouping


@dataclass(frozen=True)
class Outcome:
    part: Any
    simulated: bool
    quality: dict[str, Any]
    warnings: list[str]
    labels: dict[str, Label]
    shares: dict[str, Share]
    """By group."""


def read_all(
    tasks: list[Task], others: Sequence[Path], work: Work, redo: bool
) -> tuple[list[Outcome | Exception], set[int]]:
    keys, outcomes = [], []
    for index, task in enumerate(tasks):
        work.step("Looking for finished inputs", index, len(tasks))
        recipe: tuple[Any, ...] = (
            task.subject,
            task.input.name,
            task.settings.model_dump_json(),
            task.form,
        )
        recipe += (repr(task.grouping),)
        paths = [task.input.path, *files_beside(task.input.path), *others]
        keys.append(fingerprint(paths, *recipe))
        outcomes.append(None if redo else load_cached(keys[-1]))
    left = [index for index, outcome in enumerate(outcomes) if outcome is None]
    with closing(work.each(_read, [tasks[index] for index in left], "Reading inputs")) as finished:
        for place, outcome in finished:
            outcomes[left[place]] = outcome
            if isinstance(outcome, Outcome):
                store_cached(keys[left[place]], outcome)
    prune_cache()
    return [o for o in outcomes if o is not None], set(range(len(tasks))) - set(left)


def _read(task: Task) -> Outcome:
    path, subject = task.input.path, find_subject(task.subject)
    if not path.exists():
        raise InputError(f"{path} does not exist. Check the path.")
    if is_plain_folder(path, subject.claims):
        raise InputError(f"{path} holds no session or table that can be read. Check the folder.")

    def read(only: str | None) -> tuple[Source, Share]:
        source = Source(path, task.input.name, task.form, task.grouping, only)
        part = subject.read(source, task.settings)
        return source, Share(source.name, part, source.labelling.named)

    source, whole = read(None)
    groups = source.labelling.finish()
    if len({*groups} - {""}) > MOST_GROUPS:
        raise too_many(task.grouping.by)
    shares = {group: whole if len(groups) == 1 else read(group)[1] for group in groups}
    labels = source.labelling.labels
    return Outcome(whole.part, source.simulated, source.quality, source.warnings, labels, shares)


def note(report: Report, item: Input, outcome: Outcome | Exception) -> dict[str, Any]:
    """Enters an input in the report's account of quality, and returns its entry for the JSON."""
    message, quality = None, {}
    if isinstance(outcome, Outcome):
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


def nothing_usable(listed: list[dict[str, Any]]) -> str:
    messages = [row["message"] for row in sorted(listed, key=lambda row: row["status"])]
    if len(messages) == 1:
        return str(messages[0])
    return "\n".join([f"None of the {len(messages)} inputs can be used:", *messages[:10]])
