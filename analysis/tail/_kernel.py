"""The compiled tracker. Importing this module compiles it, or loads it from numba's cache.

The tail is a ridge: a line that stands out from the ground on both of its sides, which the edge
of a grating's bar does not. `_follow` walks down it from the base, one segment at a time. Then
`_measure` finds its centre at a station every half segment, and `_fit` bends a stiff curve
through those centres, trusting each as far as its contrast deserves.

Points are complex numbers, x + iy, so that multiplying by 1j turns a heading into its normal.
Everything compiled is in this file because numba's cache notices changes to no other.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numba import njit, types
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Points = NDArray[np.complex128]
Bytes = NDArray[np.uint8]

_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"contract", "arcp", "reassoc", "nsz"},
}
# Helpers allocate nothing, so they do without reference counts, which would double their time.
_compile = njit(_nrt=False, no_cpython_wrapper=True, no_cfunc_wrapper=True, **_OPTIONS)
_inline = njit(
    _nrt=False, no_cpython_wrapper=True, no_cfunc_wrapper=True, forceinline=True, **_OPTIONS
)

_MAX_REACH = 24  # Samples to each side, when looking for the next segment.
_MAX_SLOPE = 1.1  # Tangent of the sharpest turn from the expected heading.
_HALF = 8  # Samples to each side of a station, at three to the tail's width.
_SETTLED = 0.45  # A fit that moves the path by more tail widths than this is measured again.
_PROBE_PX = 4  # Pixels averaged at each end of a line, when looking for bands.
_BEND_RAD = 0.45  # Prior s.d. of the bend between half segments,
_BEND_CHANGE_RAD = 0.09  # and of its change from one to the next.

# The columns of a model, which has one row per station.
COLUMNS = 8
WIDTH, EXPECTED, X, Y, HEIGHT, NOISE, OFFSET, WEIGHT = range(COLUMNS)


class _View(NamedTuple):
    image: Bytes
    wide: bool  # Two bytes a pixel, low byte first. One compiled kernel then serves both depths.
    polarity: float
    rows: int
    columns: int
    bands: Floats  # Levels to take from the lines that the tail lies along; often empty.
    first_band: int
    in_rows: bool  # Whether those lines are rows or columns.


@_inline
def _pixel(image: Bytes, wide: bool, row: int, column: int) -> int:
    y, x = np.uint64(row), np.uint64(column)  # Unsigned indices need no check for wrapping.
    if wide:
        return int(np.int64(image[y, x + x]) + 256 * np.int64(image[y, x + x + np.uint64(1)]))
    return int(np.int64(image[y, x]))


@_inline
def _length(vector: complex) -> float:
    return math.sqrt(vector.real * vector.real + vector.imag * vector.imag)


@_inline
def _unit(vector: complex) -> complex:
    return vector * (1.0 / max(_length(vector), 1e-12))


@_compile
def _bands(view: _View, base: complex, reach: complex, contrast: float) -> tuple[int, int]:
    """Fills `view.bands` with any that run along the resting tail. Returns first line, count.

    A scanning laser or a sideways grating can lay a band on the tail that hides it or passes for
    it. But a band also crosses the image ahead of the head and beyond the tip, and whatever
    changes alike from line to line at both of those places is a band.
    """
    image, wide, lines, size = view.image, view.wide, view.rows, view.columns
    if not view.in_rows:
        base, reach = 1j * base.conjugate(), 1j * reach.conjugate()
        lines, size = size, lines
    margin = 0.2 * _length(reach)
    first = max(int(base.imag + min(reach.imag, 0.0) - margin), 0)
    count = min(int(base.imag + max(reach.imag, 0.0) + margin), lines) - first
    if count < 4 or not 2 < base.real + reach.real < size - 3 or size < 4 * _PROBE_PX:
        return 0, 0
    ahead = min(max(int(base.real - 1.3 * reach.real), 0), size - _PROBE_PX)
    beyond = min(max(int(base.real + 1.8 * reach.real), 0), size - _PROBE_PX)

    levels = view.bands
    level = strongest = disagreement = 0.0
    last_a = last_b = 0
    for k in range(count):
        a = b = 0
        for n in range(_PROBE_PX):
            if view.in_rows:
                a += _pixel(image, wide, first + k, ahead + n)
                b += _pixel(image, wide, first + k, beyond + n)
            else:
                a += _pixel(image, wide, ahead + n, first + k)
                b += _pixel(image, wide, beyond + n, first + k)
        step_a, step_b = (a - last_a, b - last_b) if k else (0, 0)
        last_a, last_b = a, b
        agreed = min(0.5 * abs(step_a + step_b), 2.0 * min(abs(step_a), abs(step_b)))
        level += math.copysign(agreed, step_a) * (step_a * step_b > 0) / _PROBE_PX
        levels[k] = level
        strongest = max(strongest, abs(level - levels[max(k - 3, 0)]))
        disagreement += abs(step_a - step_b) / (_PROBE_PX * count)
    # Taking away what is only noise would add to the noise.
    return first, count if strongest > max(0.2 * contrast, 3.0 * disagreement) else 0


@_inline
def _add_profile(view: _View, centre: complex, step: complex, half: int, profile: Floats) -> None:
    """Adds 2·half + 1 bilinear samples to `profile`, with the tail positive.

    Positions are in 65536ths of a pixel, as whole numbers make this loop twice as fast.
    """
    image, wide, bands = view.image, view.wide, view.bands
    start = centre - half * step
    x0, y0 = int(start.real * 65536), int(start.imag * 65536)
    dx, dy = int(step.real * 65536), int(step.imag * 65536)
    right, bottom = ((view.columns - 1) << 16) - 1, ((view.rows - 1) << 16) - 1
    scale = view.polarity / 65536**2
    for index in range(2 * half + 1):
        x, y = min(max(x0 + index * dx, 0), right), min(max(y0 + index * dy, 0), bottom)
        column, row, across, down = x >> 16, y >> 16, x & 65535, y & 65535
        upper, lower = _pixel(image, wide, row, column), _pixel(image, wide, row + 1, column)
        upper = (upper << 16) + across * (_pixel(image, wide, row, column + 1) - upper)
        lower = (lower << 16) + across * (_pixel(image, wide, row + 1, column + 1) - lower)
        profile[np.uint64(index)] += scale * ((upper << 16) + down * (lower - upper))
    if len(bands):
        line, stride = (y0, dy) if view.in_rows else (x0, dx)
        line -= view.first_band << 16
        for index in range(2 * half + 1):
            at = min(max(line + index * stride, 0), ((len(bands) - 1) << 16) - 1)
            k, part = at >> 16, (at & 65535) / 65536
            profile[index] -= view.polarity * (bands[k] + part * (bands[k + 1] - bands[k]))


@_compile
def _ridge_scores(
    view: _View,
    centre: complex,
    step: complex,
    reach: int,
    ceiling: float,
    profile: Floats,
    scores: Floats,
) -> None:
    """Scores offsets −reach..reach, in steps of half the tail's width, for holding the tail.

    The root and the ceiling let a faint continuous line win over one dark speck.
    """
    for k in range(2 * reach + 9):
        profile[k] = 0.0
    _add_profile(view, centre, step, reach + 4, profile)
    for k in range(2 * reach + 1):
        middle = 0.5 * profile[k + 4] + 0.25 * (profile[k + 3] + profile[k + 5])
        left = profile[k + 1] + min(profile[k], profile[k + 2])
        right = profile[k + 7] + min(profile[k + 6], profile[k + 8])
        scores[k] = math.sqrt(min(max(middle - 0.5 * max(left, right), 0.0), ceiling))


@_compile
def _follow(
    view: _View, heading: complex, segment_px: float, model: Floats, path: Points, work: Floats
) -> None:
    """Fills `path` from its first point, to within about a quarter of the tail's width."""
    profile, near, level, far = work[0], work[1], work[2], work[3]
    last = len(path) - 1
    for j in range(0, last, 2):
        spacing = max(0.5 * model[j + 2, WIDTH], 1.5 * _MAX_SLOPE * segment_px / (_MAX_REACH - 3))
        ceiling = 1.3 * model[j + 1, EXPECTED] if model[j + 1, EXPECTED] > 0 else 1e9
        reach = int(_MAX_SLOPE * segment_px / spacing) + 1
        near_reach, far_reach = (reach + 1) // 2, (3 * reach + 1) // 2 + 1
        start, ahead, step = path[j], heading * segment_px, heading * 1j * spacing
        _ridge_scores(view, start + 0.5 * ahead, step, near_reach, ceiling, profile, near)
        _ridge_scores(view, start + 0.95 * ahead, step, reach, ceiling, profile, level)
        if j + 2 < last:
            _ridge_scores(view, start + 1.5 * ahead, step, far_reach, ceiling, profile, far)
        else:
            for k in range(len(far)):
                far[k] = 0.0

        best, best_score = 0, 0.0
        for k in range(-reach, reach + 1):
            score = level[reach + k]
            score += 0.5 * (near[near_reach + k // 2] + near[near_reach + (k + 1) // 2])
            beyond = far_reach + (3 * k + (k > 0)) // 2
            score += 0.7 * max(far[beyond], 0.9 * max(far[beyond - 1], far[beyond + 1]))
            slope = k * spacing / segment_px
            score /= 1.0 + 0.5 * slope * slope
            if score > best_score:
                best, best_score = k, score
        direction = _unit(0.95 * ahead + best * step)
        path[j + 1] = start + 0.5 * segment_px * direction
        path[j + 2] = start + segment_px * direction
        # A bend tends to go on, so the next search is turned a little further.
        heading = _unit(direction + 0.25 * (direction - heading)) if j else direction


@_compile
def _measure(view: _View, path: Points, normals: Points, model: Floats, work: Floats) -> None:
    """Fills HEIGHT, NOISE and OFFSET, from profiles across the path at each station."""
    raw, smooth, lefts = work[0], work[1], work[2]
    last, end = len(path) - 1, 2 * _HALF
    for j in range(last + 1):
        chord = path[min(j + 1, last)] - path[max(j - 1, 0)]
        along = chord * (0.5 if 0 < j < last else 1.0)
        normals[j] = 1j * _unit(chord)
        spacing = model[j, WIDTH] / 3
        for k in range(end + 1):
            raw[k] = 0.0
        rows = 1 + (j > last - 10) + (j > last - 4)  # More where the tail is faint and counts most.
        for row in range(rows):
            # The last station looks back, since there may be no tail beyond it.
            centre = path[j] + along * ((row + 0.5) / rows - (0.5 if j < last else 0.7))
            _add_profile(view, centre, normals[j] * spacing, _HALF, raw)
        smooth[0], smooth[end] = 0.5 * (raw[0] + raw[1]), 0.5 * (raw[end] + raw[end - 1])
        for k in range(1, end):
            smooth[k] = 0.5 * raw[k] + 0.25 * (raw[k - 1] + raw[k + 1])

        rough = abs(raw[0] - raw[2]) + abs(raw[1] - raw[3])
        rough += abs(raw[end] - raw[end - 2]) + abs(raw[end - 1] - raw[end - 3])
        # A peak counts only as far as it rises above the valleys on both of its sides, so a
        # step in the ground is no peak, and hardly pulls one that is near it.
        valley = smooth[0]
        for k in range(_HALF + 4):
            valley = lefts[k] = min(valley, smooth[k])
        valley, peak, height, slant = smooth[end], _HALF, 0.0, 0.0
        for k in range(end, _HALF - 4, -1):
            valley = min(valley, smooth[k])
            rise = smooth[k] - max(lefts[k], valley) if k <= _HALF + 3 else 0.0
            if rise > height:
                peak, height, slant = k, rise, abs(lefts[k] - valley)
        floor = smooth[peak] - 0.75 * height
        mass = moment = 0.0
        for side in (-1, 1):
            k = peak + (side > 0)
            while 0 <= k <= end and smooth[k] > floor:
                mass += smooth[k] - floor
                moment += (smooth[k] - floor) * (k - _HALF)
                k += side
        x, y = path[j].real, path[j].imag
        seen = mass > 0 and -1 < x < view.columns and -1 < y < view.rows
        model[j, HEIGHT] = height / rows if seen else 0.0
        model[j, OFFSET] = spacing * moment / mass if seen else 0.0
        model[j, NOISE] = 0.25 * rough / rows
        model[j, WEIGHT] = slant / rows


@_compile
def _weigh(model: Floats, step_px: float) -> None:
    """Turns WEIGHT from the step in the ground into 1 / the variance of OFFSET, in steps."""
    noise = 0.0
    for j in range(len(model)):
        noise += model[j, NOISE] / len(model)
    for j in range(len(model)):
        height = model[j, HEIGHT]
        doubt = 0.3 * (noise + model[j, NOISE]) + 0.25 * model[j, WEIGHT]
        error = doubt / max(height - 0.5 * noise, 1e-9) * model[j, WIDTH] / step_px
        # What is far fainter than the tail should be here is more likely the ground's texture.
        likely = min(height / (0.3 * model[j, EXPECTED] + 1e-9), 1.0)
        model[j, WEIGHT] = likely**4 / (error * error + 0.03**2)


@_inline
def _penalise(
    band: Floats, first: int, taps: tuple[float, float, float, float], value: float, sigma: float
) -> None:
    """Adds ((value + taps · u[first : first + 4]) / sigma)² to what `_fit` minimises."""
    for a in range(4):
        pull = taps[a] / (sigma * sigma)
        band[first + a, 4] -= pull * value
        for b in range(4):
            if a + b < 4:
                band[first + a, b] += pull * taps[a + b]


@_compile
def _fit(path: Points, normals: Points, step_px: float, model: Floats, band: Floats) -> float:
    """Moves the path along its normals by the u (in steps) that minimises

        Σ weight·(u − offset)² + Σ (bend / σ₁)² + Σ (change of bend / σ₂)²,

    where bend is the path's present bend plus the second difference of u. Then spaces its
    points `step_px` apart again, and returns the furthest move, in widths of the tail.
    """
    count = len(path)
    # A row of `band` holds four diagonals of the normal equations, then their right side.
    for j in range(count + 3):
        for a in range(5):
            band[j, a] = 0.0
    for j in range(count):
        band[j, 0] = model[j, WEIGHT] + 0.1
        band[j, 4] = model[j, WEIGHT] * model[j, OFFSET] / step_px
    previous = 0.0
    for j in range(count - 2):
        bend = ((path[j + 2] - path[j + 1]) * (path[j + 1] - path[j]).conjugate()).imag / step_px**2
        _penalise(band, j, (1.0, -2.0, 1.0, 0.0), bend, _BEND_RAD)
        if j:
            _penalise(band, j - 1, (-1.0, 3.0, -3.0, 1.0), bend - previous, _BEND_CHANGE_RAD)
        previous = bend

    for j in range(count):
        for a in range(1, 4):
            factor = band[j, a] / band[j, 0]
            for b in range(a, 4):
                band[j + a, b - a] -= factor * band[j, b]
            band[j + a, 4] -= factor * band[j, 4]
    furthest = 0.0
    for j in range(count - 1, -1, -1):
        for a in range(1, 4):
            band[j, 4] -= band[j, a] * band[j + a, 4]
        band[j, 4] /= band[j, 0]
        normals[j] = path[j] + normals[j] * (band[j, 4] * step_px)
        furthest = max(furthest, abs(band[j, 4]) * step_px / model[j, WIDTH])

    moved = normals
    path[0] = moved[0]
    j, passed = 0, 0.0
    for k in range(1, count):
        piece = _length(moved[j + 1] - moved[j])
        while j < count - 2 and passed + piece < k * step_px:
            j, passed = j + 1, passed + piece
            piece = _length(moved[j + 1] - moved[j])
        path[k] = moved[j] + (moved[j + 1] - moved[j]) * ((k * step_px - passed) / max(piece, 1e-9))
    return furthest


_IMAGE = types.Array(types.uint8, 2, "A", readonly=True)
_VECTOR, _MATRIX = types.float64[::1], types.float64[:, ::1]


@njit(types.void(_IMAGE, types.boolean, _VECTOR, _MATRIX), cache=True, **_OPTIONS)
def trace(image: Bytes, wide: bool, pose: Floats, model: Floats) -> None:
    """Fills the X, Y, HEIGHT and NOISE of `model` (2·segments + 1, 8) from its WIDTH and EXPECTED.

    `pose` is the base's x and y, the heading (rad), the length (px) and the polarity. EXPECTED
    is the tail's usual HEIGHT above the ground, in grey levels, or 0 where that is unknown.
    """
    base, heading = complex(pose[0], pose[1]), complex(math.cos(pose[2]), math.sin(pose[2]))
    shape = len(image), image.shape[1] // 2 if wide else image.shape[1]
    in_rows = abs(heading.real) > abs(heading.imag)
    bands = np.empty(max(shape[0], shape[1]))
    view = _View(image, wide, pose[4], shape[0], shape[1], bands, 0, in_rows)
    first, count = _bands(view, base, heading * pose[3], model[-4, EXPECTED])
    view = _View(image, wide, pose[4], shape[0], shape[1], bands[:count], first, in_rows)
    work, band = np.empty((4, 2 * _MAX_REACH + 9)), np.empty((len(model) + 3, 5))
    step_px = pose[3] / (len(model) - 1)
    path, normals = np.empty(len(model), np.complex128), np.empty(len(model), np.complex128)
    path[0] = base
    _follow(view, heading, 2 * step_px, model, path, work)
    for _ in range(2):
        _measure(view, path, normals, model, work)
        _weigh(model, step_px)
        if _fit(path, normals, step_px, model, band) < _SETTLED:
            break
    for j in range(len(model)):
        model[j, X], model[j, Y] = path[j].real, path[j].imag


@_compile
def _confidence(model: Floats) -> float:
    """The share of the tail that is in sight, lowered where it barely stands out from noise.

    The far half sets the angle, so the share is never put higher than it is there.
    """
    seen = seen_far = height = noise = 0.0
    half = len(model) // 2
    for j in range(len(model)):
        share = min(model[j, HEIGHT] / (0.3 * model[j, EXPECTED] + 1e-9), 1.0) ** 2
        seen += share / len(model)
        seen_far += share / half if j > half else 0.0
        height += model[j, HEIGHT]
        noise += model[j, NOISE]
    return min(seen, seen_far, 1.0) * min(max((height / (noise + 1e-9) - 1.4) / 2.0, 0.0), 1.0)


@njit((_IMAGE, types.boolean, _VECTOR, _MATRIX, _VECTOR, _MATRIX), cache=True, **_OPTIONS)
def track(
    image: Bytes, wide: bool, pose: Floats, model: Floats, joints_rad: Floats, points_px: Floats
) -> tuple[float, float]:
    """Traces the tail, fills its joints and points, and returns their sum and the confidence."""
    trace(image, wide, pose, model)
    previous = complex(math.cos(pose[2]), math.sin(pose[2]))
    angle_rad = 0.0
    for j in range(len(points_px)):
        points_px[j, 0], points_px[j, 1] = model[2 * j, X], model[2 * j, Y]
    for j in range(len(joints_rad)):
        segment = complex(
            points_px[j + 1, 0] - points_px[j, 0], points_px[j + 1, 1] - points_px[j, 1]
        )
        turn = segment * previous.conjugate()
        joints_rad[j] = math.atan2(turn.imag, turn.real)
        angle_rad += joints_rad[j]
        previous = segment
    return angle_rad, _confidence(model)
