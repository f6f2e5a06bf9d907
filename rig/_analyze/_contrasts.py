"""The contrasts between groups, in every measure that the subject gives for each replicate."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from analysis import InputError, _stats
from rig._analyze._groups import Group
from rig._analyze._labels import INNATE
from rig._analyze._nesting import is_nested, over_animals
from rig._files.tables import key
from rig._report import Report


@dataclass(frozen=True)
class Comparison:
    by: tuple[str, ...]
    paired: bool | None
    """None leaves it to the names."""
    same_names: bool
    """A name in two tables is one animal."""
    against_control: bool
    confidence: float


def contrasts(groups: Sequence[Group], how: Comparison, report: Report) -> list[dict[str, Any]]:
    """A row for each pair of groups and each measure that both have."""
    measured = [group for group in groups if group.report.measured.labels]
    if report.replicate == "cell" and not all(
        g.report.measured.animals.get(cell)
        for g in measured
        for cell in g.report.measured.frame.index
    ):
        report.warn(
            "Cells whose animal is not given count as independent. If some share an animal, the "
            "intervals are too narrow: add a column `fish` to the table or to a sheet of cells."
        )
    pairs = list(itertools.combinations(measured, 2))
    rows = []
    for first, second in (p for p in pairs if p[0] is groups[0] or not how.against_control):
        paired = _pairing(first, second, how, report)
        one, two = first.report.measured, second.report.measured
        factors = {name for name in one.design if key(name) not in map(key, how.by)}
        if any(one.design[name] != two.design.get(name) for name in factors):
            report.warn(
                f"{first.title} and {second.title} were not shown the same conditions, so a "
                "difference between them may come from the stimuli."
            )
        for measure in (name for name in one.labels if name in two.labels):
            found = _stats.contrast(one.frame[measure], two.frame[measure], paired)
            constant = found.difference.value == 0 and math.isnan(found.difference.error)
            if min(found.n) and not (constant and measure != next(iter(one.labels))):
                row = {"measure": measure, "groups": [first.name, second.name]}
                pair = first, second
                if is_nested(one) or is_nested(two):
                    rows.append(row | _of_animals(found, measure, pair, how, report))
                else:
                    rows.append(row | _described(found, measure, pair, how, report.replicate))
    for row, corrected in zip(rows, _stats.holm([row["p"] for row in rows]), strict=True):
        row["p_holm"] = corrected
    return rows


def sentence(
    row: dict[str, Any], label: str, titles: Mapping[str, str], confidence: float, tests: int
) -> str:
    first, second = (titles[name] for name in row["groups"])
    (a, b), (low, high) = row["means"], row["ci"]
    said = f"{label}: {b:.3g} in {second} and {a:.3g} in {first}, a difference of "
    said += f"{row['difference']:+.3g}"
    if math.isnan(row["p"]):
        return f"{said}. There is no interval or test, as {row['basis']}."
    corrected = f", or {row['p_holm']:.2g} corrected for {tests} tests" * (tests > 1)
    return (
        f"{said} ({100 * confidence:g}% interval {low:.3g} to {high:.3g}; p = {row['p']:.2g}"
        f"{corrected}; {row['basis']})."
    )


def _of_animals(
    of_cells: _stats.Contrast,
    measure: str,
    pair: tuple[Group, Group],
    how: Comparison,
    report: Report,
) -> dict[str, Any]:
    """Each animal's mean. Where a group has a single animal, its cells are all there is."""
    one, two = (group.report.measured for group in pair)
    paired = False if _innate(*pair, how) else how.paired
    found, cells = over_animals(one, two, measure, of_cells.paired, paired)
    if min(found.n) > 1:
        row = _described(found, measure, pair, how, "animal")
        basis = f"{row['basis']}, with {cells[0]} and {cells[1]} cells"
        return row | {"basis": basis, "cells": cells}
    report.warn(
        "A group's cells are all of one animal, so its contrasts are over cells. They cannot tell "
        "a difference between groups from one between those animals. Add animals."
    )
    row = _described(of_cells, measure, pair, how, report.replicate)
    return row | {"basis": f"{row['basis']}, so it describes the recorded animals alone"}


def _described(
    found: _stats.Contrast, measure: str, pair: tuple[Group, Group], how: Comparison, replicate: str
) -> dict[str, Any]:
    difference, basis = found.difference, found.basis(replicate)
    if min(found.n) == 1:
        basis = f"a group has one {replicate}, so this describes that {replicate} alone"
        lone = max(found.n) == found.shared == 1 and found.paired
        if lone and (over_trials := _over_trials(measure, pair)):
            difference = over_trials
            basis = f"Welch's t {_stats.basis(1, replicate, difference.n)}"
    elif math.isnan(difference.error):
        basis = f"the values do not vary from {replicate} to {replicate}"
    return {
        "difference": float(difference.value),
        "ci": [float(end) for end in difference.interval(how.confidence)],
        "p": float(difference.p()),
        "p_holm": None,
        "equivalent_within": float(difference.equivalent_within(1 - how.confidence)),
        "means": list(found.means),
        "n": list(found.n),
        "replicate": replicate,
        "paired": found.paired,
        "basis": basis,
    }


def _over_trials(measure: str, pair: tuple[Group, Group]) -> _stats.Estimate | None:
    """One animal in both conditions: its trials are all that there is to go by."""
    first, second = (group.report.measured.alone(measure) for group in pair)
    if not (first and second):
        return None
    difference = _stats.difference_of(first, second)
    return difference if math.isfinite(difference.error) else None


def _innate(first: Group, second: Group, how: Comparison) -> bool:
    """Whether the groups differ in something that an animal has only one of."""
    values = zip(how.by, first.levels, second.levels, strict=True)
    return any(key(name) in INNATE and a != b for name, a, b in values)


def _pairing(first: Group, second: Group, how: Comparison, report: Report) -> bool | None:
    names = [set(group.report.measured.frame.index) for group in (first, second)]
    both, replicate = names[0] & names[1], report.replicate
    if how.paired and not both:
        ours, theirs = (set(g.report.measured.animals.values()) - {""} for g in (first, second))
        if ours & theirs and any(is_nested(g.report.measured) for g in (first, second)):
            return False  # The cells differ, and it is their animals that are paired.
        raise InputError(
            f"No {replicate} has the same name in {first.title} and {second.title}, so they cannot "
            "be paired. Give each the same name in both, or leave out --paired. If a name is one "
            f"{replicate} in several inputs, say so with merge_fish, merge_flies or same_cells."
        )
    if how.paired is not None or not both:
        return how.paired
    if _innate(first, second, how):
        return False
    for name in () if how.same_names else both:
        here, there = ({s.input for s in g.shares if name in s.named} for g in (first, second))
        if here and there and not here & there:
            report.warn(
                f"{first.title} and {second.title} share names, but in different tables, so they "
                "are not paired. If they are the same animals, add --paired."
            )
            return False
    if any(share.named for share in first.shares) and not how.same_names:
        report.warn(
            "A name that is in two groups is taken to be one animal, and is paired with itself. If "
            "animals were numbered anew in each group, add --unpaired."
        )
    return True if names[0] == names[1] else None
