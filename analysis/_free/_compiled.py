"""The kernels that Python calls, cached for as long as none of their source files changes."""

import zlib
from pathlib import Path
from typing import Any

import numba

from analysis._free._kernel import follow_all as _follow_all
from analysis._free._kernel import trace_all as _trace_all
from analysis._free._patch import OPTIONS
from analysis._free._patch import cut as _cut

_SOURCES = ("_kernel.py", "_judge.py", "_patch.py", "_strip.py")


def _build(checksum: int) -> tuple[Any, Any, Any]:
    """numba watches only a function's own file, and the values that it closes over."""
    cached = numba.njit(cache=True, **OPTIONS)

    def cut(*arguments: Any) -> Any:
        return _cut(*arguments), checksum

    def trace_all(*arguments: Any) -> int:
        _trace_all(*arguments)
        return checksum

    def follow_all(*arguments: Any) -> int:
        _follow_all(*arguments)
        return checksum

    return cached(cut), cached(trace_all), cached(follow_all)


cut, trace_all, follow_all = _build(
    zlib.crc32(b"".join(Path(__file__).with_name(name).read_bytes() for name in _SOURCES))
)
