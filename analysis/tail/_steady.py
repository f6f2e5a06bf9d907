"""Makes a few frames from all over a recording alike in light and in where the larva lies."""

import cmath
from collections.abc import Sequence

import numpy as np

from analysis._errors import InputError
from analysis.tail._head import Pose, find_head
from analysis.tail._head_watch import HeadWatch
from analysis.tail._line import Ends
from analysis.tail._ridge import Image, as_bytes

_MAX_FRAMES = 24
_UNLIKE_LIGHT = 1.3
_MOVED = 0.03  # Of the tail's length. A head moves by less than this as the larva swims.


def evenly_lit(frames: Sequence[Image]) -> list[Image]:
    """Up to 24 of the frames, without the blank ones, and all about as bright as the first."""
    import cv2

    chosen = np.linspace(0, len(frames) - 1, min(len(frames), _MAX_FRAMES)).round()
    frames = [frames[int(index)] for index in chosen]
    for frame in frames:
        as_bytes(frame)
        if (frame.shape, frame.dtype) != (frames[0].shape, frames[0].dtype):
            raise InputError("The frames differ in size or depth. Give frames of one recording.")
    # Blocks of pixels, whose means keep a dim frame's picture and lose a dark one's noise.
    size = [max(min(side // 4, 80), 1) for side in frames[0].shape[::-1]]
    small = [
        cv2.resize(frame.astype(np.float32), size, interpolation=cv2.INTER_AREA) for frame in frames
    ]
    spreads, means = np.array([(each.std(), each.mean()) for each in small]).T
    # Blank frames, from before the light was on, would outvote those that show the larva.
    lit = np.flatnonzero(spreads >= 0.1 * spreads.max())
    # So would washed-out ones, in which the tail's faint end is lost.
    washed = np.array([(small[index] >= 0.999 * small[index].max()).mean() for index in lit])
    lit = lit[washed <= washed.min() + 0.4]
    gains = (means[lit[0]] + 1) / (means[lit] + 1)
    top = np.iinfo(frames[0].dtype).max
    return [
        frames[index]
        if 1 / _UNLIKE_LIGHT < gain < _UNLIKE_LIGHT
        else np.minimum(frames[index] * np.float32(gain), top).astype(frames[0].dtype)
        for index, gain in zip(lit, gains, strict=True)
    ]


def steadied(frames: list[Image], view: Image, tail: Ends) -> tuple[list[Image], Pose]:
    """The frames that have the larva, with it put back to where it lies in the first of them.

    `tail` is its place in `view`, and the pose leads from there to the first frame. If it neither
    moves nor leaves, or has no head to be known by, `frames` itself is returned.
    """
    import cv2

    if len(frames) < 2 or not (head := find_head([view], *tail)):
        return frames, Pose()
    watch = HeadWatch(head)
    found = [(frame, pose) for frame in frames if (pose := watch.locate(frame))]

    def apart(one: Pose, other: Pose) -> bool:
        shift = abs(one.place(tail[0]) - other.place(tail[0])) / abs(tail[1] - tail[0])
        return shift > _MOVED or abs(cmath.phase(one.spin / other.spin)) > 3 * _MOVED

    if not found:
        return frames, Pose()
    first = found[0][1] if apart(found[0][1], Pose()) else Pose()
    if len(found) == len(frames) and not any(apart(pose, Pose()) for _, pose in found):
        return frames, first
    aligned = []
    for frame, pose in found:
        if apart(pose, first):
            spin = pose.spin / first.spin
            offset = pose.offset - spin * first.offset
            matrix = np.array(
                [[spin.real, -spin.imag, offset.real], [spin.imag, spin.real, offset.imag]]
            )
            flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
            size = frame.shape[::-1]
            frame = cv2.warpAffine(
                frame, matrix, size, flags=flags, borderMode=cv2.BORDER_REPLICATE
            )
        aligned.append(frame)
    return aligned, first
