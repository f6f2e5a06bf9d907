"""Notices a picture that stands still, which would otherwise pass for a larva at rest."""

from collections import deque

import numpy as np

from analysis.tail._mishaps import Mishap
from analysis.tail._ridge import Image

_SAMPLES = 24  # Along each side of the image.
_FROZEN_S = 0.25
_LIVELY_FRAMES, _LIVELY_SHARE = 16, 0.15


class FreezeWatch:
    """Compression and drawn footage also repeat a still scene. So the frames before a freeze must
    have changed often and widely, and footage that has once stood still without that is left be."""

    def __init__(self) -> None:
        self._changes: deque[tuple[float, bytes]] = deque([(0.0, b"")], _LIVELY_FRAMES + 1)
        self._judged = self._repeats = False

    def see(self, pixels: Image, time_s: float) -> Mishap | None:
        height, width = pixels.shape
        picture = pixels[:: height // _SAMPLES + 1, :: width // _SAMPLES + 1].tobytes()
        since_s, last = self._changes[-1]
        if picture != last:
            self._changes.append((time_s, picture))
            self._judged = False
        elif not self._judged and time_s - since_s >= _FROZEN_S:
            self._judged = True
            self._repeats |= not self._was_lively(pixels)
            if not self._repeats:
                message = (
                    f"The picture stopped changing at {since_s:.2f} s, as when a camera freezes. "
                    "Until it changes again, the tail counts as still and bouts are missed."
                )
                return Mishap("frozen", since_s, message, {})
        return None

    def _was_lively(self, like: Image) -> bool:
        times_s, pictures = zip(*self._changes, strict=True)
        if not pictures[0] or np.median(np.diff(times_s)) > _FROZEN_S / 3:
            return False
        levels = [np.frombuffer(picture, like.dtype) for picture in pictures]
        return bool(np.mean(np.ptp(levels, axis=0) > 0) > _LIVELY_SHARE)
