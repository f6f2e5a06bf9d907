"""From the inputs to a filled report: all of them pooled, and with --by each group too."""

import os
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from analysis import InputError
from rig._analyze._animal_sheet import read_sheet
from rig._analyze._contrasts import Comparison
from rig._analyze._group_report import report_groups
from rig._analyze._groups import Group, analysed_groups, check_labels
from rig._analyze._inputs import expand
from rig._analyze._labelling import Grouping
from rig._analyze._labels import merged, mixed
from rig._analyze._nesting import report_animals
from rig._analyze._parameters import describe, settings_from
from rig._analyze._reading import Outcome, Task, note, nothing_usable, read_all
from rig._analyze._subject import find_subject
from rig._batch import Work
from rig._files.tables import TableFormat, key
from rig._report import Report, style

PathLike = str | os.PathLike[str]


@dataclass(frozen=True)
class Grouped:
    """The options of the command that make groups."""

    by: tuple[str, ...] = ()
    animals: PathLike | None = None
    control: str | None = None
    paired: bool | None = None


def columns_of(by: str | Sequence[str] | None) -> tuple[str, ...]:
    names = by.split(",") if isinstance(by, str) else by or ()
    if not all(map(key, names)):
        raise InputError("--by needs the name of a column, as in --by genotype.")
    return tuple({key(name): name.strip() for name in names}.values())


def analysed(
    subject: str,
    inputs: Iterable[PathLike],
    parameters: Mapping[str, Any],
    form: TableFormat,
    grouped: Grouped,
    work: Work,
    redo: bool = False,
) -> tuple[Report, list[Group]]:
    """The report, not yet written, and the groups if there are any."""
    chosen = find_subject(subject)
    settings = settings_from(chosen.settings, parameters)
    if not grouped.by and (grouped.control is not None or grouped.paired is not None):
        raise InputError("--control, --paired and --unpaired are for groups. Add --by COLUMN.")
    confidence = getattr(settings, "confidence", 0.95)
    report = Report(chosen.title, chosen.replicate, confidence)
    given = {k: ", ".join(v) if k == "by" else v for k, v in (vars(form) | vars(grouped)).items()}
    report.parameters = describe(settings)
    report.parameters += [
        (k, v, f"Given as --{k}.") for k, v in given.items() if v not in (None, "")
    ]
    animals = None if grouped.animals is None else Path(grouped.animals).resolve()
    sheet = (
        read_sheet(animals, chosen.replicate, form, report.warn, grouped.by) if animals else None
    )
    grouping = Grouping(chosen.replicate, grouped.by, sheet, grouped.paired)

    found = [i for i in expand(inputs, chosen.claims) if not (i.found and i.path == animals)]
    tasks = [Task(subject, item, settings, form, grouping) for item in found]
    outcomes, reused = read_all(tasks, chosen.depends_on(settings), work, redo)
    listed = [note(report, item, outcome) for item, outcome in zip(found, outcomes, strict=True)]
    usable = [outcome for outcome in outcomes if isinstance(outcome, Outcome)]
    if not usable:
        raise InputError(nothing_usable(listed))
    labels = merged(outcome.labels for outcome in usable)
    check_labels(grouping, labels)
    if len({outcome.simulated for outcome in usable}) > 1:
        report.warn("Simulated and real inputs are pooled here. Analyse them apart.")
    tables = ({n for share in own.shares.values() for n in share.named} for own in usable)
    if sheet and not chosen.same_names(settings) and (names := sheet.ambiguous(tables)):
        report.warn(
            f"Names such as {names[0]!r} occur in several tables, and the sheet of animals gives "
            "them all the same labels. If they are different animals, add a column `input` to it."
        )
    pooled = mixed(labels, [*chosen.apart, *grouped.by])
    for label in pooled:
        report.warn(
            f"Data that differ in {label.name} ({label.listed()}) are pooled. To compare them, use "
            f"--by {','.join([*grouped.by, label.name])}."
        )

    def analyse(parts: list[Any], into: Report | None = None) -> Report:
        into = into or Report(chosen.title, chosen.replicate, confidence)
        chosen.report(into, parts, settings, work)
        report_animals(into)
        return into

    with style():
        work.step("Analysing")
        shares, groups = defaultdict(list), []
        for name, share in (pair for outcome in usable for pair in outcome.shares.items()):
            shares[name].append(share)
        if grouped.by:
            named = [labels[key(name)] for name in grouped.by]
            groups = analysed_groups(shares, named, grouped.control, analyse, report)
        of_inputs = len(report.warnings)
        analyse([outcome.part for outcome in usable], report)
        if groups:
            report.warnings[of_inputs:] = [
                w if all(w in g.report.warnings for g in groups) else f"All groups pooled: {w}"
                for w in report.warnings[of_inputs:]
            ]
            distinct = {
                name
                for g in groups
                if g.report.measured.labels
                for name in g.report.measured.frame.index
            }
            if grouped.paired and "" not in shares and len(report.measured.frame) > len(distinct):
                report.warn(
                    f"The pooled results count a {chosen.replicate} once for each input that it is "
                    "in, so their intervals are too narrow. Rely on each group's own."
                )
            same, control = chosen.same_names(settings), grouped.control is not None
            report_groups(
                report, groups, Comparison(grouped.by, grouped.paired, same, control, confidence)
            )
    report.result |= {
        "simulated": report.simulated,
        "findings": report.findings,
        "warnings": report.warnings,
        "pooled_over": [label.name for label in pooled],
        "inputs": [row | {"reused": index in reused} for index, row in enumerate(listed)],
        "parameters": settings.model_dump(mode="json"),
    }
    return report, groups
