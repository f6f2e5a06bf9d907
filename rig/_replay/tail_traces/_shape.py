"""From another program's points or angles to this one's tail angle."""

import re
import warnings

import numpy as np
from numpy.typing import NDArray

from analysis import InputError
from analysis.tail import SEGMENTS
from rig._files import Warn
from rig._files.tables import key
from rig._replay.tail_traces._tracked import Floats, Pose

Points = NDArray[np.complex128]

_BESIDE = re.compile(r"eye|ear|pec|left|right|heart|corner|ref|^[lr](?![a-z])|(?<![a-z])[lr]$")
_HEAD = re.compile(r"head|nose|snout|mouth|bladder")
_TOTAL = re.compile(r"(tail|tip|total|cum|cumulative|sum|angle)+(rad(ians?)?|deg(rees?)?)?")
_QUIET_RAD = 0.03  # A quarter of the usual bout threshold.
_MOST_RADIANS = 7.0


def wrapped(angles_rad: Floats) -> Floats:
    with np.errstate(invalid="ignore"):
        return (angles_rad + np.pi) % (2 * np.pi) - np.pi


def jitter_rad(angle_rad: Floats) -> float:
    """The angle's noise, from its steps between frames, most of which are at rest."""
    steps = abs(np.diff(angle_rad))
    steps = steps[np.isfinite(steps)]
    return float(np.percentile(steps, 25) / 0.45) if len(steps) else 0.0


def angle_from_columns(columns: dict[str, Floats], name: str, warn: Warn) -> Floats:
    """The column for the whole tail; or of a numbered series, the last or the joints' sum."""
    totals = [column for column in columns if _TOTAL.fullmatch(key(column))]
    stems = {re.sub(r"\d+", "#", column) for column in columns}
    if len(totals) == 1 or len(columns) == 1:
        used = totals or list(columns)
    elif len(stems) == 1:
        used = sorted(columns, key=lambda column: [*map(int, re.findall(r"\d+", column))])
        if not re.search("joint|curv", key(used[0])):
            warn(
                f"{name} has an angle for each segment. They are taken to be directions, and "
                f"{used[-1]} to be the tail's angle. If they are to be summed, name them joint_1, "
                "joint_2 and so on."
            )
            used = used[-1:]
    else:
        raise InputError(f"{name} has several angles. Choose with --channel: {', '.join(columns)}.")
    angle = np.sum([columns[column] for column in used], 0)
    finite = angle[np.isfinite(angle)]
    if not len(finite):
        raise InputError(f"{name} has no number in {used[0]}. Choose a column with --channel.")
    in_degrees = "deg" in key(used[0]) or "°" in used[0]
    large = np.percentile(abs(finite), 99.5) > _MOST_RADIANS
    if "rad" in key(used[0]):
        if large:
            warn(f"{used[0]} in {name} is too large for radians. If it is in degrees, rename it.")
    elif not in_degrees:
        in_degrees = large or jitter_rad(angle) > 0.15
        warn(
            f"{name} gives no unit for {used[0]}. From its size it is taken to be in "
            f"{'degrees' if in_degrees else 'radians'}. To say which, end its name in _rad or _deg."
        )
    angle_rad = np.radians(angle) if in_degrees else angle
    rest_rad = _usual_direction(angle_rad)
    # A direction in the image, rather than from the resting tail, may wrap round at each beat.
    return wrapped(angle_rad - rest_rad) if abs(rest_rad) > 1 or _wraps(angle_rad) else angle_rad


def _wraps(angle_rad: Floats) -> bool:
    return bool((abs(np.diff(angle_rad)) > 1.5 * np.pi).any() and np.nanmin(angle_rad) >= 0)


def _usual_direction(angle_rad: Floats) -> float:
    finite = angle_rad[np.isfinite(angle_rad)]
    mean = float(np.angle(np.exp(1j * finite).sum()))
    return mean + float(np.median(wrapped(finite - mean))) if len(finite) else 0.0


def tail_points(pose: Pose, name: str, warn: Warn) -> Pose:
    """The points along the tail, from base to tip, whatever their order in the file."""
    seen = np.isfinite(pose.points).mean(0) > 0.2
    words = [point.casefold() for point in pose.names]
    midline = [i for i, word in enumerate(words) if seen[i] and not _BESIDE.search(word)]
    if len(midline) < 2:
        raise InputError(
            f"{name} has fewer than two points along the body that are seen in a fifth of its "
            f"frames. Name the tail's with --channel, from base to tip: {', '.join(pose.names)}."
        )
    some = pose.points[:: max(len(pose.points) // 2000, 1), midline]
    with warnings.catch_warnings(action="ignore"):  # Two points may never be seen together.
        apart = np.nan_to_num(np.nanmedian(abs(some[:, :, None] - some[:, None]), 0))
    ends = np.unravel_index(apart.argmax(), apart.shape)
    heads = [
        i for i, place in enumerate(midline) if re.search(f"{_HEAD.pattern}|base", words[place])
    ]
    moves = np.nanvar(pose.points[:, midline], 0)
    if heads:
        base = min(ends, key=lambda end: apart[end, heads[0]])
    else:  # The tip moves most, unless the whole larva does.
        base = max(ends) if moves[min(ends)] > 2 * moves[max(ends)] else min(ends)
    order = [midline[i] for i in np.argsort(apart[base])]
    behind = [place for place in order if not _HEAD.search(words[place])]
    order = behind if len(behind) > 2 else order
    if order != list(range(len(words))):
        used = ", ".join(pose.names[place] for place in order)
        warn(f"The tail in {name} is taken to be {used}. To name other points, use --channel.")
    return Pose([pose.names[place] for place in order], pose.points[:, order])


def directions_from_points(points: Points, name: str, warn: Warn) -> Floats:
    """(frames, 10) segments' directions from the resting tail's, on a curve through the points.

    The curve is the most flexible one that keeps the points' jitter from looking like a swim.
    """
    with warnings.catch_warnings(action="ignore"):
        steps = abs(np.diff(points))
        usual = np.nanmedian(steps, 0)
    if not (usual > 0).all():
        raise InputError(f"Two neighbouring points in {name} are never seen apart. Leave one out.")
    along = np.append(0, np.cumsum(usual)) / usual.sum()
    # A point that jumps to something else stretches the tail, as no tail does.
    stretched = (steps > 2 * usual + 0.15 * usual.sum()).any(1)
    points = np.where(stretched[:, None], np.nan, points)
    for degree in range(min(len(along) - 1, 4), 0, -1):
        segments = _fit(points, along, degree)
        if jitter_rad(np.angle(segments[:, -1] * segments[:, 0].conj()).astype(float)) < _QUIET_RAD:
            break
        if degree == 2:
            break
    base = points[np.isfinite(points[:, 0]), 0]
    if len(base) and np.percentile(abs(base - base[0]), 90) > usual.sum() / 2:
        warn(f"The larva in {name} is not held still, so angles are from its tail's first segment.")
        line = np.angle(segments[:, :1])
    else:
        line = np.array(_usual_direction(np.angle(segments.sum(1))))
    return np.cumsum(wrapped(np.diff(np.angle(segments) - line, axis=1, prepend=0)), 1)


def _fit(points: Points, along: Floats, degree: int) -> Points:
    """Frames that lack the same points share one least-squares solution."""
    segments = np.full((len(points), SEGMENTS), np.nan, complex)
    patterns, which = np.unique(np.isfinite(points), axis=0, return_inverse=True)
    groups = np.split(
        np.argsort(which.ravel(), kind="stable"), np.cumsum(np.bincount(which.ravel()))
    )
    middles = (np.arange(SEGMENTS) + 0.5) / SEGMENTS
    for seen, rows in zip(patterns, groups, strict=False):
        if seen.sum() < max(2, len(seen) / 2) or np.ptp(along[seen]) < 0.7:
            continue
        powers = np.arange(min(degree, seen.sum() - 1) + 1)
        solve = np.linalg.pinv(along[seen, None] ** powers)
        # Past the last point that was seen, the tail is taken to run straight on.
        at = np.clip(middles, along[seen][0], along[seen][-1])[:, None]
        slopes = powers * at ** np.maximum(powers - 1, 0)
        segments[rows] = points[rows][:, seen] @ (slopes @ solve).T
    return segments
