"""From each input to analysed fish, pairing imaging with its timing where they come apart."""

import re
from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd

from analysis import InputError
from analysis.tectum import (
    Extraction,
    Floats,
    Imaging,
    Responses,
    classify_neurons,
    extract_responses,
    place_in_stack,
    plane_folders,
    read_suite2p,
    register_points,
    require,
)
from rig._analyze import Source
from rig._batch import Work
from rig._files.tables import TABLE_SUFFIXES, TableFormat
from rig._session import is_session
from rig._studies.tectum._images import beside, read_stack
from rig._studies.tectum._settings import TectumOptions
from rig._studies.tectum._tables import (
    read_epochs,
    read_responses_or_epochs,
    responses_by_fish,
)
from rig._studies.tectum._timing import Timing, session_timing

_SUITE2P_OWN = re.compile(r"suite2p|combined|plane\d+")


@dataclass(frozen=True)
class Fish:
    origin: str  # The input's name.
    responses: Responses
    neurons: pd.DataFrame
    extraction: Extraction | None = None
    simulated: bool = False
    warnings: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Untimed:
    """suite2p's output, with no session or epoch table in its own folder."""

    path: Path


Part = list[Fish] | Timing | Untimed


def fish_folder(path: Path) -> Path:
    """The nearest folder, at or above `path`, that suite2p did not make."""
    return next(p for p in (path, *path.parents) if not _SUITE2P_OWN.fullmatch(p.name))


def read(source: Source, options: TectumOptions) -> Part:
    if options.models:
        require("bayes")
    if options.template:
        require("registration")
    if source.is_table:
        table = read_responses_or_epochs(source)
        if "response" not in table:
            return Timing(source.name, table)
        if options.template or options.mask:
            source.warn(f"{source.name} is a table, so no mask or registration applies to it.")
        found = responses_by_fish(table, options.sizes_deg)
        return [Fish(source.name, one, classify_neurons(one, options)) for one in found]
    timing = _timing_in(source, options) if fish_folder(source.path) == source.path else None
    if not plane_folders(source.path):
        if timing is None:
            raise InputError(
                f"{source.path} is not suite2p's output, a session or a table. "
                "Give the folder that holds plane0 or combined."
            )
        return timing
    if timing is None:
        return Untimed(source.path)
    fish = _analyse((source.name, source.path, timing, options))
    source.simulated |= fish.simulated
    return [fish]


def _timing_in(source: Source, options: TectumOptions) -> Timing | None:
    if is_session(source.path):
        return session_timing(source, options.imaging.pulses_per_volume)
    for suffix in TABLE_SUFFIXES:
        if (path := source.path / f"epochs{suffix}").is_file():
            inner = copy(source)  # It keeps the user's table format, and shares the warnings.
            inner.path = path
            return Timing(str(path), read_epochs(inner))
    return None


def _analyse(job: tuple[str, Path, Timing, TectumOptions]) -> Fish:
    name, path, timing, options = job
    imaging, folder = read_suite2p(path), fish_folder(path)
    epochs = timing.epochs(options, imaging.rate_hz)
    mask = beside(folder, "mask") or (Path(options.mask) if options.mask else None)
    found = extract_responses(name, imaging, epochs, options, read_stack(mask) if mask else None)
    warnings = []
    if outside := found.counts["epochs_outside_imaging"]:
        warnings.append(f"{name}: {outside} epochs lie outside the imaging, and are left out.")
    if unusable := found.counts["unusable_traces"]:
        warnings.append(f"{name}: {unusable} cells with a flat or negative trace are left out.")
    told_hz = imaging.rate_hz
    if timing.volumes_s is not None and told_hz and abs(epochs.rate_hz / told_hz - 1) > 0.05:
        warnings.append(
            f"{name}: the pulses give {epochs.rate_hz:.3g} volumes a second, but suite2p was told "
            f"{told_hz:.3g}. If the microscope pulses once a plane, set imaging.pulses_per_volume."
        )
    responses = found.responses
    if options.template:
        position_um = _registered(found, imaging, folder, Path(options.template), options)
        responses = replace(responses, position_um=position_um)
    neurons = classify_neurons(responses, options).assign(
        plane=found.plane, ncc=found.ncc, ncc_threshold=found.ncc_threshold
    )
    return Fish(name, responses, neurons, found, imaging.simulated, warnings)


def _registered(
    found: Extraction, imaging: Imaging, folder: Path, template: Path, options: TectumOptions
) -> Floats:
    if (reference := beside(folder, "reference")) is None:
        raise InputError(f"{folder} has no reference.tif to register. Put the fish's stack there.")
    stack, standard, optics = read_stack(reference), read_stack(template), options.imaging
    spacing_um = (optics.pixel_um, optics.pixel_um, optics.stack_spacing_um)
    xy_um = found.responses.position_um[:, :2]
    placed_um = place_in_stack(xy_um, found.plane, imaging.mean_images, stack, spacing_um)
    if np.array_equal(stack, standard):
        return placed_um
    return register_points(placed_um, stack, standard, spacing_um)


def _no_imaging(timing: Timing) -> str:
    if path := timing.simulated_session:
        return f'{timing.name} has no imaging yet. Simulate it: fishrig simulate tectum "{path}"'
    return (
        f"{timing.name} says when the stimuli were shown, but comes with no imaging. Name "
        "suite2p's output folder beside it, or put that folder in the session as suite2p."
    )


def gather(
    parts: Sequence[Part], options: TectumOptions, work: Work
) -> tuple[list[Fish], list[str]]:
    """Every fish, under a name of its own, and the warnings."""
    fish = [one for part in parts if isinstance(part, list) for one in part]
    timings = [part for part in parts if isinstance(part, Timing)]
    paths = [part.path for part in parts if isinstance(part, Untimed)]
    warnings: list[str] = []
    if timings and not paths:
        if not fish:
            raise InputError(_no_imaging(timings[0]))
        warnings += map(_no_imaging, timings)
    elif len(timings) not in (0, 1, len(paths)):
        raise InputError(
            f"There are {len(paths)} suite2p folders but {len(timings)} sessions or epoch tables. "
            "Give one for all of them, or one for each in the same order."
        )
    jobs = []
    for index, path in enumerate(paths):
        folder = fish_folder(path)
        above = Source(folder, folder.name, TableFormat())
        timing = timings[index % len(timings)] if timings else _timing_in(above, options)
        if timing is None:
            raise InputError(
                f"Nothing says when the stimuli were shown for {path}. Name its session or an "
                f"epoch table after it, or put epochs.csv in {folder}."
            )
        warnings += above.warnings
        jobs.append((folder.name, path, timing, options))
    fish += work.map(_analyse, jobs, "Analysing traces")

    named: dict[str, Fish] = {}
    for one in fish:
        name = given = one.responses.fish
        while name in named:
            name = f"{name} ({one.origin if name == given != one.origin else len(named) + 1})"
        if name != given:
            warnings.append(f"Two inputs have a fish called {given}. The second is {name} here.")
        responses = replace(one.responses, fish=name)
        named[name] = replace(one, responses=responses, neurons=one.neurons.assign(fish=name))
        warnings += one.warnings
    return list(named.values()), warnings
