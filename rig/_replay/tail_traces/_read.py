"""A tail's angle over time, from any file of tracking."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from analysis import InputError
from hardware._file_kinds import kind_of
from hardware._recordings import find_channels
from hardware._stated_times import frame_numbers, likely_unit_s, time_name
from rig._files import Warn
from rig._files.tables import TABLE_SUFFIXES, TableFormat
from rig._replay.tail_traces._glitches import glitches, without_placeholders
from rig._replay.tail_traces._hdf5 import holds_pose, read_pose
from rig._replay.tail_traces._shape import (
    angle_from_columns,
    directions_from_points,
    jitter_rad,
    tail_points,
)
from rig._replay.tail_traces._tables import read_tracked
from rig._replay.tail_traces._tracked import Floats, Pose, Tracked
from rig._stytra import rising_times

_NOISY_RAD = 0.05


@dataclass(frozen=True)
class TailTrace:
    program: str
    columns: dict[str, NDArray[Any]]  # As the tail's stream has them.
    warnings: list[str]


def is_trace(path: Path) -> bool:
    kind = kind_of(path)
    if kind == "hdf5":
        return holds_pose(path)
    return kind != "folder" and path.suffix.lower() in TABLE_SUFFIXES


def read_trace(path: Path, fps: float | None, wanted: str | None, form: TableFormat) -> TailTrace:
    """`wanted` names a column of angles, an animal, or the tail's points from base to tip."""
    warnings: list[str] = []
    warn, name = warnings.append, path.name
    tracked = read_pose(path) if kind_of(path) == "hdf5" else read_tracked(path, wanted, form, warn)
    if tracked.rows < 2:
        raise InputError(f"{name} has fewer than two frames. Check that it was saved in full.")
    columns = _timing(tracked, fps, path, warn)
    if tracked.angles:
        if wanted and not find_channels(list(tracked.angles), wanted) and len(tracked.angles) > 1:
            raise InputError(f"{name} has no {wanted!r}. Choose from: {', '.join(tracked.angles)}.")
        angles = {column: without_placeholders(each) for column, each in tracked.angles.items()}
        if coded := [
            c for c, each in tracked.angles.items() if (np.isnan(angles[c]) > np.isnan(each)).any()
        ]:
            warn(f"{coded[0]} in {name} has values of ±999 or beyond. They count as untracked.")
        columns["angle_rad"] = angle_from_columns(angles, name, warn)
    else:
        directions = directions_from_points(_chosen(tracked, wanted, name, warn).points, name, warn)
        columns["angle_rad"] = directions[:, -1]
        columns["joints_rad"] = np.diff(directions, axis=1, prepend=0)
    if (wrong := glitches(columns["time_s"], columns["angle_rad"])).any():
        for measure in columns.keys() & {"angle_rad", "joints_rad"}:
            columns[measure][wrong] = np.nan
        warn(
            f"In {wrong.sum()} frames of {name}, the first at {columns['time_s'][wrong][0]:.2f} s, "
            "the angle leaps from a still tail and back, as no tail does. They count as untracked."
        )
    if (lost := np.isnan(columns["angle_rad"]).mean()) > 0.02:
        warn(f"{name} gives no tail in {lost:.0%} of its frames. Bouts in those are missed or cut.")
    if (jitter := jitter_rad(columns["angle_rad"])) > _NOISY_RAD:
        warn(
            f"The tail's angle in {name} jitters by {jitter:.2f} rad, which can pass for swimming. "
            "Check the bouts against the trace, and raise bouts.threshold_rad if need be."
        )
    return TailTrace(tracked.program, columns, warnings)


def _chosen(tracked: Tracked, wanted: str | None, name: str, warn: Warn) -> Pose:
    animals = {k: pose for k, pose in tracked.animals.items() if np.isfinite(pose.points).any()}
    words = [word.strip() for word in wanted.split(",")] if wanted else []
    if words and words[0] in animals:
        animals = {words[0]: animals[words.pop(0)]}
    if not animals:
        raise InputError(f"{name} has no point that was seen with any confidence. Track it again.")
    if len(animals) > 1:
        raise InputError(
            f"{name} has {len(animals)} animals. Choose one with --channel: {', '.join(animals)}."
        )
    (pose,) = animals.values()
    if not words:
        return tail_points(pose, name, warn)
    if len(words) < 2 or {*words} - {*pose.names}:
        raise InputError(
            f"--channel takes two or more of the points in {name}, from base to tip, with commas "
            f"between: {', '.join(pose.names)}."
        )
    return Pose(words, pose.points[:, [pose.names.index(word) for word in words]])


def _timing(tracked: Tracked, fps: float | None, path: Path, warn: Warn) -> dict[str, NDArray[Any]]:
    frames = tracked.frames
    if frames is not None:
        _check_order(frames, "frame", path, may_repeat=False)
        if (frames % 1).any() or np.ptp(frames) > 1e12:
            raise InputError(f"The frames of {path.name} are not whole numbers. Rename the column.")
        frames = frames - frames[0]
    if fps:
        frames = np.arange(tracked.rows, dtype=float) if frames is None else frames
        times_s = frames / fps
    elif tracked.times:
        times_s = _seconds(*tracked.times, path, warn)
    else:
        raise InputError(f"{path.name} has no times. Give its frame rate with --fps.")
    numbers = frame_numbers(times_s) if frames is None else frames.astype(np.int64)
    if missing := int(numbers[-1]) + 1 - len(numbers):
        warn(f"{path.name} has no row for {missing} of its frames. They count as lost.")
    return {"time_s": times_s, "frame": numbers}


def _seconds(column: str, times: Floats, path: Path, warn: Warn) -> Floats:
    _check_order(times, column, path, may_repeat=True)
    times = rising_times(times - times[0], path, warn)
    step, unit_s = float(np.median(np.diff(times))), time_name(column)[1]
    if unit_s is None:
        if step == 1:
            raise InputError(
                f"{column} in {path.name} rises by 1, and may count frames or milliseconds. Give "
                "--fps, or end its name in _ms."
            )
        unit_s = likely_unit_s(step, path.name, column, warn)
    return times * unit_s


def _check_order(values: Floats, column: str, path: Path, may_repeat: bool) -> None:
    steps = np.diff(values)
    back = np.flatnonzero(steps < -5 * np.median(abs(steps)) if may_repeat else steps <= 0)
    if len(back) or (may_repeat and np.mean(steps == 0) > 0.45):
        row = int(back[0] if len(back) else np.argmin(steps)) + 1
        raise InputError(
            f"{column} in {path.name} goes from {values[row - 1]:g} to {values[row]:g} in row "
            f"{row + 1} of its data. If it holds several larvae or trials, save each in a file of "
            "its own. If its clock is too coarse, give --fps."
        )
