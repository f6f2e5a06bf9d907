"""Reads a plate's streams, which reach gigabytes, without holding them."""

from collections.abc import Iterator

import numpy as np

from rig._session import Rows, Session

_PIECE_ROWS = 1 << 18


def read_pieces(session: Session, stream: str, width: int = 1, stride: int = 1) -> Iterator[Rows]:
    """(frames, `width`) rows at a time, of every `stride`-th whole frame.

    They are read and not mapped, as a mapped file counts as memory in use.
    """
    rows = session.array(stream)
    frames, step = len(rows) // width, stride * max(_PIECE_ROWS // (width * stride), 1)
    with (session.path / f"{stream}.bin").open("rb") as file:
        for first in range(0, frames, step):
            count = width * min(step, frames - first)
            yield np.fromfile(file, rows.dtype, count).reshape(-1, width)[::stride]
