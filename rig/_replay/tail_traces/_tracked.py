"""What a file of tracking holds, whatever its format."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

# Below these, each program's own plots leave a point out.
DEEPLABCUT_CUTOFF = 0.6
SLEAP_CUTOFF = 0.2


@dataclass(frozen=True)
class Pose:
    """One animal. A point is x + iy in pixels, and NaN where it was not seen."""

    names: list[str]
    points: NDArray[np.complex128]  # (rows, points)


@dataclass(frozen=True)
class Tracked:
    program: str
    rows: int
    animals: dict[str, Pose] = field(default_factory=dict)
    angles: dict[str, Floats] = field(default_factory=dict)  # By header, in the file's unit.
    times: tuple[str, Floats] | None = None  # With its header.
    frames: Floats | None = None


def seen_points(
    x: Floats, y: Floats, score: Floats | float, cutoff: float
) -> NDArray[np.complex128]:
    """A point that was placed by hand has no score."""
    with np.errstate(invalid="ignore"):
        return np.where(np.isfinite(x + y) & ~np.less(score, cutoff), x + 1j * y, np.nan)


def by_track(
    program: str,
    names: list[str],
    frames: Floats,
    tracks: list[str],
    points: NDArray[np.complex128],
) -> Tracked:
    """From a row for each animal in each frame. Tracks that never meet are one animal."""
    first = int(frames.min())
    rows = frames.astype(np.int64) - first
    if len(np.unique(rows)) == len(rows):
        tracks = [""] * len(rows)
    # Of several instances in a frame that no track tells apart, each gets a number.
    counts: dict[tuple[int, str], int] = {}
    labels = []
    for pair in zip(rows.tolist(), tracks, strict=True):
        counts[pair] = counts.get(pair, 0) + 1
        labels.append(pair[1] if counts[pair] == 1 and pair[1] else f"{pair[1]}#{counts[pair]}")
    present, places = np.unique(rows, return_inverse=True)
    if present[-1] < 10 * len(present):  # Frames between were looked at, and nothing was found.
        present, places = np.arange(present[-1] + 1), rows
    animals = {}
    for label in list(dict.fromkeys(labels))[:100]:
        own = np.full((len(present), len(names)), np.nan, complex)
        chosen = np.equal(labels, label)
        own[places[chosen]] = points[chosen]
        animals[label] = Pose(names, own)
    return Tracked(program, len(present), animals, frames=(present + first).astype(float))
