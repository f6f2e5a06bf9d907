"""Turns a table of spike times into sweeps."""

from typing import Any

import numpy as np

from analysis import InputError
from analysis.focus import (
    CellType,
    Pass,
    Sweep,
)
from analysis.spikes import BURST_ISI_S
from rig._analyze import Source
from rig._files.tables import Column
from rig._studies.focus._looming_described import LoomingAnalysis, described
from rig._studies.focus._spike_columns import CELL, SPIKE_TIME, TRIAL

MAX_CONDITIONS = 64
_COLUMNS = (
    CELL,
    TRIAL,
    Column("direction", "text", choices=("looming", "receding"), identifies=True),
    Column("speed_cm_s", minimum=0.05, maximum=100, identifies=True),
    SPIKE_TIME,
    Column("cell_type", "text", required=False, blank=True, choices=("ON", "OFF")),
    Column("material", "text", required=False, choices=("brass", "plastic"), identifies=True),
    Column("diameter_cm", required=False, minimum=0.01, maximum=10, identifies=True),
    Column("pause_s", required=False, minimum=0, identifies=True),
)


def sweeps_in_table(source: Source, settings: LoomingAnalysis) -> list[Sweep]:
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
        path = described(settings, direction, speed_cm_s, diameter_cm, pause_s)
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
    return sweeps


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
