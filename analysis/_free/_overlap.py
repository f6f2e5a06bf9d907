"""Fits bodies that may lie on each other, each from its own portrait.

A portrait is a straightened fish, in half units. A pose is the head's x and y, in cells, and the
way to the tail at four places along the body. `scene` has two layers: the picture less its
background, and the sum of the portraits laid on it. The kernels call none in another file, as
numba's cache would not see that change.
"""

import cmath
import math
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

Cells = NDArray[np.float32]
Values = NDArray[np.float64]
Points = NDArray[np.complex128]
Kernel = TypeVar("Kernel", bound=Callable[..., Any])

NOSE, SIDE = 6, 6  # A portrait's rows before the head, and its columns to each side.
# Where bodies cross, the fainter adds between these shares of itself: some fish are opaque.
_LEAST_ADDED, _MOST_ADDED = 0.2, 0.9
_OUTLIER, _FAINT, _UNEXPLAINED = 0.25, 0.05, 0.3  # Shares of a portrait's peak.
_STIFFNESS, _INERTIA = 0.01, 0.02  # Shares of a whole body's worth.
_MOST_BEND = 1.5  # Radians between joints. A body folded on itself would count pixels twice.
_WAYS, _FRONT_UNITS, _STARTS = 24, 7, 3
_HIDDEN = 0.1  # A body that explains less than this share of a lone one is not there,
_MISFIT, _POOR = 0.35, 0.8  # nor one under the first share of what it should. The second is a hint.


def _compiled(function: Kernel) -> Kernel:
    return cast(Kernel, numba.njit(cache=True, fastmath=True, error_model="numpy")(function))


@_compiled
def _read(layers: Cells, x: float, y: float) -> tuple[float, float]:
    """Both layers, between cells. The second is -1 outside."""
    if not (0 <= x < layers.shape[1] - 1 and 0 <= y < layers.shape[0] - 1):
        return 0.0, -1.0
    i, j = np.uint64(y), np.uint64(x)
    k, m, u, v = i + np.uint64(1), j + np.uint64(1), x - j, y - i
    a, b, c, d = (1 - u) * (1 - v), u * (1 - v), (1 - u) * v, u * v
    first = a * layers[i, j, 0] + b * layers[i, m, 0] + c * layers[k, j, 0] + d * layers[k, m, 0]
    second = a * layers[i, j, 1] + b * layers[i, m, 1] + c * layers[k, j, 1] + d * layers[k, m, 1]
    return first, max(second, 0.0)


@_compiled
def _loss(miss: float, limit: float) -> float:
    """Huber's."""
    small = min(abs(miss), limit)
    return small * (abs(miss) - 0.5 * small)


@_compiled
def _lay(pose: Values, joints: NDArray[np.int64], unit: float, line: Points) -> None:
    """The midline, a unit a point. It curves evenly from each joint to the next."""
    step, turn, joint = cmath.rect(unit, pose[2]), complex(1, 0), 0
    line[0] = complex(pose[0], pose[1])
    for k in range(1, len(line)):
        line[k] = line[k - 1] + step
        if joint < 3 and k == joints[joint]:
            turn = cmath.rect(1.0, (pose[3 + joint] - pose[2 + joint]) / (joints[joint + 1] - k))
            joint += 1
        step *= turn if k < joints[3] else 1


@_compiled
def paint(scene: Cells, portrait: Cells, line: Points, sign: float) -> None:
    """Lays a body on the scene, or with a `sign` of -1 takes it off again."""
    unit = abs(line[1] - line[0])
    pad = 0.5 * SIDE * unit + 1
    left, top = max(int(line.real.min() - pad), 0), max(int(line.imag.min() - pad), 0)
    right = min(int(line.real.max() + pad) + 1, scene.shape[1])
    bottom = min(int(line.imag.max() + pad) + 1, scene.shape[0])
    for y in range(top, bottom):
        for x in range(left, right):
            near, least = 0, 1e18
            for k in range(0, len(line) - 1, 2):
                apart = (line[k].real - x) ** 2 + (line[k].imag - y) ** 2
                if apart < least:
                    near, least = k, apart
            if least > (pad + unit) ** 2:
                continue
            way = (line[near + 1] - line[near]).conjugate()
            off = (complex(x, y) - line[near]) * way * (2 / unit**2)
            row, column = NOSE + 2 * near + off.real, SIDE + off.imag
            if 0 <= row < len(portrait) - 1 and 0 <= column < 2 * SIDE:
                i, j = int(row), int(column)
                u, v = column - j, row - i
                upper = (1 - u) * portrait[i, j] + u * portrait[i, j + 1]
                lower = (1 - u) * portrait[i + 1, j] + u * portrait[i + 1, j + 1]
                scene[y, x, 1] += sign * ((1 - v) * upper + v * lower)


@_compiled
def _gain(
    scene: Cells, portrait: Cells, peak: float, line: Points, rows: int
) -> tuple[float, float, float]:
    """By how much a body here lessens the misfit; how much it would if it were just there and
    as dark as need be; and how much if it were also alone."""
    gain = ideal = alone = 0.0
    limit = _OUTLIER * peak
    for k in range(-2, rows):
        step = line[max(k, 0) + 1] - line[max(k, 0)]
        centre = line[k] if k >= 0 else line[0] + k * step
        for side in range(-2, 3):
            own = portrait[NOSE + 2 * k, SIDE + 2 * side]
            if own > _FAINT * peak:
                seen, rest = _read(
                    scene, centre.real - side * step.imag, centre.imag + side * step.real
                )
                if rest >= 0:
                    high, low = max(own, rest), min(own, rest)
                    least, most = high + _LEAST_ADDED * low, high + _MOST_ADDED * low
                    miss = seen - min(max(seen, least), most)
                    gain += _loss(seen - rest, limit) - _loss(miss, limit)
                    ideal += _loss(least - rest, limit)
                    alone += _loss(own, limit)
    return gain, ideal, alone


@_compiled
def _climb(
    scene: Cells,
    portrait: Cells,
    pose: Values,
    joints: NDArray[np.int64],
    prior: Points,
    line: Points,
    stride: float,
) -> float:
    """Improves `pose` and its `line` in place, by ever smaller moves. Gives its merit."""
    unit, peak, trial = abs(prior[1] - prior[0]), portrait.max(), pose.copy()
    worth = 1e-9
    for value in portrait[::2, ::2].flat:
        worth += _loss(float(value), _OUTLIER * peak)
    best, move, sense, idle = -1e18, 0, 0.0, 0
    for _ in range(400):
        size, back = sense * stride, cmath.rect(unit, pose[2])
        shift = size * back * (1 if move == 0 else 1j if move == 1 else 0)
        for k in range(2, 6):
            turns = move == 2 or move == 3 or (move == 4 and k == 2) or (move > 4 and k >= move - 2)
            trial[k] = pose[k] + turns * size * (0.12 if move < 4 else 0.25)
        for k in range(3, 6):
            trial[k] = min(max(trial[k], trial[k - 1] - _MOST_BEND), trial[k - 1] + _MOST_BEND)
        if move == 3 or move == 4:  # About the trunk, and not the head.
            shift = (5 if move == 3 else 3.5) * (back - cmath.rect(unit, trial[2]))
        trial[0], trial[1] = pose[0] + shift.real, pose[1] + shift.imag
        _lay(trial, joints, unit, line)
        bent = (trial[3] - trial[2]) ** 2 + (trial[4] - trial[3]) ** 2 + (trial[5] - trial[4]) ** 2
        moved = (abs(line[0] - prior[0]) + abs(line[5] - prior[5])) / (6 * unit)
        merit = _gain(scene, portrait, peak, line, len(line) - 1)[0] / worth
        merit -= _STIFFNESS * bent + _INERTIA * math.log1p(moved**2)
        if merit > best + 2e-4:
            best, idle, sense = merit, 0, sense or 1.0
            for k in range(6):
                pose[k] = trial[k]
            continue
        idle, sense, move = idle + 1, -sense, (move + (sense < 0)) % 8
        if idle == 16:
            idle, stride = 0, stride / 2.5
            if stride < 0.06:
                break
    _lay(pose, joints, unit, line)
    return best


@_compiled
def _starts(scene: Cells, portrait: Cells, prior: Points, reach: float) -> Values:
    """The best few straight poses within reach, as rows of merit, x, y and way."""
    unit, peak = abs(prior[1] - prior[0]), portrait.max()
    line, found = np.empty(_FRONT_UNITS + 1, np.complex128), np.zeros((_STARTS, 4))
    steps = int(reach / unit)
    for down in range(-steps, steps + 1):
        for along in range(-steps, steps + 1):
            head = prior[0] + unit * complex(along, down)
            seen, rest = _read(scene, head.real, head.imag)
            if along**2 + down**2 > steps**2 or seen - 0.7 * rest < 0.5 * portrait[NOSE, SIDE]:
                continue
            for turn in range(_WAYS):
                way = math.tau * turn / _WAYS
                step = cmath.rect(unit, way)
                if _read(scene, (head + 3 * step).real, (head + 3 * step).imag)[0] < 0.3 * peak:
                    continue
                for k in range(len(line)):
                    line[k] = head + k * step
                merit, rival = _gain(scene, portrait, peak, line, _FRONT_UNITS)[0], 0
                for n in range(_STARTS):
                    if found[n, 0] < found[rival, 0]:
                        rival = n
                for n in range(_STARTS):
                    apart = abs(complex(found[n, 1], found[n, 2]) - head)
                    if apart < 3 * unit and math.cos(found[n, 3] - way) > 0.7:
                        rival = n
                if merit > found[rival, 0]:
                    found[rival, 0], found[rival, 3] = merit, way
                    found[rival, 1], found[rival, 2] = head.real, head.imag
    return found


@_compiled
def _unexplained(scene: Cells, head: complex, reach: float) -> float:
    """The most that is left over near a head."""
    most = 0.0
    for y in range(max(int(head.imag - reach), 0), min(int(head.imag + reach), scene.shape[0])):
        for x in range(max(int(head.real - reach), 0), min(int(head.real + reach), scene.shape[1])):
            most = max(most, scene[y, x, 0] - scene[y, x, 1])
    return most


@_compiled
def fit(
    scene: Cells,
    portraits: Cells,
    poses: Values,
    joints: NDArray[np.int64],
    lines: Points,
    reach: float,
) -> Values:
    """Moves each body in turn to where it best explains what the others leave, up to `reach`.

    `lines` are where they are expected, and then where they are. Gives, for each, the share of a
    lone body that it explains, or 0 if it is not there.
    """
    priors, count, other = lines.copy(), len(lines), lines[0].copy()
    shares, restless = np.ones(count), np.ones(count, np.bool_)
    for n in range(count):
        _lay(poses[n], joints, abs(priors[n, 1] - priors[n, 0]), lines[n])
        paint(scene, portraits[n], lines[n], 1.0)
    for turn in range(5):
        for n in range(count):
            portrait, line, pose = portraits[n], lines[n], poses[n]
            if not restless[n]:
                continue
            was, peak, seek = line[0] + line[5], portrait.max(), 0 < turn < 4 and reach > 0
            left = _unexplained(scene, priors[n, 0], reach) if seek else 0.0
            paint(scene, portrait, line, -1.0)
            best = _climb(scene, portrait, pose, joints, priors[n], line, 0.2 if turn else 0.5)
            gain, ideal, _ = _gain(scene, portrait, peak, line, len(line) - 1)
            if seek and (left > _UNEXPLAINED * peak or gain < _POOR * ideal):
                for start in _starts(scene, portrait, priors[n], reach):
                    if start[0] > 0:
                        trial = np.full(6, start[3])
                        trial[0], trial[1] = start[1], start[2]
                        merit = _climb(scene, portrait, trial, joints, priors[n], other, 1.25)
                        if merit > best + 0.005:
                            best = merit
                            for k in range(6):
                                pose[k] = trial[k]
                _lay(pose, joints, abs(other[1] - other[0]), line)
            paint(scene, portrait, line, 1.0)
            restless[n] = turn == 0
            if abs(line[0] + line[5] - was) > 0.5:
                for m in range(count):
                    near = abs(lines[m, 5] - line[5]) < 1.5 * joints[3] * abs(line[1] - line[0])
                    restless[m] |= near and m != n
    # Two on one body each explain nothing, until the worse is taken away.
    for _ in range(count):
        worst, least = -1, 1.0
        for n in range(count):
            if shares[n]:
                portrait, line = portraits[n], lines[n]
                paint(scene, portrait, line, -1.0)
                gain, ideal, alone = _gain(scene, portrait, portrait.max(), line, len(line) - 1)
                paint(scene, portrait, line, 1.0)
                shares[n] = max(gain / (alone + 1e-9), 1e-6)
                proof = gain / (max(_HIDDEN * alone, _MISFIT * ideal) + 1e-9)
                if proof < least:
                    worst, least = n, proof
        if worst < 0:
            break
        shares[worst] = 0
        paint(scene, portraits[worst], lines[worst], -1.0)
    return shares
