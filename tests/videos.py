"""Writes video files for tests."""

from fractions import Fraction

import av
import numpy as np


def write_video(path, frames, fps=200, codec="ffv1", pix_fmt=None, times_ms=None, **options):
    """Encodes grey (8- or 16-bit) or RGB frames, losslessly unless `codec` says otherwise."""
    first = frames[0]
    source = "rgb24" if first.ndim == 3 else "gray16le" if first.dtype == np.uint16 else "gray"
    with av.open(f"file:{path}", "w") as container:
        stream = container.add_stream(codec, rate=Fraction(fps), options=options)
        stream.height, stream.width = first.shape[:2]
        stream.pix_fmt = pix_fmt or source
        stream.codec_context.thread_count = 1
        if times_ms is not None:
            stream.codec_context.time_base = Fraction(1, 1000)
        for number, pixels in enumerate(frames):
            frame = av.VideoFrame.from_ndarray(np.ascontiguousarray(pixels), format=source)
            frame.pts = number if times_ms is None else times_ms[number]
            container.mux(stream.encode(frame))
        container.mux(stream.encode())
    return path
