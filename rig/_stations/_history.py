"""A growing list of records that costs the loop a few bytes each and no garbage collection."""

import struct
from collections.abc import Callable, Sequence
from typing import Any, TypeVar, overload

T = TypeVar("T", bound=tuple[Any, ...])


class History(Sequence[T]):
    def __init__(self, kind: Callable[..., T], layout: str) -> None:
        """`layout` gives the fields of `kind` as `struct` does."""
        self._kind, self._struct, self._packed = kind, struct.Struct(layout), bytearray()

    def append(self, record: T) -> None:
        self._packed += self._struct.pack(*record)

    def __len__(self) -> int:
        return len(self._packed) // self._struct.size

    @overload
    def __getitem__(self, index: int) -> T: ...
    @overload
    def __getitem__(self, index: slice) -> list[T]: ...
    def __getitem__(self, index: int | slice) -> T | list[T]:
        at = range(len(self))[index]
        return self._get(at) if isinstance(at, int) else [self._get(one) for one in at]

    def _get(self, index: int) -> T:
        return self._kind(*self._struct.unpack_from(self._packed, index * self._struct.size))
