"""Traces free fish's tails in the frame's own pixels, with the head-fixed tail's kernel."""

from typing import NamedTuple

import numba
import numpy as np
from numpy.typing import NDArray

from analysis._free._light import Image
from analysis._free._patch import OPTIONS, Points
from analysis._free._strip import BASE, SNOUT_UNITS
from analysis.tail import as_bytes

Floats = NDArray[np.float64]

_LEAST_PX = 14  # A shorter tail is not resolved.
_FINE_PX = 60  # From here on it has ten segments, as a head-fixed one has, and else seven.
_LONGEST_UNITS = 23
_WIDTHS_UNITS = 1.3, 0.7
_FADED, _NOISES = 0.05, 1.4  # A tail ends below this share of its base, or so many noises.


class Traced(NamedTuple):
    paths_px: Points  # (fish, stations), evenly from the base.
    ends: NDArray[np.int64]  # The last station at which each tail shows.
    confidence: Floats  # The kernel's.


class Tails:
    """Memory for `total` tails of `reach_px`, which each call of `trace` fills again."""

    def __init__(self, polarity: int, unit_px: float, reach_px: float, total: int) -> None:
        from analysis.tail._kernel import HEIGHT, NOISE, track, workspace

        self._track, self._reach_px = track, reach_px
        stations = 21 if reach_px >= _FINE_PX else 15
        widths_px = np.maximum(unit_px * np.linspace(*_WIDTHS_UNITS, stations), 1.5)
        # Bands are sought beyond a mounted larva's two ends, where a free one has walls.
        work = workspace(0j, reach_px, polarity, widths_px)._replace(bands=np.empty(0))
        models, paths = np.stack([work.model] * total), np.stack([work.paths] * total)
        self._work = [
            work._replace(model=model, paths=path)[2:]
            for model, path in zip(models, paths, strict=True)
        ]
        self._ridges = models[..., HEIGHT], models[..., NOISE]
        self._traced = Traced(paths[:, 0], np.zeros(total, np.int64), np.zeros(total))

    def trace(self, pixels: Image, lines_px: Points, seen: NDArray[np.bool_]) -> Traced:
        """The tails of the bodies that are `seen`. Any other has a confidence of 0."""
        confidence, (image, wide) = self._traced.confidence, as_bytes(pixels)
        confidence[:] = 0
        if self._reach_px >= _LEAST_PX:
            trunks = lines_px[:, BASE - 1 : BASE + 2].tolist()
            for n in np.flatnonzero(seen).tolist():
                before, base, after = trunks[n]
                reach = (after - before) * (self._reach_px / abs(after - before))
                confidence[n] = self._track(image, wide, 0.0, 1.0, base, reach, *self._work[n])[1]
            _find_ends(*self._ridges, self._traced.ends)
        return self._traced


@numba.njit(cache=True, **OPTIONS)  # type: ignore[untyped-decorator]
def _find_ends(heights: Floats, noises: Floats, ends: NDArray[np.int64]) -> None:
    """A tail ends where two stations running are faint, or where it meets something far bolder."""
    for n in range(len(ends)):
        height, end = heights[n], 0
        faintest = (height[1] + height[2] + height[3]) / 3
        least = max(_FADED * faintest, _NOISES * noises[n].mean())
        for j in range(1, len(height)):
            if j > end + 2 or (j > 4 and height[j] > 2.5 * faintest + least):
                break
            end = j if height[j] > least else end
            faintest = min(faintest, (height[j] + height[j - 1]) / 2) if j > 3 else faintest
        ends[n] = end


def lengths_px(pixels: Image, lines_px: Points, polarity: int, unit_px: float) -> Floats:
    """From each snout to the tail's visible end; 0 if the tail is unclear or has no end."""
    reach_px = _LONGEST_UNITS * unit_px
    if not len(lines_px):
        return np.empty(0)
    tails = Tails(polarity, unit_px, reach_px, len(lines_px))
    paths_px, ends, confidence = tails.trace(pixels, lines_px, np.ones(len(lines_px), bool))
    last = paths_px.shape[1] - 1
    tails_px, clear = (ends + 0.5) * reach_px / last, (confidence > 0) & (ends < last)
    return np.asarray((tails_px + (BASE + SNOUT_UNITS) * unit_px) * clear)
