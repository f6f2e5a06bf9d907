"""One frame's tail, found afresh or carried on from where it lay."""

import math

import numpy as np

from analysis.tail._kernel._fit import fit
from analysis.tail._kernel._follow import follow
from analysis.tail._kernel._hold import count_changed, excess, has_left, hold
from analysis.tail._kernel._measure import confidence, measure, weigh
from analysis.tail._kernel._pixels import View
from analysis.tail._kernel._shared import Floats, Points, Singles, compiled, length, pasted, unit

# The entries of a state: when the path was held, and its angle; when the whole tail last moved;
# when it was last found at rest; when a shape was last doubted; and since when, at what angle.
STATE_SIZE = 7
HELD_S, HELD_RAD, MOVED_S, QUIET_S, DOUBTED_S, ODD_S, ODD_RAD = range(STATE_SIZE)
NEVER_S = -1e9
# Verdicts on a shape. A step to one that is doubted is no movement of the tail.
BELIEVED, DOUBTED, INTRUDED = range(3)

_SETTLED = 0.45  # A fit that moves the path by more tail widths than this is measured again.
_SAME_RAD = 0.08  # A smaller change of angle is believed without question. It can start no bout.
_JERK_RAD = 0.3  # No tail turns its tip by this much while the rest of it lies still.
_RESTING_RAD = 1.0  # No tail rests bent further.
# Excesses that show an intruder. A visible grating alone makes one of up to 1.5.
_STILL_FOREIGN, _FOREIGN, _SURELY_FOREIGN = 1.2, 1.55, 2.2
_RECENT_S = 0.1  # For this long, a tail that has swum is settling, and an intruder is still near.
_AFRESH_S = 0.1  # A resting tail is found afresh this often, so that no error can last.
_SWIMMING_S = 0.012  # For this long after the whole tail has moved, any change is its own.
_NEW_SHAPE_S = 0.5  # A doubted shape that stays for this long is believed.


@compiled
def joints(path: Points, reach: complex, joints_rad: Floats) -> float:
    """Fills `joints_rad`, and returns their sum."""
    previous, angle_rad = reach, 0.0
    for j in range(len(joints_rad)):
        segment = path[2 * j + 2] - path[2 * j]
        turn = segment * previous.conjugate()
        # Single precision is ample, and far quicker.
        joints_rad[j] = math.atan2(np.float32(turn.imag), np.float32(turn.real))
        angle_rad += joints_rad[j]
        previous = segment
    return angle_rad


@compiled
def _verdict(
    time_s: float,
    angle_rad: float,
    sure: float,
    changed: float,
    on_path: float,
    on_held: float,
    state: Floats,
) -> tuple[int, bool]:
    """On a new shape, and whether to hold it. `changed` is the share of the held path that the
    tail is no longer at, and `on_path` and `on_held` are the excesses along the two."""
    most = max(on_path, on_held)
    if changed > 0.45:
        state[MOVED_S] = time_s
        return BELIEVED, True
    # A tail that has just swum, or has shifted along much of its length, is probably moving.
    settling = changed > 0.3 or time_s - state[MOVED_S] < _RECENT_S
    if time_s - state[DOUBTED_S] < _RECENT_S < time_s - state[MOVED_S]:
        foreign = _FOREIGN if settling else _STILL_FOREIGN
    else:
        foreign = _SURELY_FOREIGN if settling else _FOREIGN
    jerked = abs(angle_rad - state[HELD_RAD]) > _JERK_RAD and (changed < 0.1 or not settling)
    if most < foreign and not jerked:
        return BELIEVED, True
    if state[ODD_S] < state[HELD_S] or abs(angle_rad - state[ODD_RAD]) > _SAME_RAD:
        state[ODD_S], state[ODD_RAD] = time_s, angle_rad
    state[DOUBTED_S] = time_s
    # It may be the held shape that was the intruder's.
    better = on_path < _FOREIGN < on_held and sure > 0.97 and abs(angle_rad) < abs(state[HELD_RAD])
    lasting = time_s - state[ODD_S] > _NEW_SHAPE_S
    return INTRUDED if most > _SURELY_FOREIGN else DOUBTED, better or lasting


@pasted
def trace(
    view: View,
    base: complex,
    reach: complex,
    time_s: float,
    light: float,
    least_confidence: float,
    model: Floats,
    paths: Points,
    joints_rad: Floats,
    profiles: Singles,
    equations: Floats,
    memory: Floats,
    state: Floats,
) -> tuple[float, float, int]:
    """Fills `paths[0]` and `joints_rad`. Returns the angle, the confidence, and the verdict.

    With an empty `state`, nothing is remembered.
    """
    path, normals, held = paths[0], paths[1], paths[2]
    count, banded = len(path), len(view.bands) > 0
    step_px = length(reach) / (count - 1)
    remembers = len(state) > 0 and state[HELD_S] > NEVER_S
    if remembers and state[QUIET_S] == state[HELD_S] > time_s - _AFRESH_S:
        measure(view, held, normals, model, profiles)
        if count_changed(model, memory, light) <= 1:
            for j in range(count):
                path[j] = held[j]
            weigh(model, step_px)
            fit(path, normals, step_px, model, equations)
            angle_rad = joints(path, reach, joints_rad)
            if abs(angle_rad - state[HELD_RAD]) < _SAME_RAD:
                return angle_rad, confidence(model, banded), BELIEVED
        state[QUIET_S] = NEVER_S

    path[0] = base
    follow(view, unit(reach), 2 * step_px, model, path, profiles)
    for _ in range(2):
        measure(view, path, normals, model, profiles)
        weigh(model, step_px)
        if fit(path, normals, step_px, model, equations) < _SETTLED:
            break
    angle_rad, sure = joints(path, reach, joints_rad), confidence(model, banded)
    if not len(state) or sure < least_confidence:
        return angle_rad, sure, BELIEVED

    change_rad, verdict = abs(angle_rad - state[HELD_RAD]), BELIEVED
    if not remembers:
        state[MOVED_S] = NEVER_S
    elif time_s - state[MOVED_S] < _SWIMMING_S:
        return angle_rad, sure, BELIEVED
    elif change_rad < _SAME_RAD:
        if time_s - state[HELD_S] < 0.3 * _AFRESH_S:
            return angle_rad, sure, BELIEVED
        state[QUIET_S] = time_s
    elif abs(state[HELD_RAD]) > _RESTING_RAD or has_left(view, held, model, profiles):
        state[MOVED_S] = time_s
    else:
        on_path = excess(model, memory, light)
        measure(view, held, normals, model, profiles)
        changed, on_held = count_changed(model, memory, light) / count, excess(model, memory, light)
        verdict, keep = _verdict(time_s, angle_rad, sure, changed, on_path, on_held, state)
        if not keep:
            return angle_rad, sure, verdict
        measure(view, path, normals, model, profiles)
    # A blurred tail says nothing of how the scene looks at rest.
    learn = not remembers or change_rad < _SAME_RAD
    hold(path, held, model, memory, light, (time_s - state[HELD_S]) * learn)
    state[HELD_S], state[HELD_RAD] = time_s, angle_rad
    return angle_rad, sure, verdict
