"""`fishrig power`: how many animals, cells and trials a difference between two groups needs."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, replace
from typing import Any

import numpy as np
from pydantic import Field

from analysis import InputError, _stats
from analysis._settings import Settings
from rig._analyze._nesting import nested_scatter
from rig._analyze._parameters import settings_from
from rig._analyze._pooling import Grouped, PathLike, analysed
from rig._analyze._subject import find_subject
from rig._batch import Work
from rig._files import plain
from rig._files.tables import TableFormat
from rig._report import Measured

_LEAST_PILOT = 3
_PILOT_BOUND = 0.8


class PowerSettings(Settings):
    measure: str | None = None
    """One of the measures that `analyze --by` compares. Unset: the first."""
    effect: str = "25%"
    """The difference to find: a share of the mean, as in -30%, or a number in its own unit."""
    power: float = Field(0.8, ge=0.5, le=0.99)
    """The chance of finding it that is wanted."""
    significance: float = Field(0.05, ge=0.001, le=0.2)
    """The level of the two-sided test."""
    tests: int = Field(1, ge=1, le=50)
    """How many tests the level is to be corrected for."""
    trials: tuple[int, ...] = Field((), max_length=12)
    """The numbers of trials to plan for. Unset: half, once and twice the usual number."""
    paired: bool = False
    """The same animals are in both conditions."""
    correlation: float = Field(0.8, ge=0, le=1)
    """When paired: between an animal's true values in the two conditions. It is an assumption."""
    spread: float | None = Field(None, ge=0, le=10)
    """The s.d. between animals or cells as a share of the mean, in place of the pilot's or ours."""
    cells: int | None = Field(None, ge=1, le=100)
    """Where cells are measured: plans for animals with this many each, whose mean is tested."""
    animal_share: float = Field(0.3, ge=0, le=1)
    """With `cells`: the share of the cells' variance between animals. Unset: the pilot's."""
    seed: int = Field(0, ge=0)
    """Of the simulation."""


def plan_study(
    subject: str,
    pilot: Iterable[PathLike] = (),
    parameters: Mapping[str, Any] | None = None,
    work: Work | None = None,
    grouped: Grouped | None = None,
    form: TableFormat | None = None,
    analysis: Mapping[str, Any] | None = None,
) -> dict[str, Any]:
    """The command's JSON. The last three say how to analyse the pilot."""
    settings = settings_from(PowerSettings, parameters or {})
    chosen, work = find_subject(subject), work or Work()
    if any(not 1 <= count <= 100_000 for count in settings.trials):
        raise InputError("Each number of trials must be from 1 to 100,000.")
    if settings.cells and chosen.replicate != "cell":
        raise InputError(f"In {subject} the replicate is the {chosen.replicate}. Leave out cells.")
    warnings, simulated, doubt, replicate = [], False, None, chosen.replicate
    shares, share_from = [settings.animal_share] * 2, "Assumed"
    if inputs := list(pilot):
        report, groups = analysed(
            subject, inputs, analysis or {}, form or TableFormat(), grouped or Grouped(), work
        )
        warnings, simulated, replicate = report.warnings, report.simulated, report.replicate
        if failed := [row for row in report.result["inputs"] if row["status"] == "failed"]:
            raise InputError(
                f"{failed[0]['message']} Mend that input, or leave it out of the pilot."
            )
        measured = [group.report.measured for group in groups] or [report.measured]
        measure = _measure(settings, measured[0].labels, "The pilot gives no measure to plan for.")
        scatter, doubt = _of_pilot(measured, measure, replicate)
        own, most = (nested_scatter(measured, measure, bound) for bound in (None, _PILOT_BOUND))
        if own and most:
            scatter, doubt = (replace(found[0], source=scatter.source) for found in (own, most))
            if "animal_share" not in settings.model_fields_set:
                shares, share_from = [own[1], most[1]], "In the pilot"
            update = {"cells": settings.cells or own[2], "animal_share": shares[0]}
            settings = settings.model_copy(update=update)
    else:
        lacking = f"There are no published values for {subject}. Name a pilot's sessions or tables."
        measure = _measure(settings, chosen.typical, lacking)
        scatter = chosen.typical[measure]
    if settings.spread is not None:
        source = f"{scatter.source}, with the spread that you set"
        scatter = replace(scatter, between_sd=settings.spread * abs(scatter.mean), source=source)
        doubt = None
    design = _stats.Design(
        difference=_difference(settings.effect, scatter),
        trials=scatter.trials,
        significance=settings.significance / settings.tests,
        correlation=settings.correlation if settings.paired else None,
        cells=settings.cells or 1,
        animal_share=settings.animal_share if settings.cells else 1.0,
        seed=settings.seed,
    )
    if settings.trials and not scatter.trial_sd:
        raise InputError(f"The scatter of {measure} between trials is unknown. Leave out trials.")
    usual = {max(scatter.trials // 2, 1), scatter.trials, 2 * scatter.trials}
    counts = sorted(set(settings.trials) or usual) if scatter.trial_sd else [scatter.trials]
    plans = []
    for done, trials in enumerate(counts):
        work.step("Simulating studies", done, len(counts))
        planned = replace(design, trials=trials)
        n, power = _stats.sample_size(scatter, planned, settings.power)
        planned = replace(planned, animal_share=shares[1]) if settings.cells else planned
        cautious = doubt and _stats.sample_size(doubt, planned, settings.power)[0]
        plans.append({"trials": trials, "n": n, "power": power, "n_cautious": cautious})
    unit = "animal" if settings.cells else replicate
    result = {"measure": measure, "difference": design.difference, "replicate": unit}
    result |= {"plans": plans, "scatter": asdict(scatter), "parameters": settings.model_dump()}
    result |= {"simulated": simulated, "report": None, "warnings": warnings}
    findings = _findings(result, scatter, settings)
    if settings.cells:
        findings.append(f"{share_from}: {shares[0]:.0%} of the variance lies between animals.")
    return dict(plain(result | {"findings": findings}))


def _measure(settings: PowerSettings, known: Mapping[str, Any], lacking: str) -> str:
    if not known:
        raise InputError(lacking)
    if (measure := settings.measure or next(iter(known))) not in known:
        raise InputError(f"There is no measure {measure!r} here. Choose from {', '.join(known)}.")
    return measure


def _difference(effect: str, scatter: _stats.Scatter) -> float:
    try:
        difference = float(effect.strip().removesuffix("%").replace("−", "-"))
    except ValueError:
        difference = math.nan
    difference *= abs(scatter.mean) / 100 if "%" in effect else 1
    if not 0 < abs(difference) < 1e12:
        raise InputError(f"The effect {effect!r} is no difference. Give one such as 30% or -0.5.")
    if scatter.positive and scatter.mean + difference <= 0:
        raise InputError(
            f"The effect {effect} would take a mean of {scatter.mean:.3g} to 0 or less."
        )
    return difference


def _of_pilot(
    groups: Sequence[Measured], measure: str, replicate: str
) -> tuple[_stats.Scatter, _stats.Scatter]:
    """Its scatter, and the largest that it leaves likely. Groups are scaled to the first."""
    frames = [own.to_numpy(float) for g in groups if len(own := g.with_errors(measure))]
    n = sum(map(len, frames))
    if n - len(frames) < _LEAST_PILOT - 1:
        raise InputError(
            f"The pilot has {measure} for {_stats.counted(n, replicate)}, and {_LEAST_PILOT} in a "
            "group are needed to tell how they differ. Add more, or leave the pilot out."
        )
    source = f"a pilot of {_stats.counted(n, replicate)}"
    scatter, doubt = (
        replace(_stats.scatter_of(frames, bound), source=source) for bound in (None, _PILOT_BOUND)
    )
    if not np.hypot(scatter.between_sd, scatter.trial_sd):
        raise InputError(f"{measure} does not vary in the pilot. Choose another measure.")
    return scatter, doubt


def _findings(
    result: dict[str, Any], scatter: _stats.Scatter, settings: PowerSettings
) -> list[str]:
    unit, trial = result["replicate"], scatter.within
    design = "in both conditions" if settings.paired else "in each group"
    level = f"{settings.significance:g}" + f" over {settings.tests} tests" * (settings.tests > 1)
    said = [
        f"To find a difference of {result['difference']:+.3g} in {result['measure']}, from a mean "
        f"of {scatter.mean:.3g}, with a chance of {settings.power:.0%} at p < {level}:"
    ]
    for plan in result["plans"]:
        cells = f" of {_stats.counted(settings.cells, 'cell')} each" if settings.cells else ""
        each = f", with {_stats.counted(plan['trials'], trial)} each" * bool(scatter.trial_sd)
        size = _stats.counted(plan["n"] or _stats.MOST_REPLICATES, unit)
        line = f"{size}{cells} {design}{each}: power {plan['power']:.0%}"
        line += ", which is not enough" * (plan["n"] is None)
        if plan["n_cautious"]:
            line += f" ({plan['n_cautious']} if the pilot happened to be unusually alike)"
        said.append(line + ".")
    within = f" and {scatter.trial_sd:.3g} between {trial}s" * bool(scatter.trial_sd)
    said.append(
        f"From {_stats.STUDIES} simulated studies each, with an s.d. of {scatter.between_sd:.3g} "
        f"between individuals{within}. Source: {scatter.source}."
    )
    if settings.paired:
        said.append(f"Assumed: a correlation of {settings.correlation:g} between the conditions.")
    return said
