"""What the projector showed at a moment of a session."""

import json
import os
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

import stimuli
from analysis import InputError
from rig._contracts import Experiment, experiment_of
from rig._session import Session, latest
from stimuli import Blank, Stimulus
from stimuli._record import rebuild
from stimuli._screen import Screen


class Displayed(NamedTuple):
    stimulus: Stimulus
    elapsed_s: float
    position_mm: float


def own_stimuli(kind: type[Experiment]) -> tuple[type[Stimulus], ...]:
    """Those that an experiment's file defines or imports."""
    names = vars(sys.modules[kind.__module__]).values()
    return tuple(
        k for k in (*kind.stimuli, *names) if isinstance(k, type) and issubclass(k, Stimulus)
    )


def stimulus_kinds(session: Session, own: Iterable[type[Stimulus]]) -> dict[str, type[Stimulus]]:
    """Ours, and `own`. A user's file is never run because a session names it."""
    experiment = experiment_of(session)
    kinds = [getattr(stimuli, exported) for exported in stimuli.__all__]
    kinds += [*(experiment.stimuli if experiment else ()), *own]
    return {k.__name__: k for k in kinds if isinstance(k, type) and issubclass(k, Stimulus)}


def screen_of(session: Session) -> Screen:
    projector = session.manifest["rig"].get("projector") or {}
    return Screen(projector.get("surface", "flat"), projector.get("distance_mm", 5.0))


def displayed_at(
    session: Session, time_s: float, kinds: dict[str, type[Stimulus]]
) -> Displayed | None:
    """None before the first frame. Raises InputError for a stimulus that is not in `kinds`."""
    if (row := latest(session, "display", time_s)) is None:
        return None
    stimulus: Stimulus = Blank()
    if row["command"]:
        if not (record := _find_command(session.path / "stimuli.jsonl", int(row["command"]))):
            return None
        try:
            stimulus = rebuild(record, kinds)
        except KeyError as error:
            raise InputError(f"{error.args[0]} is defined in the experiment's own file.") from None
    return Displayed(stimulus, float(row["elapsed_s"]), float(row["position_mm"]))


def _find_command(path: Path, command: int) -> dict[str, Any] | None:
    """Bisects the file, which has a line for each camera frame of a closed-loop bout."""
    try:
        with path.open("rb") as file:
            low, high = 0, os.fstat(file.fileno()).st_size
            while low < high:
                middle = (low + high) // 2
                file.seek(max(middle - 1, 0))
                if middle:
                    file.readline()
                line = file.readline()
                record: dict[str, Any] | None = json.loads(line) if line.endswith(b"\n") else None
                if record and record["command"] == command:
                    return record
                if record and record["command"] < command:
                    low = middle + 1
                else:
                    high = middle
    except (OSError, ValueError, LookupError, TypeError):
        pass
    return None
