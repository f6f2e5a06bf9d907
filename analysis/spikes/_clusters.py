"""Divides spikes into groups of one shape, wherever their density has a valley."""

from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from analysis.spikes._events import typical

Values = NDArray[np.float64]
Members = NDArray[np.int64]

FEWEST = 10
DISTINCT = 0.06  # Of a spike. Where the samples happen to fall on it makes smaller differences.

_COMPONENTS = 4
_SURE = 3.2  # The valley's depth, in standard errors of the counts.


def clusters(features: Values) -> list[Members]:
    """The rows of each group, the fullest first. Strays are in none.

    A row is a spike, scaled so that the noise is about 1 in every direction.
    """
    groups, waiting = [], [np.arange(len(features))]
    while waiting:
        members = waiting.pop()
        if parts := split(features[members]):
            waiting += [members[part] for part in parts]
        else:
            groups.append(members)
    # A cut between two groups can pass through a third.
    for one, other in combinations(range(len(groups)), 2):
        both = np.sort(np.concatenate([groups[one], groups[other]]))
        if len(groups[one]) and len(groups[other]):
            axis = typical(features[groups[one]]) - typical(features[groups[other]])
            if _parting(features[both] @ axis / np.linalg.norm(axis))[0] < _SURE - 1:
                groups[one], groups[other] = both, both[:0]
    return sorted((group for group in groups if len(group)), key=len, reverse=True)


def split(features: Values, forced: bool = False) -> tuple[Members, Members] | None:
    """The rows on each side of the deepest valley; or, if `forced`, of the best cut there is."""
    if len(features) < 2 * FEWEST:
        return None
    points, kept = project(features)
    points, least = points[kept], DISTINCT * np.linalg.norm(features[kept].mean(axis=0))
    best, sides = 0.0, points[:, 0] > np.median(points[:, 0])
    for component in range(points.shape[1] - 1):
        axes = [np.eye(points.shape[1])[component]]
        upper = points[:, component] > points[:, component].mean()
        for _ in range(4):  # Two means, from that start.
            if 0 < upper.sum() < len(upper):
                high, low = points[upper].mean(axis=0), points[~upper].mean(axis=0)
                axes[1:] = [(high - low) / np.linalg.norm(high - low)]
                upper = (points - (high + low) / 2) @ axes[1] > 0
        if component == 0 and FEWEST <= upper.sum() <= len(upper) - FEWEST:
            sides = upper
        for axis in axes:
            depth, cut = _parting(points @ axis)
            if depth > max(best, _SURE) and 0 < (above := points @ axis > cut).sum() < len(points):
                apart = points[above].mean(axis=0) - points[~above].mean(axis=0)
                if np.linalg.norm(apart) > least:
                    best, sides = depth, above
    return (kept[sides], kept[~sides]) if best or (forced and sides.any()) else None


def project(features: Values) -> tuple[Values, Members]:
    """The principal components, and the rows that these describe well.

    The others are mostly two spikes at once. A spike's exact time says nothing of its cell, so
    the direction in which a shift moves it is taken out first.
    """
    centre = typical(features)
    slope = np.gradient(centre)
    slope /= max(float(np.linalg.norm(slope)), 1e-300)
    rest = features - centre
    rest -= np.outer(rest @ slope, slope)
    kept = np.arange(len(rest))
    for components in (2, _COMPONENTS):
        some = rest[kept] - rest[kept].mean(axis=0)
        axes = np.linalg.eigh(some.T @ some)[1][:, : -components - 1 : -1]
        points = rest @ axes
        left = (rest**2).sum(axis=1) - (points**2).sum(axis=1)
        kept = np.flatnonzero(
            left <= max(np.sort(left)[int(0.85 * len(left))], 2 * np.median(left))
        )
    return points, kept


def _parting(values: Values) -> tuple[float, float]:
    """How surely values in time order are two groups, in standard errors, and where to cut."""
    return max(_valley(values), _overlap(values))


def _overlap(values: Values) -> tuple[float, float]:
    """For two groups too close to leave a valley: two normals as narrow as the noise, against one.

    A cell that drifts is flat-topped too, but there each spike is like the one before.
    """
    centred = values - values.mean()
    variance = float(np.mean(centred**2))
    flat = 2 < variance < 7 and np.mean(centred**4) < 2.6 * variance**2
    if not flat or centred[1:] @ centred[:-1] > 0.15 * variance * len(values):
        return 0.0, 0.0
    upper = (centred > 0).astype(float)
    for _ in range(12):
        share = upper.mean()
        high, low = upper @ centred / upper.sum(), (1 - upper) @ centred / (1 - upper).sum()
        within = variance - share * (1 - share) * (high - low) ** 2
        above = share * np.exp(-((centred - high) ** 2) / (2 * within))
        both = above + (1 - share) * np.exp(-((centred - low) ** 2) / (2 * within)) + 1e-300
        upper = above / both
    ratio = 2 * np.log(both).sum() + len(values) * (1 + np.log(variance / within))
    sure = np.sqrt(max(ratio, 0.0)) - 1.3  # Less what the choice of the axis can give by chance.
    return float(sure * (within < 1.6)), float(values.mean() + (high + low) / 2)


def _valley(values: Values) -> tuple[float, float]:
    """How far the count in a window falls between two peaks, in standard errors, and where."""
    values = np.sort(values)
    low, high = values[min(3, len(values) - 1)], values[max(len(values) - 4, 0)]
    places = np.linspace(low, high, 100)
    halves = max(0.75, (high - low) / 100) * np.array([[1], [2], [4], [8]])
    counts = np.searchsorted(values, places + halves) - np.searchsorted(values, places - halves)
    left = np.maximum.accumulate(counts, axis=1)
    peaks = np.minimum(left, np.maximum.accumulate(counts[:, ::-1], axis=1)[:, ::-1])
    depths = (peaks - counts) / np.sqrt(np.maximum(peaks + counts, 1)) * (counts < 0.8 * peaks)
    row = int(depths.max(axis=1).argmax())
    deepest = np.flatnonzero(depths[row] == depths[row].max())
    return float(depths[row].max()), float(places[deepest[len(deepest) // 2]])
