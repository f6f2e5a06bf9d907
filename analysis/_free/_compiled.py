"""The kernels that Python calls, cached for as long as none of their source files changes."""

import zlib
from pathlib import Path
from typing import Any

import numba

from analysis._free._kernel import follow_all as _follow_all
from analysis._free._kernel import trace_all as _trace_all
from analysis._free._midline import midlines_all as _midlines_all
from analysis._free._net import believe_all as _believe_all
from analysis._free._patch import OPTIONS
from analysis._free._patch import cut as _cut

_SOURCES = ("kernel", "judge", "glimpse", "net", "midline", "patch", "strip")


def _build(checksum: int) -> tuple[Any, ...]:
    """numba watches only a function's own file, and the values that it closes over."""

    def cut(*arguments: Any) -> Any:
        return _cut(*arguments), checksum

    def trace_all(*arguments: Any) -> int:
        _trace_all(*arguments)
        return checksum

    def follow_all(*arguments: Any) -> int:
        _follow_all(*arguments)
        return checksum

    def believe_all(*arguments: Any) -> int:
        _believe_all(*arguments)
        return checksum

    def midlines_all(*arguments: Any) -> int:
        _midlines_all(*arguments)
        return checksum

    kernels = cut, trace_all, follow_all, believe_all, midlines_all
    return tuple(map(numba.njit(cache=True, **OPTIONS), kernels))


cut, trace_all, follow_all, believe_all, midlines_all = _build(
    zlib.crc32(b"".join(Path(__file__).with_name(f"_{name}.py").read_bytes() for name in _SOURCES))
)
