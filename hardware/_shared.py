"""The latest value of something, shared between processes without locks."""

import struct
import zlib
from multiprocessing.sharedctypes import RawArray

_HEADER = struct.Struct("<QII")  # Sequence number, length, checksum.
_TRIES = 5


class LatestBox:
    """One process puts, others get, and nobody waits. Hand it to a child when spawning it.

    The memory has no name, so nothing outlives the processes however they end. A checksum
    rather than a lock guards against a half-written value, on any processor.
    """

    def __init__(self, capacity: int) -> None:
        self.capacity = capacity
        self._memory = RawArray("B", _HEADER.size + capacity)

    @property
    def sequence(self) -> int:
        """How many values have been put."""
        return int(_HEADER.unpack_from(self._memory)[0])

    def put(self, value: bytes) -> int:
        """Replaces the value, and returns its sequence number, from 1."""
        if len(value) > self.capacity:
            raise ValueError(f"{len(value)} bytes do not fit in a box of {self.capacity}.")
        sequence = self.sequence + 1
        memoryview(self._memory).cast("B")[_HEADER.size : _HEADER.size + len(value)] = value
        _HEADER.pack_into(self._memory, 0, sequence, len(value), _checksum(sequence, value))
        return sequence

    def get(self, after: int = 0) -> tuple[int, bytes] | None:
        """The sequence number and value, if there is a whole one newer than `after`."""
        for _ in range(_TRIES):
            sequence, length, checksum = _HEADER.unpack_from(self._memory)
            if sequence <= after:
                return None
            value = bytes(memoryview(self._memory)[_HEADER.size : _HEADER.size + length])
            if _checksum(sequence, value) == checksum:
                return sequence, value
        return None


def _checksum(sequence: int, value: bytes) -> int:
    return zlib.crc32(value, sequence & 0xFFFFFFFF)
