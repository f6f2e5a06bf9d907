"""Turns FFmpeg's frames into grey pixels, upright as a player shows them."""

from typing import TYPE_CHECKING, Literal

import numpy as np

from hardware._devices import Pixels

if TYPE_CHECKING:
    from av import VideoFrame


class Grey:
    """Every frame gets the size, depth and orientation of the first."""

    def __init__(self, first: "VideoFrame") -> None:
        from av.video.reformatter import VideoReformatter

        self._reformatter = VideoReformatter()
        self._stored_px = first.width, first.height
        depth = max(component.bits for component in first.format.components)
        self.bits: Literal[8, 16] = 16 if depth > 8 else 8
        self._format = "gray16le" if depth > 8 else "gray"
        # A stored point (x, y) is shown at (a·x + c·y, b·x + d·y).
        matrix = first.side_data.get("DISPLAYMATRIX")
        a, b, _, c, d = np.frombuffer(bytes(matrix), np.int32)[:5] if matrix else (1, 0, 0, 0, 1)
        self._transposed = abs(b) > abs(a)
        across, down = (c, b) if self._transposed else (a, d)
        self._flips = tuple(slice(None, None, -1 if sign < 0 else 1) for sign in (down, across))
        self._turned = self._transposed or across < 0 or down < 0
        self.width_px, self.height_px = self._stored_px[:: -1 if self._transposed else 1]

    def __call__(self, frame: "VideoFrame") -> Pixels:
        grey = self._reformatter.reformat(frame, *self._stored_px, self._format, threads=1)
        pixels = grey.to_ndarray()
        if self._turned:
            pixels = (pixels.T if self._transposed else pixels)[self._flips]
        return np.ascontiguousarray(pixels)  # type: ignore[return-value]
