"""Fits an ellipse to each eye's outline, reading only the pixels along it.

An ellipse is a row of x, y, half-length, half-width and the long axis's angle (rad, clockwise in
the image). Rays leave its centre at even steps round the circle that it is a stretched copy of.
There the outline is r(φ) = 1 + five Fourier terms, which correct the five numbers. Rays that
disagree with the rest, as at a bright lens or a touching pigment cell, lose their weight.
"""

import functools
import math
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Image = NDArray[Any]

X, Y, LONG, SHORT, ANGLE, CONTRAST, QUALITY = range(7)
_COS, _SIN, _COS2, _SIN2, _OFFSET, _SEEN = range(6)
_SAMPLES = 7  # Along each ray.
_PASSES = 12
_SEARCH_STEPS = 12  # Each way, of a third of an eye's width.
_compiled = numba.njit(cache=True, fastmath=True, nogil=True, error_model="numpy")
_inlined = numba.njit(inline="always", fastmath=True, error_model="numpy")


def ray_table(length_px: float) -> Floats:
    """The kernel's working space. A longer outline has room for more rays."""
    count = 16 if length_px < 12 else 32 if length_px < 100 else 48
    turn = 2 * np.pi * np.arange(count) / count
    waves = [np.cos(turn), np.sin(turn), np.cos(2 * turn), np.sin(2 * turn)]
    return np.array([*waves, *np.zeros((2, count))])


@_inlined
def _readable(image: Image, x: int, y: int, reach_x: int, reach_y: int) -> bool:
    right, bottom = int(image.shape[1] - 1) << 16, int(image.shape[0] - 1) << 16
    return 0 <= reach_x <= x < right - reach_x and 0 <= reach_y <= y < bottom - reach_y


@_inlined
def _level(image: Image, x: int, y: int) -> int:
    """Bilinear, in 65536ths of a grey level, at a `_readable` place in 65536ths of a pixel."""
    column, row, one = np.uint64(x >> 16), np.uint64(y >> 16), np.uint64(1)
    across, down = x & 65535, y & 65535
    a, b = np.int64(image[row, column]), np.int64(image[row, column + one])
    c, d = np.int64(image[row + one, column]), np.int64(image[row + one, column + one])
    upper, lower = (a << 16) + across * (b - a), (c << 16) + across * (d - c)
    return int(upper + ((down * (lower - upper)) >> 16))


@_inlined
def _clipped(value: int, most: int) -> int:
    return max(0, min(value, most))


@_compiled
def _find_edges(image: Image, sign: int, eye: Floats, step_px: float, rays: Floats) -> None:
    """How far outside the ellipse each ray crosses half-way from the eye's level to the ground's.

    Each ray has its own two levels, so that uneven light and a dark head do not bend the outline.
    """
    cos, sin = math.cos(eye[ANGLE]), math.sin(eye[ANGLE])
    faint, middle = 0.2 * 65536 * eye[CONTRAST], _SAMPLES // 2
    total = count = 0
    for ray in range(rays.shape[1]):
        u, v = eye[LONG] * rays[_COS, ray], eye[SHORT] * rays[_SIN, ray]
        out_x, out_y = u * cos - v * sin, u * sin + v * cos
        step = step_px / math.sqrt(u * u + v * v)
        x, y = int((eye[X] + out_x) * 65536), int((eye[Y] + out_y) * 65536)
        dx, dy = int(out_x * step * 65536), int(out_y * step * 65536)
        rays[_SEEN, ray] = rays[_OFFSET, ray] = 0.0
        if not _readable(image, x, y, 3 * abs(dx), 3 * abs(dy)):
            continue
        levels = (
            sign * _level(image, x - 3 * dx, y - 3 * dy),
            sign * _level(image, x - 2 * dx, y - 2 * dy),
            sign * _level(image, x - dx, y - dy),
            sign * _level(image, x, y),
            sign * _level(image, x + dx, y + dy),
            sign * _level(image, x + 2 * dx, y + 2 * dy),
            sign * _level(image, x + 3 * dx, y + 3 * dy),
        )
        low = min(levels[0], levels[1], levels[2])
        high = max(levels[4], levels[5], levels[6])
        if high - low <= faint:
            continue
        # The length of the ray that is dark places a blurred edge as well as a sharp one.
        foot, rise = low + (high - low) // 5, (high - low) // 2 + 1
        light = above = 0
        for level in levels:
            above = max(above, min(level - foot, rise))
            light += above
        if step_px > 0.85 and levels[2] <= foot and levels[4] >= foot + rise:
            # An edge sharper than a step is seen by one sample, and the fit would overshoot it.
            inner = sign * _level(image, x - dx // 3, y - dy // 3)
            outer = sign * _level(image, x + dx // 3, y + dy // 3)
            light -= 2 * _clipped(levels[3] - foot, rise) // 3
            light += (_clipped(inner - foot, rise) + _clipped(outer - foot, rise)) // 3
        rays[_OFFSET, ray] = (middle + 0.5 - light / rise) * step
        rays[_SEEN, ray] = min((high - low) / (faint + 1) - 1, 1.0)
        total, count = total + high - low, count + 1
    if count:
        eye[CONTRAST] = total / (65536 * count)


@_compiled
def _correct(eye: Floats, tolerance: float, rays: Floats) -> float:
    """Moves the ellipse onto the edges. Returns the size of the move, as a share of its radius."""
    count, strictness = rays.shape[1], 1 / tolerance**2
    size = x = y = plus = cross = agreeing = 0.0
    for _ in range(_PASSES):
        d0 = d1 = d2 = d3 = d4 = agreeing = 0.0
        for ray in range(count):
            c, s, c2, s2 = rays[_COS, ray], rays[_SIN, ray], rays[_COS2, ray], rays[_SIN2, ray]
            miss = rays[_OFFSET, ray] - (size + x * c + y * s + plus * c2 + cross * s2)
            weight = rays[_SEEN, ray] / (1.0 + miss * miss * strictness)
            pull = weight * miss
            d0, d1, d2 = d0 + pull, d1 + pull * c, d2 + pull * s
            d3, d4 = d3 + pull * c2, d4 + pull * s2
            agreeing += weight
        rate = 2.0 / max(agreeing, 0.7 * count)
        size, x, y = size + 0.5 * rate * d0, x + rate * d1, y + rate * d2
        plus, cross = plus + rate * d3, cross + rate * d4
        if rate * (abs(d1) + abs(d2) + abs(d3) + abs(d4)) < 0.01 * tolerance:
            break
    long, short = eye[LONG], eye[SHORT]
    cos, sin = math.cos(eye[ANGLE]), math.sin(eye[ANGLE])
    eye[X] += long * x * cos - short * y * sin
    eye[Y] += long * x * sin + short * y * cos
    # The new ellipse is the unit circle under M = diag(long, short)·(1 + terms). M·Mᵀ has its axes.
    a, b, c, d = long * (1 + size + plus), long * cross, short * cross, short * (1 + size - plus)
    along, across, shear = a * a + b * b, c * c + d * d, a * c + b * d
    mean, spread = 0.5 * (along + across), math.sqrt(0.25 * (along - across) ** 2 + shear**2)
    eye[LONG], eye[SHORT] = math.sqrt(mean + spread), math.sqrt(max(mean - spread, 0.25))
    eye[ANGLE] += 0.5 * math.atan2(2 * shear, along - across)
    eye[QUALITY] = agreeing / count
    return math.sqrt(size * size + x * x + y * y + plus * plus + cross * cross)


@_compiled
def _fit(image: Image, sign: int, eye: Floats, rough: bool, rays: Floats) -> None:
    """Refines one ellipse in place. A `rough` start may be out by half its width."""
    fine_px = max(0.09 * eye[SHORT], min(0.8, 0.25 * eye[SHORT]))
    tolerance = 0.08 + 0.2 / eye[SHORT]
    if rough:
        for _ in range(3):
            _find_edges(image, sign, eye, max(0.2 * eye[SHORT], fine_px), rays)
            _correct(eye, 0.3, rays)
    for _ in range(_PASSES):
        _find_edges(image, sign, eye, fine_px, rays)
        angle_rad = eye[ANGLE]
        moved = _correct(eye, tolerance, rays)
        if moved < 0.2 * tolerance and abs(eye[ANGLE] - angle_rad) < max(0.01, 0.15 / eye[LONG]):
            break


@_compiled
def _confidence(eyes: Floats, home: Floats) -> float:
    """The worse eye's share of agreeing rays, against its share at calibration.

    It is 0 for a pair of another size, shape or spacing, which is something else.
    """
    apart = math.hypot(eyes[0, X] - eyes[1, X], eyes[0, Y] - eyes[1, Y])
    if not 0.75 < apart / math.hypot(home[0, X] - home[1, X], home[0, Y] - home[1, Y]) < 1.3:
        return 0.0
    worst = 1.0
    for side in range(2):
        eye, known = eyes[side], home[side]
        alike = 0.75 < eye[LONG] / known[LONG] < 1.3 and 0.7 < eye[SHORT] / known[SHORT] < 1.4
        if not alike or eye[LONG] < 1.04 * eye[SHORT] or eye[CONTRAST] < 0.08 * known[CONTRAST]:
            return 0.0
        worst = min(worst, eye[QUALITY] / known[QUALITY])
    return worst


@_compiled
def _start_again(image: Image, sign: int, eyes: Floats, home: Floats, steps: int) -> None:
    """Puts the calibrated pair where both eyes stand out most, within `steps` of where it was."""
    stride = (home[0, SHORT] + home[1, SHORT]) / 3
    best, best_x, best_y = -math.inf, 0.0, 0.0
    for row in range(-steps, steps + 1):
        for column in range(-steps, steps + 1):
            weaker = math.inf
            for side in range(2):
                eye, depth = home[side], 0
                x, y = (eye[X] + column * stride) * 65536, (eye[Y] + row * stride) * 65536
                near, far = 32768 * eye[SHORT], 80000 * eye[LONG]
                for u, v in ((1.0, 0.0), (0.0, 1.0), (-1.0, 0.0), (0.0, -1.0)):
                    inner = int(x + near * u), int(y + near * v)
                    outer = int(x + far * u), int(y + far * v)
                    if _readable(image, inner[0], inner[1], 0, 0) and _readable(
                        image, outer[0], outer[1], 0, 0
                    ):
                        depth += _level(image, outer[0], outer[1])
                        depth -= _level(image, inner[0], inner[1])
                weaker = min(weaker, sign * depth)
            if weaker > best:
                best, best_x, best_y = weaker, column * stride, row * stride
    for side in range(2):
        for index in range(eyes.shape[1]):
            eyes[side, index] = home[side, index]
        eyes[side, X] += best_x
        eyes[side, Y] += best_y
        eyes[side, CONTRAST] *= 0.25  # The light may have fallen.


def _track(image: Image, sign: int, state: Floats, rays: Floats, fresh: bool) -> float:
    """Follows `state[:2]` from the last frame, and returns the confidence.

    `state[2:4]` is the pair as calibrated, and `state[4, :2]` each eye's recent turn in a frame.
    With `fresh` it only refines `state[0]`, a first guess at one eye.
    """
    eyes, home = state[:2], state[2:4]
    confidence = 0.0
    for attempt in range(3):
        if attempt:
            _start_again(image, sign, eyes, home, (attempt - 1) * _SEARCH_STEPS)
        for side in range(2):
            # A fit keeps a little of where it started, so starting from the last angle would lag.
            before_rad = eyes[side, ANGLE]
            eyes[side, ANGLE] += state[4, side]
            _fit(image, sign, eyes[side], attempt > 0, rays)
            if fresh:
                return 0.0
            turn_rad = eyes[side, ANGLE] - before_rad
            turn_rad = turn_rad if abs(turn_rad) < 0.05 else 0.0  # Not a saccade's, nor NaN.
            state[4, side] += 0.3 * (turn_rad - state[4, side])
        confidence = _confidence(eyes, home)
        if confidence > (0.5 if attempt else 0.75):
            return confidence
    if confidence == 0.0:  # A wild ellipse is no start for the next frame.
        _start_again(image, sign, eyes, home, 0)
    return confidence


@functools.cache
def kernel(dtype: np.dtype[Any]) -> Callable[[Image, int, Floats, Floats, bool], float]:
    """`_track`, compiled for frames of this type, whether or not they are read-only."""
    image = numba.types.Array(numba.from_dtype(dtype), 2, "C", readonly=True)
    table = numba.float64[:, ::1]
    signature = numba.float64(image, numba.int64, table, table, numba.boolean)
    compiled: Callable[..., float] = numba.njit(signature, cache=True, nogil=True)(_track)
    return compiled
