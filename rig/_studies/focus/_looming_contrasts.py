"""The looming report's comparison of conditions."""

from collections import Counter

import numpy as np

from analysis.focus import ConditionContrast, Population, condition_contrasts
from rig._report import COLOURS, GREY, Report
from rig._studies.focus._looming_style import Results, frame, level, size

_NAMES = {"focal_point_by_distance_cm": "Focal point by distance", "burst_onset_cm": "Burst onset"}
_COLOURS = {"equivalent": COLOURS[2], "different": COLOURS[1], "undecided": GREY}
_MOST_SAID, _MOST_DRAWN = 3, 30


def _name(contrast: ConditionContrast) -> str:
    first, second = contrast.conditions
    return f"{second.label} less {first.label}"


def report_contrasts(report: Report, population: Population, results: Results) -> None:
    margin_cm = population.settings.equivalence_cm
    contrasts = condition_contrasts(population, margin_cm)
    report.result["condition_contrasts"] = rows = [contrast.summary() for contrast in contrasts]
    if not contrasts:
        return
    groups = {name: own for name in _NAMES if (own := [c for c in contrasts if c.measure == name])}
    for name, own in groups.items():
        _findings(report, _NAMES[name], own, margin_cm)
    report.section(
        "Is the focus the same?",
        "Each pair of conditions that differ in one respect is compared. Finding no difference "
        "does not show that there is none: `equivalent` needs two one-sided tests to place it "
        f"within ±{margin_cm:g} cm (equivalence_cm). Otherwise a pair is `different` if its p, "
        "corrected by Holm's method, is low enough, and `undecided` if it is not. The burst onset "
        "is where BF passes its threshold, between the centres of two bins.",
    )
    names = list(dict.fromkeys(map(_name, contrasts)))[:_MOST_DRAWN]
    (panels,) = report.figure(
        "contrasts",
        f"Differences between conditions with their {level(population)} intervals, against the "
        "margin of equivalence (shaded). Green: equivalent. Orange: different. Grey: undecided.",
        1,
        len(groups),
        height_in=0.9 + 0.25 * len(names),
        n=size(results),
        main=True,
        wide=True,
        sharey=True,
        squeeze=False,
    )
    for axes, (name, own) in zip(panels, groups.items(), strict=True):
        axes.axvspan(-margin_cm, margin_cm, color="0.92", linewidth=0)
        axes.axvline(0, color=GREY, linewidth=0.6)
        for contrast in (c for c in own if _name(c) in names):
            row, found = names.index(_name(contrast)), contrast.summary()
            axes.plot(found["ci"], [row, row], color=_COLOURS[contrast.verdict])
            axes.plot(found["difference"], row, "o", color=_COLOURS[contrast.verdict])
        reach_cm = max(1.5 * margin_cm, np.abs(axes.get_xlim()).max())
        axes.set(xlabel=f"{_NAMES[name]}: difference (cm)", xlim=(-reach_cm, reach_cm))
    panels[0].set_yticks(range(len(names)), names)
    panels[0].set_ylim(len(names) - 0.5, -0.5)
    table = frame(rows)
    table[["first", "second"]] = table.pop("conditions").tolist()
    table[["ci_low", "ci_high"]] = table.pop("ci").tolist()
    table[["n_first", "n_second"]] = table.pop("n").tolist()
    front = ["measure", "first", "second", "verdict", "difference", "ci_low", "ci_high"]
    report.table(
        "condition_contrasts",
        "The second less the first.",
        table[[*front, *table.columns.drop(front)]],
    )


def _findings(report: Report, title: str, own: list[ConditionContrast], margin_cm: float) -> None:
    words = {
        "equivalent": f"equivalent within {margin_cm:g} cm",
        "different": "different",
        "undecided": f"neither different nor shown to be within {margin_cm:g} cm",
    }
    if len(own) > _MOST_SAID:
        counts = ", ".join(f"{n} {words[v]}" for v, n in Counter(c.verdict for c in own).items())
        alone = " Those over trials describe the recorded cells alone."
        alone *= any(contrast.replicate != "cell" for contrast in own)
        report.finding(f"{title}, of {len(own)} pairs of conditions: {counts}.{alone}")
        return
    for contrast in own:
        found = contrast.summary()
        report.finding(
            f"{title}, {_name(contrast)}: {found['difference']:+.2f} cm ({found['ci'][0]:+.2f} to "
            f"{found['ci'][1]:+.2f}; {contrast.basis}): {words[contrast.verdict]}."
        )
