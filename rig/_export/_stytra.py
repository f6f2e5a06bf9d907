"""A session in Stytra's layout, which bouter and a lab's existing scripts read."""

import functools
import math
import re
import uuid
from collections.abc import Callable
from datetime import timedelta
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from analysis import InputError
from rig._contracts import censored_trials
from rig._export._facts import asked_stimuli, iso_age, shown_stimuli, started
from rig._export._formats import Progress, refuse_existing
from rig._files import dumps, staging_folder
from rig._files.tables import delimited_lines
from rig._session import Session, around
from rig._stytra import eyes_to
from stimuli import Grating, Windmill

_CHUNK_ROWS = 50_000
_STIMULI = uuid.uuid4().hex  # Keeps their place in the metadata until it is written.
Columns = dict[str, NDArray[Any]]


def export(session: Session, out: Path, progress: Progress) -> list[Path]:
    tracked: list[str] = [
        n for n in ("tail", "eyes") if n in session.streams and len(session.array(n))
    ]
    if not tracked:
        raise InputError(
            f"{session.path} has no tail or eyes, which are what Stytra's layout holds. Use --to "
            "nwb or csv."
        )
    if out.is_file():
        raise InputError(f"{out} is a file. A Stytra export needs a folder.")
    logs: dict[str, tuple[str, Callable[[NDArray[Any]], Columns]]] = {
        "behavior_log": (tracked[0], functools.partial(_behaviour, session, tracked)),
    }
    if "tail" in tracked:
        logs["estimator_log"] = ("tail", lambda rows: {"vigor": rows["vigour_rad"]})
    if "display" in session.streams:
        logs["stimulus_log"] = ("display", functools.partial(_display, _windmills(session)))
    elif "stytra_stimulus" in session.streams:
        names = (session.array("stytra_stimulus").dtype.names or ())[1:]
        logs["stimulus_log"] = ("stytra_stimulus", lambda rows: {n: rows[n] for n in names})
    name = f"{started(session):%H%M%S}"
    files = [out / f"{name}_{log}.csv" for log in logs] + [out / f"{name}_metadata.json"]
    refuse_existing(files, "folder")

    # A session that came from Stytra goes back onto Stytra's clock, with its own metadata.
    origin = session.manifest.get("stytra") or {}
    metadata = origin.get("metadata") or _metadata(session, name)
    own_logs = {log: f"{name}_{log}.csv" for log in logs if log != "stimulus_log"}
    metadata = metadata | {"tracking": metadata.get("tracking", {}) | own_logs}
    total, done = sum(len(session.array(stream)) for stream, _ in logs.values()), 0
    out.mkdir(parents=True, exist_ok=True)
    with staging_folder(out) as folder:
        staged = [folder / file.name for file in files]
        for file, (stream, columns_of) in zip(staged, logs.values(), strict=False):
            rows = session.array(stream)
            for first in range(0, max(len(rows), 1), _CHUNK_ROWS):
                chunk = rows[first : first + _CHUNK_ROWS]
                time = {"t": chunk["time_s"] + origin.get("first_frame_s", 0.0)}
                index = {"": np.arange(first, first + len(chunk))}
                table = pd.DataFrame(index | columns_of(chunk) | time)
                with file.open("a", encoding="utf-8", newline="") as text:
                    text.writelines(delimited_lines(table, ";", header=not first))
                done += len(chunk)
                progress(done / total)
        _write_metadata(session, metadata, staged[-1])
        for partial, file in zip(staged, files, strict=True):
            partial.rename(file)
    return files


def _write_metadata(session: Session, metadata: dict[str, Any], file: Path) -> None:
    before, place, after = dumps(metadata, indent=1).partition(dumps(_STIMULI))
    new_line = before[before.rfind("\n") :]
    with file.open("w", encoding="utf-8") as text:
        text.write(before)
        for count, shown in enumerate(shown_stimuli(session) if place else ()):
            entry = ",\n" * bool(count) + dumps(_stimulus(shown), indent=1)
            text.write(entry.replace("\n", new_line))
        text.write(after)


def _behaviour(session: Session, tracked: list[str], rows: NDArray[Any]) -> Columns:
    """Stytra's thetas are the segments' directions, not the joints' angles.

    It has one camera, so eyes from another are given at their latest frame.
    """
    columns: Columns = {}
    if "tail" in tracked:
        directions = np.cumsum(rows["joints_rad"], axis=1).T
        columns["tail_sum"] = rows["angle_rad"]
        columns |= {f"theta_{i:02}": d for i, d in enumerate(directions)}
    if "eyes" in tracked:
        eyes = around(session.array("eyes"), rows["time_s"])
        latest = np.searchsorted(eyes["time_s"], rows["time_s"], "right") - 1
        columns |= eyes_to(eyes[np.maximum(latest, 0)])
    return columns


def _windmills(session: Session) -> dict[int, Windmill]:
    shown = asked_stimuli(session)
    return {s["command"]: Windmill(**s["fields"]) for s in shown if s["type"] == Windmill.__name__}


def _display(windmills: dict[int, Windmill], rows: NDArray[Any]) -> Columns:
    """In Stytra's closed loop, a grating that moves from tail to head has a negative speed."""
    columns = {"stimulus_x": 0.0 - rows["position_mm"], "stimulus_vel": 0.0 - rows["speed_mm_s"]}
    if windmills:
        frames = rows[["command", "elapsed_s"]].tolist()
        turned = [windmills[c].turned_deg(t) if c in windmills else math.nan for c, t in frames]
        columns["windmill_theta"] = np.radians(turned)
    return columns


def _metadata(session: Session, name: str) -> dict[str, Any]:
    manifest, began = session.manifest, started(session).replace(tzinfo=None)
    animal, protocol = manifest["animal"], manifest["protocol"]
    days = re.fullmatch(r"P(\d+)D", iso_age(animal.get("age")) or "")
    # bouter takes a table among a protocol's parameters to mean that the protocol has versions.
    parameters = {key: value for key, value in protocol.items() if not isinstance(value, dict)}
    tracking: dict[str, Any] = {"tracking+eyes_tracking": {}} if "eyes" in session.streams else {}
    if "tail" in session.streams:
        segments = session.array("tail")["joints_rad"].shape[1]
        tracking["tracking+tail_tracking"] = {"n_output_segments": segments}
    return {
        "general": {
            "animal": {
                "id": animal.get("id", ""),
                "age": int(days[1]) if days else animal.get("age", ""),
                "species": animal.get("species", ""),
                "genotype": animal.get("genotype", ""),
                "comments": animal.get("notes", ""),
                "embedded": True,
            },
            "basic": {"experimenter_name": "", "session_id": 0, "setup_name": "fishrig"},
            "fish_id": animal.get("id") or session.path.resolve().name,
            "session_id": name,
            "simulated": session.simulated,
            "t_protocol_start": began.isoformat(),
            "t_protocol_end": (began + timedelta(seconds=session.duration_s)).isoformat(),
        },
        "stimulus": {
            "log": [_STIMULI],
            "protocol": {protocol.get("experiment") or "recording": {"n_repeats": 1} | parameters},
        },
        **tracking,
        "fishrig": {"manifest": manifest, "trials": censored_trials(session)},
    }


def _stimulus(shown: dict[str, Any]) -> dict[str, Any]:
    duration_s, fields = shown["end_s"] - shown["start_s"], shown["fields"] or {}
    entry = fields | {
        "name": shown["type"],
        "t_start": shown["start_s"],
        "t_stop": shown["end_s"],
        "duration": duration_s,
    }
    if shown["type"] == Grating.__name__:
        grating = Grating(**fields)
        times_s = sorted({0.0, min(grating.rest_after_s, duration_s), duration_s})
        entry |= {
            "grating_period": grating.period_mm,
            "wave_shape": grating.profile,
            "theta": math.radians(90 + grating.direction_deg),
            "df_param": {"t": times_s, "base_vel": [0.0 - grating.travel(t)[1] for t in times_s]},
        }
    return entry
