"""`fishrig analyze looming`: where along the sphere's path the cells are most informative."""

from dataclasses import fields, replace

from analysis import InputError
from analysis.focus import Condition, FocusSettings, Population
from rig._analyze import Subject
from rig._batch import Work
from rig._report import Report
from rig._studies.focus import _looming_report as sections
from rig._studies.focus._looming_described import LoomingAnalysis
from rig._studies.focus._looming_inputs import Part, read
from rig._studies.focus._looming_replicates import TYPICAL
from rig._studies.focus._looming_tables import MAX_CONDITIONS

_MAX_RESAMPLED_STEPS = 40_000_000  # Their totals take 1.3 GB.


def _report(report: Report, parts: list[Part], settings: LoomingAnalysis, work: Work) -> None:
    sweeps = [
        replace(sweep, cell=_name(sweep.cell, part, settings))
        for part in parts
        for sweep in part.sweeps
    ]
    for part in parts:
        report.animals |= {_name(cell, part, settings): of for cell, of in part.animals.items()}
    if not settings.same_cells:
        _warn_of_repeats(report, parts)
    used = _readout_settings(report, parts, settings)
    _check_size({sweep.condition for sweep in sweeps}, used)
    _warn_of_copies(report, parts)
    report.confidence = used.confidence
    population = Population(used)
    population.add(sweeps)
    results = population.results()
    if not results:
        raise InputError(
            "No sweep is in the direction that excites its cell: looming pools ON cells with "
            "brass and OFF cells with plastic, and receding the others. Check cell_types and "
            "material."
        )
    work.step("Drawing")
    report.result = {"conditions": [result.summary() for result in results]}
    report.result["focus"] = used.model_dump(mode="json")
    for result in results:
        sections.describe_condition(report, result, used.max_interval_cm)
    for section in sections.SECTIONS:
        section(report, population, results)


def _name(cell: str, part: Part, settings: LoomingAnalysis) -> str:
    """So that one cell has one name, whichever inputs it is in."""
    if not (settings.same_cells or part.cell):
        return cell
    own = cell.removeprefix(f"{part.name}/")
    return own if settings.same_cells else f"{part.cell}/{own}"


def _check_size(conditions: set[Condition], settings: FocusSettings) -> None:
    if len(conditions) > MAX_CONDITIONS:
        raise InputError(
            f"The inputs have {len(conditions)} conditions, and the limit is {MAX_CONDITIONS}. "
            "Analyse them in groups."
        )
    size = sum(condition.steps for condition in conditions) * settings.resamples
    if size > _MAX_RESAMPLED_STEPS:
        raise InputError(
            f"These paths and resamples come to {size:,} steps of 0.1 mm, and the limit is "
            f"{_MAX_RESAMPLED_STEPS:,}. Lower resamples, or analyse the conditions in groups."
        )


def _warn_of_copies(report: Report, parts: list[Part]) -> None:
    """A session and its replay, or a table saved twice, would halve the variance for nothing."""
    seen: dict[bytes, Part] = {}
    for part in parts:
        for sweep in part.sweeps:
            if len(sweep.time_s) < 20:
                continue
            if (other := seen.setdefault(sweep.time_s.tobytes(), part)) is not part:
                report.warn(
                    f"{part.name} has the same spikes as {other.name}. They count twice, which "
                    "makes the intervals too narrow. Leave one of them out."
                )
                break


def _warn_of_repeats(report: Report, parts: list[Part]) -> None:
    """A cell that is recorded in two sessions would count as two replicates."""
    seen: dict[tuple[str, str], str] = {}
    for part in (part for part in parts if part.animal and not part.cell):
        for cell in sorted({sweep.cell.removeprefix(f"{part.name}/") for sweep in part.sweeps}):
            if (other := seen.setdefault((part.animal, cell), part.name)) != part.name:
                report.warn(
                    f"{other} and {part.name} are of one animal, and their {cell} counts as two "
                    "cells. If the electrode stayed on the same one, add --set same_cells=true."
                )
                return


def _readout_settings(report: Report, parts: list[Part], given: LoomingAnalysis) -> FocusSettings:
    """Those of the first session's live readouts, but for any that the user has set."""
    chosen = given.model_dump(include=given.model_fields_set & FocusSettings.model_fields.keys())
    recorded = [part.recorded.model_copy(update=chosen) for part in parts if part.recorded]
    if len(set(recorded)) > 1:
        report.warn("The sessions were run with different focus settings. The first's are used.")
    used = recorded[0] if recorded else FocusSettings(**chosen)
    values = used.model_dump(mode="json")
    report.parameters = [(key, values.get(key, old), text) for key, old, text in report.parameters]
    return used


SUBJECT = Subject(
    title="Sensory focus",
    help="Rate, burst fraction, Fisher information and focal point, from looming sessions, spike "
    "tables or Spike2 files.",
    settings=LoomingAnalysis,
    read=read,
    report=_report,
    experiments=("looming", "looming-adaptive"),
    claims=lambda path: path.suffix.lower() == ".smr",
    shortcuts={"--trigger": "trigger"},
    apart=(*(field.name for field in fields(Condition)), "material", "cell_type", "experiment"),
    same_names=lambda settings: settings.same_cells,
    typical=TYPICAL,
)
