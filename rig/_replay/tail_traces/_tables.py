"""Finds the times, angles and points in a table, from its header."""

import re
from collections.abc import Iterable, Sequence
from itertools import accumulate, takewhile
from pathlib import Path

import numpy as np

from analysis import InputError
from hardware._stated_times import time_name
from rig._files import Warn
from rig._files.tables import Column, Row, TableFormat, first_rows, key, read_table, shorten
from rig._replay.tail_traces._tracked import (
    DEEPLABCUT_CUTOFF,
    SLEAP_CUTOFF,
    Floats,
    Pose,
    Tracked,
    by_track,
    seen_points,
)

_FRAME = re.compile(r"frames?(idx|index|id|no|nr|num|number|count)?")
_ANGLE = re.compile(r"angle|theta|tail|curv|deflect|bend|joint|seg|(rad(ians?)?|deg(rees?)?)\d*$")
_NOT_THE_TAIL = re.compile(r"eye|left|right|stim|grating|head|vigou?r|veloc|speed|conf|length|freq")
_ROLE = r"(?P<role>x|y|likelihood|score|conf(idence)?)"
_POINT = (
    re.compile(rf"(?P<name>.*?)[\W_]*{_ROLE}([\W_]+(px|pixels?|mm)\W*)?", re.IGNORECASE),
    re.compile(rf"{_ROLE}(?P<name>\d+|[\W_]+.+?)([\W_]+(px|pixels?|mm)\W*)?", re.IGNORECASE),
    re.compile(rf"(?P<name>.+?[\W_]*){_ROLE}[\W_]*(?P<number>\d+)", re.IGNORECASE),
)


def read_tracked(path: Path, wanted: str | None, form: TableFormat, warn: Warn) -> Tracked:
    """`wanted` may name a column of angles that has no telling name."""
    readings = first_rows(path, form)
    for rows in readings:
        if labels := _deeplabcut_labels(rows):
            header = [Column("frame", aliases=("coords",), place=0)]
            header += [
                Column(
                    f"{place + 1} ({' '.join(label)})", blank=True, aliases=label[-1:], place=place
                )
                for place, label in enumerate(labels, 1)
            ]
            values = read_table(path, header, form, warn).to_numpy(float)
            return deeplabcut(labels, values[:, 1:], values[:, 0])
    headers = [cells for rows in readings for _, cells in rows if _is_header(cells, wanted)]
    if not headers:
        cells = max((rows[0][1] for rows in readings if rows), key=len, default=[])
        raise InputError(
            f"{path.name} seems to be a table, and names no tail angle or points: it starts with "
            f"{shorten(', '.join(cells), 100)}. Give it a header such as time_s, angle_rad or "
            "x1, y1, x2, y2, or name the angle's column with --channel. A table of spike times is "
            "for `fishrig analyze spikes`."
        )
    return _by_header(path, [cell.strip() for cell in max(headers, key=len)], wanted, form, warn)


def _is_header(cells: Sequence[str], wanted: str | None) -> bool:
    """A title, or a line split at the wrong mark, may also speak of a tail."""
    names = [cell.strip() for cell in cells if cell.strip()]
    if any(re.search(r"[;,\t|]|^#", name) or len(name.split()) > 4 for name in names):
        return False
    return bool(_angles(names, wanted)) or len(_points(names)) > 1


def _angles(names: Sequence[str], wanted: str | None) -> list[str]:
    if named := [name for name in names if wanted and key(name) == key(wanted)]:
        return named
    taken = {name for roles in _points(names).values() for name in roles.values()}
    return [
        name
        for name in names
        if (_ANGLE.search(key(name)) or "°" in name)
        and not (_NOT_THE_TAIL.search(key(name)) or name in taken)
    ]


def _points(names: Sequence[str]) -> dict[str, dict[str, str]]:
    """Each point's columns: x, y and perhaps a score."""
    points: dict[str, dict[str, str]] = {}
    for name in names:
        if found := next(filter(None, (pattern.fullmatch(name) for pattern in _POINT)), None):
            point = found["name"].strip(" _.-") + found.groupdict().get("number", "")
            role = found["role"].lower()
            points.setdefault(point, {})[role if role in "xy" else "score"] = name
    return {point: roles for point, roles in points.items() if {"x", "y"} <= roles.keys()}


def _by_header(
    path: Path, names: list[str], wanted: str | None, form: TableFormat, warn: Warn
) -> Tracked:
    time = next((name for name in names if time_name(name)[0]), None)
    frame = next((name for name in names if _FRAME.fullmatch(key(name))), None)
    track = next((name for name in names if key(name) == "track"), None)
    angles = _angles(names, wanted)
    points = {} if angles else _points(names)
    columns = [Column(name) for name in (time, frame) if name]
    measured = [*angles, *(name for roles in points.values() for name in roles.values())]
    columns += [Column(name, blank=True) for name in measured]
    columns += [Column(track, "text", blank=True)] if track else []
    table = read_table(path, columns, form, warn)
    frames = table[frame].to_numpy(float) if frame else None
    times = (time, table[time].to_numpy(float)) if time else None
    if angles:
        by_name = {name: table[name].to_numpy(float) for name in angles}
        return Tracked("Table of angles", len(table), angles=by_name, times=times, frames=frames)
    x, y, score = (
        np.column_stack(
            [table[roles[r]] if r in roles else np.ones(len(table)) for roles in points.values()]
        )
        for r in ("x", "y", "score")
    )
    if track and frames is not None and not time:
        found = seen_points(x, y, score, SLEAP_CUTOFF)
        return by_track("SLEAP", list(points), frames, table[track].tolist(), found)
    pose = Pose(list(points), seen_points(x, y, score, DEEPLABCUT_CUTOFF))
    return Tracked("Table of points", len(table), {"": pose}, times=times, frames=frames)


def _deeplabcut_labels(rows: Sequence[Row]) -> list[tuple[str, ...]]:
    """For each column after the first: perhaps an animal, then a body part and a coordinate."""
    levels = {key(cells[0]): [*map(str.strip, cells[1:])] for _, cells in rows if len(cells) > 1}
    if not ("bodyparts" in levels and {"x", "y"} <= {*map(key, levels.get("coords", ()))}):
        return []
    roles = list(takewhile(bool, levels["coords"]))
    # A spreadsheet merges the cells of one body part.
    owners: list[Iterable[str]] = [
        accumulate([*levels[name], *[""] * len(roles)], lambda before, cell: cell or before)
        for name in ("individuals", "bodyparts")
        if name in levels
    ]
    return list(zip(*owners, roles, strict=False))


def deeplabcut(labels: Sequence[Sequence[str]], values: Floats, frames: Floats) -> Tracked:
    animals: dict[str, dict[str, dict[str, Floats]]] = {}
    for (*animal, part, role), column in zip(labels, values.T, strict=True):
        animals.setdefault("".join(animal), {}).setdefault(part, {})[role.lower()] = column
    if len(animals) > 1:
        animals.pop("single", None)  # Landmarks that belong to no animal.
    poses = {}
    for animal_name, parts in animals.items():
        whole = {part: own for part, own in parts.items() if {"x", "y"} <= own.keys()}
        points = [
            seen_points(own["x"], own["y"], own.get("likelihood", 1.0), DEEPLABCUT_CUTOFF)
            for own in whole.values()
        ]
        poses[animal_name] = Pose(list(whole), np.array(points).reshape(-1, len(frames)).T)
    return Tracked("DeepLabCut", len(frames), poses, frames=frames)
