"""`--by`: analyses each group alone, and sets the groups side by side."""

import difflib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from analysis import InputError
from rig._analyze._labelling import Grouping
from rig._analyze._labels import MOST_GROUPS, Label, in_order, level
from rig._files.tables import key
from rig._report import Report


@dataclass(frozen=True)
class Share:
    """What one input holds of one group."""

    input: str
    part: Any
    named: set[str]
    """The replicates that its tables name."""


@dataclass(frozen=True)
class Group:
    name: str
    title: str
    """Its name in a sentence, where a bare number would not say what it is."""
    levels: list[str]
    """Its value of each label of --by."""
    shares: list[Share]
    report: Report


def check_labels(grouping: Grouping, labels: Mapping[str, Label]) -> None:
    for name in grouping.by:
        if key(name) not in labels:
            known = [label.name for label in labels.values()]
            close = difflib.get_close_matches(name, known, 1)
            varied = [label.name for label in labels.values() if len(label.values) > 1]
            raise InputError(
                f"No input has a column, notebook field or factor {name!r}."
                + (f" Did you mean {close[0]}?" if close else "")
                + (f" They differ in: {', '.join(varied[:20])}." if varied else "")
                + " A sheet of animals, given with --animals, can add it."
            )


def too_many(by: Sequence[str]) -> InputError:
    return InputError(
        f"{' and '.join(by)} has over {MOST_GROUPS} values, which are too many groups to compare. "
        "Add a column that sorts them into a few."
    )


def analysed_groups(
    shares: Mapping[str, list[Share]],
    labels: Sequence[Label],
    control: str | None,
    analyse: Callable[[list[Any]], Report],
    report: Report,
) -> list[Group]:
    """The control first. `labels` are those of --by, and `report` hears what was left out."""
    by = " and ".join(label.name for label in labels)
    names = {
        group: ", ".join(label.shown(v) for label, v in zip(labels, group.split("\n"), strict=True))
        for group in in_order(shares)
        if group
    }
    if len(names) > MOST_GROUPS:
        raise too_many([by])
    if len(names) < 2:
        has = f"only the value {next(iter(names.values()))!r}" if names else "no value"
        raise InputError(
            f"{by} has {has} in these inputs, so there is nothing to compare. Add the other "
            "group's inputs, check the names in the sheet of animals, or leave out --by."
        )
    if control is not None:
        wanted = "\n".join(map(level, control.split(",") if len(labels) > 1 else [control]))
        if wanted not in names:
            raise InputError(f"No group is {control!r}. Choose from: {'; '.join(names.values())}.")
        names = {wanted: names[wanted]} | names
    _warn_of_labels(shares.get("", []), labels, by, report)
    groups = []
    for group, name in names.items():
        try:
            own = analyse([share.part for share in shares[group]])
        except InputError as error:
            raise InputError(f"The group {name!r} cannot be analysed alone. {error}") from None
        title = name if any(map(str.isalpha, name)) else f"{by} {name}"
        groups.append(Group(name, title, group.split("\n"), shares[group], own))
    return groups


def _warn_of_labels(missing: list[Share], labels: Sequence[Label], by: str, report: Report) -> None:
    if missing:
        who = [name for share in missing for name in sorted(share.named) or [share.input]]
        report.warn(
            f"Data with no {by} are in no group, and are in the pooled results only: those of "
            f"{', '.join(who[:8])}{f' and {len(who) - 8} more' * (len(who) > 8)}."
        )
    for label in labels:
        for value, spellings in label.values.items():
            if value and len(spellings) > 1:
                report.warn(f"In {label.name}, {' and '.join(map(repr, spellings))} are one group.")
