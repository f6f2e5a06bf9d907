"""TIFF stacks: plain, BigTIFF, OME, and ImageJ's, whose stacks over 4 GB list only one page."""

import json
import logging
import math
import re
import struct
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hardware._stated_times import seconds_in, stated_rate_hz
from hardware._videos._stack import Stack, read_array

_WHITE_IS_ZERO, _PALETTE = 0, 3

# What tifffile would print about odd files is reported here in plain words.
logging.getLogger("tifffile").addHandler(logging.NullHandler())


def page_pixels(page: Any) -> NDArray[Any]:
    """A page as a viewer shows it, with any colours last."""
    values: NDArray[Any] = page.asarray(maxworkers=1)
    return _as_shown(values, page.keyframe)


def _as_shown(values: NDArray[Any], page: Any) -> NDArray[Any]:
    if page.axes.startswith("S"):
        return np.moveaxis(values, 0, -1)
    if page.photometric == _WHITE_IS_ZERO and values.dtype.kind in "ub":
        return ~values
    # ImageJ's palette is only a way to display measured values.
    if page.photometric == _PALETTE and not page.parent.is_imagej:
        return np.asarray(page.colormap.T[values])
    return values


class TiffStack(Stack):
    codec = "tiff"

    def _open(self) -> int:
        import tifffile

        self._file = self._resources.enter_context(self.path.open("rb"))
        tiff = self._resources.enter_context(tifffile.TiffFile(self.path))
        self._first, self._pages = tiff.pages.first, tiff.series[0] if tiff.is_ome else tiff.pages
        self._stated_fps = _rate(tiff)
        sizes, listed = page_axes(tiff), len(self._pages)
        promised = math.prod(sizes.values())
        self._unlisted = listed < promised and self._first.is_contiguous and not tiff.is_ome
        if self._unlisted and listed > 1:  # Cut short, unless the pixels lie end to end.
            gap = self._pages[1].dataoffsets[0] - self._first.dataoffsets[0]
            self._unlisted = gap == self._first.nbytes
        if self._unlisted:
            room = (tiff.filehandle.size - self._first.dataoffsets[0]) // self._first.nbytes
            listed = min(promised, room)
        if listed < promised or (not self._unlisted and _chain_is_broken(tiff)):
            self._cut_short(listed, promised if listed < promised else None)
        if listed > promised:
            sizes = {"T": listed}
        time = "T" if sizes.get("T", 1) > 1 else max(sizes, key=sizes.__getitem__)
        axes = list(sizes)
        stride = math.prod(sizes[axis] for axis in axes[axes.index(time) + 1 :])
        self._places = range(0, min(sizes[time] * stride, listed), stride)
        if (planes := math.prod(sizes.values()) // sizes[time]) > 1:
            self.warnings.append(
                f"{self.path.name} has {planes} channels or planes for each frame. The first is "
                "used. To use another, split them in ImageJ."
            )
        elif not self._unlisted and listed > 1 and self._pages[listed - 1].keyframe.is_reduced:
            self._places = self._places[:-1]  # A thumbnail.
        return len(self._places)

    def _read(self, place: int) -> NDArray[Any]:
        first, index = self._first, self._places[place]
        if not self._unlisted:
            return page_pixels(self._pages[index])
        offset = first.dataoffsets[0] + index * first.nbytes
        dtype = first.dtype.newbyteorder(first.parent.byteorder)
        return _as_shown(read_array(self._file, offset, first.shape, dtype), first)


def page_axes(tiff: Any) -> dict[str, int]:
    """The length of each axis that the pages run along, slowest first."""
    if facts := tiff.imagej_metadata:
        names = {"T": "frames", "Z": "slices", "C": "channels"}
        sizes = {axis: int(facts.get(name, 1)) for axis, name in names.items()}
        if tiff.pages.first.samplesperpixel == sizes["C"]:
            sizes["C"] = 1
        images = int(facts.get("images", 0))
        return {"T": images} if images > math.prod(sizes.values()) else sizes
    if tiff.is_ome:
        series = tiff.series[0]
        axes, shape = series.axes, series.shape
    else:  # Asking tifffile for a series would parse every page.
        facts = _described(tiff.pages.first)
        shape = facts.get("shape", ())
        axes = facts.get("axes") or "ABDEFGHI"[: len(shape)]
        while len(shape) > 2 and shape[-1] == 1:
            shape = shape[:-1]
    outer = max(len(shape) - len(tiff.pages.first.shape), 0)
    return dict(zip(axes[:outer], shape[:outer], strict=True)) or {"T": 1}


def _described(page: Any) -> dict[str, Any]:
    """What tifffile itself writes about a stack."""
    text = page.shaped_description or ""
    return dict(json.loads(text)) if text.startswith("{") else {}


def _rate(tiff: Any) -> float | None:
    if facts := tiff.imagej_metadata:
        unit_s = seconds_in(str(facts.get("tunit", "s"))) or 0
        interval_s = float(facts.get("finterval", 0)) * unit_s
    elif tiff.is_ome:
        facts = dict(re.findall(r'(TimeIncrement\w*)="([^"]*)"', tiff.ome_metadata))
        unit_s = seconds_in(facts.get("TimeIncrementUnit", "s")) or 0
        interval_s = float(facts.get("TimeIncrement", 0)) * unit_s
    else:
        facts, interval_s = _described(tiff.pages.first), 0
    return 1 / interval_s if interval_s > 0 else stated_rate_hz(facts)


def _chain_is_broken(tiff: Any) -> bool:
    """Whether the last page that can be found points to another."""
    place = tiff.pages.next_page_offset
    if place is None:
        return True
    tiff.filehandle.seek(place)
    link = tiff.filehandle.read(tiff.tiff.offsetsize)
    return len(link) < tiff.tiff.offsetsize or struct.unpack(tiff.tiff.offsetformat, link) != (0,)
