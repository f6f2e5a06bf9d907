"""The findings, JSON and tables of `analyze tectum`."""

import math
from dataclasses import asdict
from pathlib import Path
from typing import Any

import pandas as pd

from analysis import InputError, _stats
from analysis.tectum import SETS, Population, fit_models, summarise_population
from rig._batch import Work
from rig._report import Report
from rig._studies.tectum import _figures as figures
from rig._studies.tectum import _steps_figures, _subtype_figures
from rig._studies.tectum._figure_style import TITLES
from rig._studies.tectum._fish import Fish, Part, gather
from rig._studies.tectum._kept_fits import KeptFits
from rig._studies.tectum._models import report_models
from rig._studies.tectum._replicates import report_replicates
from rig._studies.tectum._settings import TectumOptions
from rig._studies.tectum._tables import POSITION, label, read_coordinates

_RULES = {"paper": "the paper's rule", "fdr": "permutation tests"}
_SIDES = {0.0: "+x (right)", 90.0: "+y (down)", 180.0: "-x (left)", 270.0: "-y (up)"}


def _records(table: pd.DataFrame) -> list[dict[str, Any]]:
    rows = table.astype(object).where(table.notna(), None).to_dict("records")
    return [row | {"fish": label(row["fish"])} for row in rows]


def _with_coordinates(tables: list[pd.DataFrame], path: Path) -> list[pd.DataFrame]:
    known, moved = read_coordinates(path), []
    for table in tables:
        rows = known.reindex(pd.MultiIndex.from_frame(table[["fish", "neuron"]].astype(str)))
        name = table["fish"].iloc[0]
        if rows["x_um"].isna().all():
            raise InputError(
                f"{path} has no position for any neuron of the fish {name!r}. Use the names in the "
                "fish and neuron columns of a report's tables/neurons.csv."
            )
        moved.append(table.assign(**{column: rows[column].to_numpy() for column in POSITION}))
    return moved


def _counts(fish: list[Fish], population: Population) -> pd.DataFrame:
    by_fish = population.neurons.groupby("fish", sort=False)
    sums = ["responsive", *(f"significant_{rule}_{name}" for rule in _RULES for name in SETS)]
    table = by_fish[sums].sum().reset_index()
    table.insert(1, "cells", by_fish.size().to_numpy())
    return table.join(
        pd.DataFrame([one.extraction.counts if one.extraction else {} for one in fish])
    )


def _cautions(report: Report, population: Population) -> None:
    neurons, settings = population.neurons, population.settings
    for name in SETS:
        title = TITLES[name].lower()
        if lacking := int(neurons[f"mi_{name}_bits"].isna().sum()):
            report.warn(
                f"{lacking} neurons have no result for {title}, which needs at least two "
                "responses to each of its four stimuli."
            )
        sharp = neurons[neurons[f"significant_fdr_{name}"]]
        split = sharp[f"partition_scaled_{name}"] > 1
        merged = int((split & (sharp[f"partition_{name}"] == 1)).sum())
        if merged > max(len(sharp) / 4, 2):
            report.warn(
                f"{merged} of the {len(sharp)} neurons that pass the permutation test for {title} "
                "fall in partition 1, though a prior that follows their scatter splits them. This "
                f"prior passes over steps under about {0.6 * settings.prior.beta0**0.5:.2g}: use "
                "--set partition_prior=scaled, or lower prior.beta0."
            )
    if population.gradients and (unplaced := int(neurons["bin"].isna().sum())):
        report.warn(f"{unplaced} neurons have no place on the axis, and are in no map or bias.")


def _findings(report: Report, population: Population) -> None:
    neurons, settings = population.neurons, population.settings
    report.finding(
        f"{neurons['fish'].nunique()} fish, {len(neurons)} neurons, of which "
        f"{len(population.responsive)} are taken as responsive."
    )
    for name in SETS:
        paper, fdr = (int(neurons[f"significant_{rule}_{name}"].sum()) for rule in _RULES)
        sentence = (
            f"{TITLES[name]}: {paper} neurons carry information by the paper's rule, and "
            f"{fdr} by permutation tests at a false discovery rate of {settings.fdr:g}."
        )
        gradient = population.gradients.get(name, {}).get(settings.rule)
        if gradient and math.isfinite(gradient.bias):
            sentence += f" Bias by {_RULES[settings.rule]}: {gradient.bias:+.2f}"
            if math.isfinite(gradient.p):
                low, high = gradient.bias_ci
                side = "no gradient is shown" if gradient.side == "none" else gradient.side
                sentence += (
                    f" (95% interval {low:+.2f} to {high:+.2f}, p = {gradient.p:.2g}, "
                    f"{_stats.basis(gradient.fish, 'fish')}): {side}."
                )
            else:
                sentence += (
                    f", {_stats.basis(gradient.fish, 'fish')} (p = {gradient.p_recorded:.2g} over "
                    "neurons). Naming a side takes fish that can be compared."
                )
        report.finding(sentence)
    if population.gradients:
        angle = settings.anterior_deg
        report.finding(
            f"Anterior is taken to be {_SIDES.get(angle % 360, f'{angle:g}° from +x')}. "
            "If it is not, set anterior_deg."
        )


def write(report: Report, parts: list[Part], options: TectumOptions, work: Work) -> None:
    fish, warnings = gather(parts, options, work)
    report.simulated |= any(one.simulated for one in fish)
    for warning in warnings:
        report.warn(warning)
    tables = [one.neurons for one in fish]
    if options.coordinates:
        tables = _with_coordinates(tables, Path(options.coordinates))
    if options.coordinates or options.template:
        options = options.model_copy(update={"common_space": True})
    population = summarise_population(tables, options)
    if population.neurons[[f"mi_{name}_bits" for name in SETS]].isna().all(axis=None):
        raise InputError(
            "No neuron has two responses to each of the four dots or the four gratings (CR and "
            "RC, in two sizes). Give every repetition a row of its own, or record more."
        )
    counts = _counts(fish, population)
    report.result = {
        "neurons": _records(population.neurons),
        "fish": _records(counts),
        "sets": _records(population.fish),
        "subtypes": _records(population.subtypes),
        "gradients": {
            name: {rule: asdict(gradient) for rule, gradient in rules.items()}
            for name, rules in population.gradients.items()
        },
        "bayes": None,
    }
    _cautions(report, population)
    _findings(report, population)
    chosen = _RULES[options.rule]

    report.section("Neurons")
    report.table("fish", "How many neurons pass each step.", counts)
    _steps_figures.counts(report, counts, population)
    _steps_figures.segmentation(report, fish)
    figures.traces(report, fish)
    report.section(
        "Information",
        "The paper's rule takes a neuron whose information exceeds the mean of its shuffles for "
        "one stimulus set and not the other. Pure noise exceeds that mean about 44% of the time, "
        f"so permutation tests stand beside it. What follows uses {chosen}.",
    )
    figures.information(report, population)
    figures.examples(report, fish, population)
    report.table("neurons", "Every neuron. mi_ is corrected by the shuffles.", population.neurons)
    report.table("sets", "Each fish's informative neurons, by both rules.", population.fish)
    if population.gradients:
        report.section(
            "The anterior-posterior axis",
            "Counts are normalised to the responsive neurons in each bin. The bias is the share "
            "in the anterior half less that in the posterior half.",
        )
        figures.positions(report, population)
        figures.axis(report, population)
        report.table("bins", "Counts along the axis. Bin 1 is anterior.", population.bins)
    report.section("Subtypes", "Each neuron takes the likeliest partition of the four stimuli.")
    _subtype_figures.subtypes(report, population)
    _subtype_figures.selectivity(report, population)
    _subtype_figures.subtype_gallery(report, fish, population)
    _subtype_figures.subtype_examples(report, fish, population)
    report.table("subtypes", "Each fish's subtypes.", population.subtypes)
    report_replicates(report, fish, population)
    if options.models:
        report_models(report, population, fit_models(population, KeptFits(population, work)))
    else:
        report.section("Bayesian models", "Not fitted. Add --bayes all to fit them.")
