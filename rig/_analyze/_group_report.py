"""What a report shows of its groups: the contrasts first, each group alone, then all pooled."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from analysis import _stats
from rig._analyze._contrasts import Comparison, contrasts, sentence
from rig._analyze._groups import Group
from rig._analyze._nesting import is_nested
from rig._report import COLOURS, GREY, Report

_MOST_SAID = 12
_MOST_PANELS = 12


def report_groups(report: Report, groups: Sequence[Group], how: Comparison) -> None:
    """Puts the groups ahead of the pooled analysis that `report` already holds."""
    pooled_findings, pooled_sections = report.findings, report.sections
    report.findings, report.sections, report.main = [], [], []
    rows = contrasts(groups, how, report)
    labels = {k: v for group in groups for k, v in group.report.measured.labels.items()}
    by = " and ".join(how.by)
    sizes = "; ".join(f"{group.name} ({_size(group)})" for group in groups)
    report.finding(f"Groups by {by}: {sizes}.")
    titles = {group.name: group.title for group in groups}
    tests = int(sum(np.isfinite(row["p"]) for row in rows))
    said = (
        rows
        if len(rows) <= _MOST_SAID
        else sorted(rows, key=lambda r: np.nan_to_num(r["p"], nan=2))
    )
    for row in said[:_MOST_SAID]:
        report.finding(sentence(row, labels[row["measure"]], titles, how.confidence, tests))
    if len(rows) > _MOST_SAID:
        report.finding(f"Those have the lowest p of {len(rows)} contrasts. The table has them all.")
    averaged = ", and each animal the mean of its cells" * any("cells" in row for row in rows)
    report.section(
        f"Groups by {by}",
        f"Each {report.replicate} gives one value of each measure{averaged}. A difference is the "
        "second group less the first. p_holm corrects p for all the tests in the table. The "
        "intervals are not corrected. A large p does not show that groups are alike: "
        "equivalent_within is the smallest margin within which two one-sided tests place the "
        "difference.",
    )
    if rows:
        _points(report, groups, labels, rows, how.confidence)
        _tables(report, groups, rows, by)
    else:
        report.warn(
            "The groups have no measure in common, so they are analysed but not contrasted."
        )
    _curves(report, groups)
    for number, group in enumerate(groups, 1):
        _alone(report, group, f"group_{number}")
    report.findings += [f"All groups pooled: {finding}" for finding in pooled_findings]
    report.sections += [replace(s, title=f"{s.title}, all groups pooled") for s in pooled_sections]
    report.result |= {
        "by": list(how.by),
        "contrasts": rows,
        "groups": [
            {"group": g.name, "n": len(g.report.measured.frame), "findings": g.report.findings}
            | {"result": g.report.result}
            for g in groups
        ],
    }


def _size(group: Group) -> str:
    measured = group.report.measured
    size = _stats.counted(len(measured.frame), group.report.replicate)
    if is_nested(measured):
        size += f" of {_stats.counted(measured.owners().nunique(), 'animal')}"
    return size


def _tables(report: Report, groups: Sequence[Group], rows: list[dict[str, Any]], by: str) -> None:
    import pandas as pd

    ends = {"groups": ("first", "second"), "ci": ("ci_low", "ci_high")}
    ends |= {"means": ("mean_first", "mean_second"), "n": ("n_first", "n_second")}
    ends |= {"cells": ("cells_first", "cells_second")}
    flat = [
        {
            name: value
            for column, values in row.items()
            for name, value in (
                zip(ends[column], values, strict=True) if column in ends else [(column, values)]
            )
        }
        for row in rows
    ]
    report.table("group_contrasts", "Each contrast.", pd.DataFrame(flat))
    frames = {
        group.name: own.frame.assign(animal=own.frame.index.map(own.animals))
        if own.animals
        else own.frame
        for group in groups
        for own in [group.report.measured]
    }
    each = pd.concat(frames, names=["group", report.replicate]).reset_index()
    report.table("group_values", f"Each {report.replicate}'s values, by {by}.", each)


def _points(
    report: Report,
    groups: Sequence[Group],
    labels: dict[str, str],
    rows: list[dict[str, Any]],
    confidence: float,
) -> None:
    shown = list(dict.fromkeys(row["measure"] for row in rows))[:_MOST_PANELS]
    columns = min(len(shown), 4 if len(groups) <= 3 else 2)
    columns = -(-len(shown) // -(-len(shown) // columns))
    nested = any("cells" in row for row in rows)
    each = "animal, beside its cells in grey" if nested else report.replicate
    caption = (
        f"A point for each {each}, joined where they are paired. Bars: each group's mean and its "
        f"{100 * confidence:g}% interval, which for a single one is over its trials."
    )
    panels = report.panels("groups", caption, len(shown), columns, main=True)
    for axes, measure in zip(panels, shown, strict=True):
        own = [row for row in rows if row["measure"] == measure]
        values = [
            g.report.measured.frame.reindex(columns=[measure])[measure].dropna() for g in groups
        ]
        for x, group in enumerate(groups if nested else ()):
            cells = values[x]
            axes.plot(np.full(len(cells), x - 0.3), cells, ".", color=GREY, markersize=2)
            values[x] = cells.groupby(group.report.measured.owners()).mean()
        paired = {tuple(row["groups"]) for row in own if row["paired"]}
        for x, (group, points) in enumerate(zip(groups, values, strict=True)):
            if x and (groups[x - 1].name, group.name) in paired:
                ends = values[x - 1].align(points, join="inner")
                axes.plot([x - 1, x], np.array(ends), color=GREY, linewidth=0.5)
            # The golden ratio spreads points evenly, and the same way every time.
            spread = 0 if paired else 0.3 * (np.arange(len(points)) * 0.618 % 1 - 0.6)
            axes.plot(
                np.full(len(points), x) + spread, points, "o", color=_colour(x), alpha=0.7, mew=0
            )
            mean = group.report.measured.alone(measure) or _stats.mean_of(points)
            half = mean.interval(confidence)[1] - mean.value
            axes.errorbar(x + 0.27, mean.value, half, fmt="_", color="black", markersize=7)
        names = [f"{g.name[:24]}\nn = {len(v)}" for g, v in zip(groups, values, strict=True)]
        crowded = columns * len(groups) * max(len(g.name[:24]) for g in groups) > 80
        axes.set_xticks(
            range(len(groups)), names, **{"rotation": 40, "ha": "right"} if crowded else {}
        )
        axes.set(xlim=(-0.5, len(groups) - 0.4), ylabel=labels[measure])
        if len(own) == 1 and np.isfinite(own[0]["p"]):
            axes.set_title(f"{own[0]['difference']:+.2g}, corrected p = {own[0]['p_holm']:.2g}")


def _curves(report: Report, groups: Sequence[Group]) -> None:
    for name in dict.fromkeys(name for group in groups for name in group.report.curves):
        own = [
            (x, g, g.report.curves[name]) for x, g in enumerate(groups) if name in g.report.curves
        ]
        if len(own) < 2:
            continue
        first = own[0][2]
        axes = report.figure(f"groups_{name}", f"{first.caption} For each group.", main=True)
        lines = []
        for x, _, curve in own:
            lines += axes.plot(
                curve.x, curve.y, color=_colour(x), ls="-" if x < len(COLOURS) else "--"
            )
        bottom, top = axes.get_ylim()
        for x, _, curve in own:
            if curve.band is not None:
                axes.fill_between(curve.x, *curve.band, color=_colour(x), alpha=0.2, linewidth=0)
        # A few animals can give a band so wide that the curves would be lost in it.
        low, high = axes.get_ylim()
        floor = 0 if axes.dataLim.ymin >= 0 else low
        axes.set_ylim(max(low, 2 * bottom - top, floor), min(high, 2 * top - bottom))
        axes.set(xlabel=first.xlabel, ylabel=first.ylabel)
        axes.legend(lines, [f" {group.title[:30]} ({_size(group)})" for _, group, _ in own])


def _alone(report: Report, group: Group, prefix: str) -> None:
    own = group.report
    report.section(f"{group.title} alone", " ".join(own.findings))
    for warning in own.warnings:
        if warning not in report.warnings:
            report.warn(f"{group.title}: {warning}")
    for item in own.items:
        if item.frame is not None or item.name in own.main:
            report.add(replace(item, name=f"{prefix}_{item.name}", folded=item.frame is not None))


def _colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]
