"""Turns sessions, spike tables and files of sorted units into sweeps."""

from dataclasses import dataclass
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from analysis import InputError
from analysis.focus import (
    MAX_PATH_CM,
    CellType,
    Condition,
    Direction,
    FocusSettings,
    Material,
    Pass,
    Sweep,
)
from analysis.spikes import BURST_ISI_S
from rig._analyze import Source
from rig._files.tables import Column, UnrelatedInputError
from rig._studies.focus._looming_settings import ACCEL_CM_S2, FAR_CM, NEAR_CM
from rig._studies.focus._readout import SessionSweeps, has_sweeps
from stimuli._motion import trapezoid

MAX_CONDITIONS = 64

Speed = Annotated[float, Field(ge=0.05, le=100)]

_COLUMNS = (
    Column("cell", "text"),
    Column("trial", "text"),
    Column("direction", "text", choices=("looming", "receding")),
    Column("speed_cm_s", minimum=0.05, maximum=100),
    Column("time_s", blank=True),
    Column("cell_type", "text", required=False, blank=True, choices=("ON", "OFF")),
    Column("material", "text", required=False, choices=("brass", "plastic")),
    Column("diameter_cm", required=False, minimum=0.01, maximum=10),
    Column("pause_s", required=False, minimum=0),
)
_PASS_SAMPLES = 2000


class LoomingAnalysis(FocusSettings):
    """A session brings its own path and sphere, and its readout settings unless set here."""

    far_cm: float = Field(FAR_CM, gt=0, le=MAX_PATH_CM)
    """Tables and Spike2 files: the far end of the path."""
    near_cm: float = Field(NEAR_CM, ge=0, le=MAX_PATH_CM)
    """Tables and Spike2 files: the near end of the path."""
    accel_cm_s2: float = Field(ACCEL_CM_S2, gt=0, le=1e9)
    """Tables and Spike2 files: the acceleration at both ends."""
    diameter_cm: float = Field(1.21, gt=0, le=10)
    """Tables and Spike2 files: the sphere's diameter."""
    material: Material | None = None
    """Tables and Spike2 files: the sphere's material. Without it, a table's rows are pooled as
    they are labelled, and a Spike2 file's sphere is taken to be brass."""
    pause_s: float = Field(0.0, ge=0, le=3600)
    """Tables and Spike2 files: the rest at the near end."""
    trigger: str | None = None
    """Spike2 files: the event channel that starts each trial. Needed if there are several."""
    trigger_delay_s: float = Field(0.0, ge=-60, le=60)
    """Spike2 files: the time from a trigger to the start of motion."""
    motion: Literal["looming-receding", "looming", "receding", "alternating"] = "looming-receding"
    """Spike2 files: what follows a trigger. `alternating` is looming, receding, looming..."""
    speed_cm_s: Speed | Annotated[tuple[Speed, ...], Field(min_length=1)] | None = None
    """Spike2 files: the speed, or a list that is gone through trigger by trigger."""
    cells: tuple[str, ...] = ()
    """The cells or units to use, by name. Empty for all."""
    cell_types: dict[str, CellType] = Field(default_factory=dict)
    """ON or OFF, by name. Any other cell's type is inferred from its responses."""
    burst_isi_s: tuple[float, float] | None = None
    """A burst spike follows an interval above the first value and up to the second. By default
    a session's own, or else 0.003 and 0.010."""
    keep_faulty: bool = False
    """Sessions: also use trials that met a fault, such as lost samples."""


@dataclass(frozen=True)
class Part:
    sweeps: list[Sweep]
    recorded: FocusSettings | None = None  # What a session's live readouts used.
    name: str = ""


def read(source: Source, settings: LoomingAnalysis) -> Part:
    if settings.burst_isi_s and not 0 <= settings.burst_isi_s[0] < settings.burst_isi_s[1]:
        raise InputError("burst_isi_s must be a shorter then a longer interval, in seconds.")
    reader = _session if source.is_session else _table if source.is_table else _sorted_units
    part = reader(source, settings)
    names = {sweep.cell.removeprefix(f"{source.name}/") for sweep in part.sweeps}
    known = ", ".join(sorted(names)[:20])
    for name in sorted({*settings.cells, *settings.cell_types} - names):
        source.warn(f"{source.name} has no cell {name!r}. It has: {known}.")
    chosen = {f"{source.name}/{name}" for name in names.intersection(settings.cells or names)}
    if not chosen:
        raise InputError(f"{source.path} has none of the cells asked for. Choose from: {known}.")
    source.quality["cells"] = len(chosen)
    sweeps = [sweep for sweep in part.sweeps if sweep.cell in chosen]
    return Part(sweeps, part.recorded, source.name)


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
            f"{source.path} has no trial that is complete, not excluded and free of faults. "
            "See `fishrig info`; --set keep_faulty=true admits trials with faults."
        )
    return Part(sweeps, cut.protocol.focus)


def _table(source: Source, settings: LoomingAnalysis) -> Part:
    frame = source.table(_COLUMNS)
    defaults = {key: getattr(settings, key) for key in ("diameter_cm", "pause_s")}
    defaults |= {"material": settings.material or "", "cell_type": ""}
    frame = frame.assign(**{key: value for key, value in defaults.items() if key not in frame})
    keys = ["direction", "speed_cm_s", "diameter_cm", "pause_s"]
    groups = frame.groupby(keys, sort=False)
    if groups.ngroups > MAX_CONDITIONS:
        raise InputError(
            f"{source.path} has {groups.ngroups} combinations of direction, speed and sphere, and "
            f"the limit is {MAX_CONDITIONS}. Give each trial its nominal speed, not a measured one."
        )
    types = _stated_types(source, frame) | settings.cell_types
    if types and not frame["material"].all():
        source.warn(f"{source.name}: cell types have no effect until the material is given.")
    sweeps, repeated, blank = [], 0, 0
    for (direction, speed_cm_s, diameter_cm, pause_s), rows in groups:
        path = _described(settings, direction, speed_cm_s, diameter_cm, pause_s)
        times_s = rows["time_s"].to_numpy()
        _check_times(source, path, times_s[~np.isnan(times_s)])
        for (cell, trial, material), places in rows.groupby(
            ["cell", "trial", "material"], sort=False
        ).indices.items():
            own_s = times_s[places][~np.isnan(times_s[places])]
            spikes_s = np.unique(own_s)
            repeated += len(own_s) - len(spikes_s)
            blank += len(places) - len(own_s) if len(own_s) else 0
            sweeps.append(
                Sweep.of(
                    f"{source.name}/{cell}",
                    trial,
                    path,
                    spikes_s,
                    material=material or None,
                    cell_type=types.get(cell),
                    burst_isi_s=settings.burst_isi_s or BURST_ISI_S,
                )
            )
    if repeated:
        source.warn(
            f"{source.name}: a spike listed twice counts once. Repeats left out: {repeated}."
        )
    if blank:
        source.warn(f"{source.name}: rows without a time, in trials that have spikes: {blank}.")
    return Part(sweeps)


def _stated_types(source: Source, frame: Any) -> dict[str, CellType]:
    stated = frame.loc[frame["cell_type"] != "", ["cell", "cell_type"]].drop_duplicates()
    for line, cell in stated["cell"][stated["cell"].duplicated()].items():
        raise InputError(
            f"{source.path}, line {line}: cell {cell!r} is both ON and OFF. Give each cell a name "
            "of its own."
        )
    return dict(zip(stated["cell"], stated["cell_type"], strict=True))


def _check_times(source: Source, path: Pass, times_s: Any) -> None:
    end_s, label = path.time_s[-1], path.condition.label
    inside = np.count_nonzero((times_s >= 0) & (times_s <= end_s))
    if len(times_s) >= 20 and inside < 0.05 * len(times_s):
        raise InputError(
            f"{source.path}: {label} lasts {end_s:.2f} s, but its spikes are at {times_s.min():g} "
            f"to {times_s.max():g}. Give time_s in seconds from that sweep's own motion onset."
        )
    late = np.count_nonzero(times_s > end_s)
    if late > 0.05 * len(times_s):
        source.warn(
            f"{source.name}: {late} spikes come after the {end_s:.2f} s of {label}, and are left "
            "out. If the path was longer, set far_cm and near_cm."
        )
    elif len(times_s) >= 500 and times_s.max() < 0.9 * end_s:
        source.warn(
            f"{source.name}: {label} lasts {end_s:.2f} s, but has no spike after "
            f"{times_s.max():.2f} s. If the path was shorter, set far_cm and near_cm."
        )


def _described(
    settings: LoomingAnalysis,
    direction: Direction,
    speed_cm_s: float,
    diameter_cm: float,
    pause_s: float,
) -> Pass:
    """The pass that the settings describe, with time from its onset."""
    far_cm, near_cm = settings.far_cm, settings.near_cm
    condition = Condition(
        direction, float(speed_cm_s), float(diameter_cm), float(pause_s), False, far_cm, near_cm
    )
    ends_cm = (far_cm, near_cm) if direction == "looming" else (near_cm, far_cm)
    move = trapezoid(*ends_cm, speed_cm_s, settings.accel_cm_s2)
    times_s = np.linspace(0, move.end_s, _PASS_SAMPLES)
    return Pass(condition, times_s, move.position(times_s))


def _sorted_units(source: Source, settings: LoomingAnalysis) -> Part:
    from hardware._recordings import read_sorted

    recording = read_sorted(source.path)
    units = {name: times_s for name, times_s in recording.units.items() if len(times_s)}
    if not units:
        raise InputError(
            f"{source.path} has no sorted units. Sort its spikes into a WaveMark channel first."
        )
    triggers_s = _triggers_s(source, recording.events, settings.trigger) + settings.trigger_delay_s
    if settings.speed_cm_s is None:
        raise InputError(
            f"{source.path} does not say how the sphere moved. Describe it, as in "
            "--set speed_cm_s=2 --set motion=looming-receding --set pause_s=0."
        )
    if settings.material is None:
        source.warn("No material is set, so ON and OFF are named as if the sphere were brass.")
    speeds = np.atleast_1d(settings.speed_cm_s).tolist()
    legs: dict[str, list[list[Direction]]] = {
        "looming-receding": [["looming", "receding"]],
        "looming": [["looming"]],
        "receding": [["receding"]],
        "alternating": [["looming"], ["receding"]],
    }
    cycle = legs[settings.motion]
    sweeps, outside, free_s = [], 0, -np.inf
    for index, start_s in enumerate(triggers_s.tolist()):
        if start_s < free_s - 0.05:
            raise InputError(
                f"{source.path}: the trigger at {start_s:.2f} s comes before the motion described "
                f"would end, at {free_s:.2f} s. Check trigger, motion, speed_cm_s and pause_s."
            )
        for direction in cycle[index % len(cycle)]:
            speed_cm_s = speeds[index % len(speeds)]
            own = _described(
                settings, direction, speed_cm_s, settings.diameter_cm, settings.pause_s
            )
            path = Pass(own.condition, own.time_s + start_s, own.distance_cm)
            free_s = path.time_s[-1]
            if any(low <= start_s and free_s <= high for low, high in recording.spans_s):
                sweeps += [
                    Sweep.of(
                        f"{source.name}/{name}",
                        str(index + 1),
                        path,
                        times_s,
                        material=settings.material or "brass",
                        cell_type=settings.cell_types.get(name),
                        burst_isi_s=settings.burst_isi_s or BURST_ISI_S,
                    )
                    for name, times_s in units.items()
                ]
            else:
                outside += 1
            start_s = free_s + settings.pause_s
    if not sweeps:
        raise InputError(
            f"No sweep lies wholly within the recording of {source.path}. Check trigger, "
            "trigger_delay_s and speed_cm_s."
        )
    if outside:
        source.warn(f"{source.name}: sweeps left out for outlasting the recording: {outside}.")
    source.quality["trials"] = len(triggers_s)
    return Part(sweeps)


def _triggers_s(source: Source, events: dict[str, Any], name: str | None) -> Any:
    filled = {channel: times_s for channel, times_s in events.items() if len(times_s)}
    if not filled:
        raise InputError(
            f"{source.path} has no events to time the sphere by. Add an event channel with the "
            "start of each trial, or export the spikes as a table."
        )
    if name in filled or (name is None and len(filled) == 1):
        return filled[name or next(iter(filled))]
    listed = ", ".join(f"{channel} ({len(times_s)} events)" for channel, times_s in filled.items())
    cause = "has several event channels" if name is None else f"has no events in {name!r}"
    raise InputError(f"{source.path} {cause}. Choose with --trigger from: {listed}.")
