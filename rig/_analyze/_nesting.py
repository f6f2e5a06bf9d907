"""Cells within animals. One animal's cells resemble each other, so the animal is the replicate."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from analysis import _stats
from rig._report import Measured, Report


def is_nested(measured: Measured) -> bool:
    """Whether some animal is known to have several cells."""
    return bool(measured.labels) and measured.owners().duplicated().any()


def over_animals(
    one: Measured, two: Measured, measure: str, same_cells: bool, paired: bool | None
) -> tuple[_stats.Contrast, list[int]]:
    """The contrast of the animals' means, and how many cells each side has."""
    values = [side.frame[measure].dropna() for side in (one, two)]
    owners = [one.owners(), two.owners()]
    if same_cells:
        values, owners = list(values[0].align(values[1], join="inner")), [owners[0]] * 2
    means = [own.groupby(of).mean() for own, of in zip(values, owners, strict=True)]
    return _stats.contrast(means[0], means[1], same_cells or paired), [len(v) for v in values]


def report_animals(report: Report) -> None:
    """Adds the JSON's `over_animals`, and says where intervals over cells would mislead."""
    from scipy.special import fdtrc

    measured = report.measured
    if not is_nested(measured):
        return
    owners = measured.owners()
    if owners.nunique() == 1:
        report.finding(f"All {len(owners)} cells are of one animal, and describe that one alone.")
        return
    rows: dict[str, dict[str, Any]] = {}
    alike = []
    for name in measured.labels:
        cells = measured.frame[name].dropna().groupby(owners)
        mean, sizes = _stats.mean_of(cells.mean()), cells.size()
        ends = [float(end) for end in mean.interval(report.confidence)]
        rows[name] = {"mean": float(mean.value), "ci": ends, "animals": len(sizes)}
        freedom = len(sizes) - 1, (sizes - 1).sum()
        with np.errstate(all="ignore"):
            centre = (cells.mean() * sizes).sum() / sizes.sum()
            between = (sizes * (cells.mean() - centre) ** 2).sum() / freedom[0]
            within = (cells.var() * (sizes - 1)).sum() / freedom[1]
            alike.append(fdtrc(*freedom, between / within))
    report.result["over_animals"] = rows
    for (name, row), p in zip(rows.items(), _stats.holm(alike), strict=True):
        low, high = row["ci"]
        if low < high and (p < 1 - report.confidence or name == next(iter(rows))):
            report.finding(
                f"{measured.labels[name]}, over {row['animals']} animals that are each the mean of "
                f"their cells: {row['mean']:.3g} ({low:.3g} to {high:.3g})."
            )
        if p < 1 - report.confidence:
            report.warn(
                "Cells of one animal resemble each other, so intervals over cells are too narrow "
                "for a claim about animals. Use those over animals."
            )


def nested_scatter(
    groups: Sequence[Measured], measure: str, bound: float | None
) -> tuple[_stats.Scatter, float, int] | None:
    """A pilot's scatter between cells, the share of it between animals, and the cells an animal.

    None unless its animals are enough to tell how they differ.
    """
    animals = [
        [cells.to_numpy(float) for _, cells in group.with_errors(measure).groupby(group.owners())]
        for group in groups
    ]
    every = [cells for own in animals for cells in own]
    means = [np.array([_mean(cells) for cells in own]) for own in animals if own]
    if len(every) - len(means) < 2 or max(map(len, every)) < 2:
        return None
    outer, inner = _stats.scatter_of(means, bound), _stats.scatter_of(every)
    scale = outer.mean / inner.mean if inner.positive else 1
    sizes = np.array([len(cells) for cells in every])
    of_cells = (scale * inner.between_sd) ** 2
    of_animals = max(outer.between_sd**2 - of_cells * float(np.mean(1 / sizes)), 0.0)
    total = of_cells + of_animals
    scatter = replace(
        inner, mean=outer.mean, between_sd=math.sqrt(total), trial_sd=scale * inner.trial_sd
    )
    return scatter, float(of_animals / total) if total else 0.0, round(float(np.median(sizes)))


def _mean(cells: Any) -> list[float]:
    """The value, standard error and trials of the mean of rows of those."""
    return [cells[:, 0].mean(), np.linalg.norm(cells[:, 1]) / len(cells), cells[:, 2].mean()]
