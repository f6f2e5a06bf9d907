"""An NWB file's datasets, which are created empty with it and then filled a block at a time."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from hdmf.backends.hdf5 import H5DataIO
from numpy.typing import DTypeLike, NDArray

from rig._export._formats import Progress

Reader = Callable[[int, int], NDArray[Any]]

_BLOCK_ROWS = 2**18
_CHUNK_ROWS = 2**16


class _Unfilled(H5DataIO):  # type: ignore[misc]
    def __bool__(self) -> bool:
        """hdmf would take a table of these for empty, and leave out its columns' names."""
        return True


class Copies:
    def __init__(self) -> None:
        self._planned: list[tuple[list[Any], Iterable[Sequence[Any]]]] = []
        self._total = 0

    def plan(self, rows: int, read: Reader) -> Any:
        """`read(first, stop)` gives those rows. The result stands in for the data."""

        def blocks() -> Iterator[list[NDArray[Any]]]:
            for first in range(0, rows, _BLOCK_ROWS):
                yield [read(first, min(first + _BLOCK_ROWS, rows))]

        sample = read(0, 1)
        return self.plan_columns((rows, *sample.shape[1:]), [sample.dtype], blocks())[0]

    def plan_columns(
        self, shape: tuple[int, ...], dtypes: Sequence[DTypeLike], blocks: Iterable[Sequence[Any]]
    ) -> list[Any]:
        """Datasets that are filled together: each block has the next rows of every one."""
        chunks = (min(shape[0], _CHUNK_ROWS), *shape[1:])
        packed = {"compression": "gzip", "compression_opts": 1, "shuffle": True}
        targets = [
            _Unfilled(shape=shape, dtype=np.dtype(dtype), chunks=chunks, **packed)
            for dtype in dtypes
        ]
        self._planned.append((targets, blocks))
        self._total += shape[0]
        return targets

    def run(self, progress: Progress) -> None:
        done = 0
        for targets, blocks in self._planned:
            first = 0
            for block in blocks:
                stop = first + len(block[0])
                for target, values in zip(targets, block, strict=True):
                    target.dataset[first:stop] = values
                done, first = done + stop - first, stop
                progress(done / self._total)
