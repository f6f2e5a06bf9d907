"""Turns a file of sorted units and triggers into sweeps."""

from typing import Any

import numpy as np

from analysis import InputError
from analysis.focus import (
    Direction,
    Pass,
    Sweep,
)
from analysis.spikes import BURST_ISI_S
from hardware._recordings import read_sorted
from rig._analyze import Source
from rig._studies.focus._looming_described import LoomingAnalysis, described


def sweeps_in_file(source: Source, settings: LoomingAnalysis) -> list[Sweep]:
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
    recorded_s = recording.spans_s
    sweeps, outside, free_s = [], 0, -np.inf
    for index, start_s in enumerate(triggers_s.tolist()):
        if start_s < free_s - 0.05:
            raise InputError(
                f"{source.path}: the trigger at {start_s:.2f} s comes before the motion described "
                f"would end, at {free_s:.2f} s. Check trigger, motion, speed_cm_s and pause_s."
            )
        for direction in cycle[index % len(cycle)]:
            speed_cm_s = speeds[index % len(speeds)]
            own = described(settings, direction, speed_cm_s, settings.diameter_cm, settings.pause_s)
            path = Pass(own.condition, own.time_s + start_s, own.distance_cm)
            free_s = path.time_s[-1]
            if any(low <= start_s and free_s <= high for low, high in recorded_s):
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
    return sweeps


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
