"""Turns sessions, spike tables and files of sorted units into sweeps."""

from dataclasses import dataclass, field

from analysis import InputError
from analysis.focus import (
    FocusSettings,
    Sweep,
)
from rig._analyze import Source
from rig._files.tables import UnrelatedInputError
from rig._studies.focus._looming_described import LoomingAnalysis
from rig._studies.focus._looming_files import sweeps_in_file
from rig._studies.focus._looming_tables import sweeps_in_table
from rig._studies.focus._readout import SessionSweeps, has_sweeps, noted_cell


@dataclass(frozen=True)
class Part:
    sweeps: list[Sweep]
    recorded: FocusSettings | None = None  # What a session's live readouts used.
    name: str = ""
    animal: str = ""  # As a session's notebook names it.
    cell: str = ""  # With the notebook's cell, if it has one too.
    animals: dict[str, str] = field(default_factory=dict)  # By the sweeps' names of the cells.


def read(source: Source, settings: LoomingAnalysis) -> Part:
    if settings.burst_isi_s and not 0 <= settings.burst_isi_s[0] < settings.burst_isi_s[1]:
        raise InputError("burst_isi_s must be a shorter then a longer interval, in seconds.")
    if source.is_session:
        part = _session(source, settings)
    else:
        part = Part((sweeps_in_table if source.is_table else sweeps_in_file)(source, settings))
    names = {sweep.cell.removeprefix(f"{source.name}/") for sweep in part.sweeps}
    known = ", ".join(sorted(names)[:20])
    for name in sorted({*settings.cells, *settings.cell_types} - names):
        source.warn(f"{source.name} has no cell {name!r}. It has: {known}.")
    chosen = {f"{source.name}/{name}" for name in names.intersection(settings.cells or names)}
    if not chosen:
        raise InputError(f"{source.path} has none of the cells asked for. Choose from: {known}.")
    source.quality["cells"] = len(chosen)
    sweeps = [sweep for sweep in part.sweeps if sweep.cell in chosen]
    animals = {f"{source.name}/{name}": source.animal_of(name) for name in names}
    return Part(sweeps, part.recorded, source.name, part.animal, part.cell, animals)


def _session(source: Source, settings: LoomingAnalysis) -> Part:
    if not has_sweeps(source.session):
        raise UnrelatedInputError(
            f"{source.path} is not a looming session. For spikes alone, use `analyze spikes`."
        )
    cut = SessionSweeps(source.session, source.name)
    cut.cell_types |= settings.cell_types
    cut.burst_isi_s = settings.burst_isi_s or cut.burst_isi_s
    sweeps = [sweep for trial in source.trials(settings.keep_faulty) for sweep in cut.of(trial)]
    if not sweeps:
        raise InputError(
            f"{source.path} has no trial that is complete, not excluded and not voided by a fault. "
            "See `fishrig info`; --set keep_faulty=true admits trials with faults."
        )
    animal = str(source.session.manifest["animal"].get("id") or "")
    return Part(sweeps, cut.protocol.focus, animal=animal, cell=noted_cell(source.session))
