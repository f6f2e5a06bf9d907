"""The one measurement that best shows what a session holds."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageDraw

from rig._contracts import trackers_of
from rig._session import Session

_RATE_BINS = 200
_BACKGROUND, _SPAN, _MISSING, _LINE = "#16181c", "#1f4f6b", "#8a2b2b", "#ff9d00"


@dataclass(frozen=True)
class Curve:
    name: str
    time_s: NDArray[np.float64]
    values: NDArray[np.float64]  # NaN where untracked.
    spans_s: NDArray[np.float64]  # (spans, 2), such as bouts.
    limits: tuple[float, float]


def main_curve(session: Session) -> Curve | None:
    """The first tracker's first measurement; or if it only counts events, their rate."""
    for kind in trackers_of(session):
        if kind.name not in session.streams:
            continue
        rows = session.array(kind.name)
        names = [n for n in rows.dtype.names or () if rows.dtype[n].kind == "f" and n != "time_s"]
        if kind.events == kind.name:
            end_s = max(session.duration_s, 1e-3)
            counts, edges_s = np.histogram(rows["time_s"], _RATE_BINS, (0, end_s))
            name, time_s, values = f"{kind.name}/s", edges_s[:-1], counts * _RATE_BINS / end_s
        elif names and len(rows):
            # Where each frame has a row for each of several animals, the first stands for all.
            first = np.flatnonzero(np.diff(rows["time_s"], prepend=-np.inf) > 0)
            name, time_s, values = names[0], rows["time_s"][first], rows[names[0]][first]
        else:
            continue
        spans = [session.array(stream) for stream in kind.intervals if stream in session.streams]
        spans_s = [np.column_stack([own["start_s"], own["end_s"]]) for own in spans]
        finite = values[np.isfinite(values)]
        limits = (float(finite.min()), float(finite.max())) if len(finite) else (0.0, 0.0)
        return Curve(name, time_s, values, np.vstack([np.empty((0, 2)), *spans_s]), limits)
    return None


def draw_curve(curve: Curve, start_s: float, end_s: float, size_px: tuple[int, int]) -> Image.Image:
    """Spans are blue and untracked stretches red. A column of pixels shows all of its range."""
    image = Image.new("RGB", size_px, _BACKGROUND)
    pen, (width, height) = ImageDraw.Draw(image), size_px
    px_per_s = width / max(end_s - start_s, 1e-9)
    visible = (curve.spans_s[:, 1] >= start_s) & (curve.spans_s[:, 0] <= end_s)
    for left, right in ((curve.spans_s[visible] - start_s) * px_per_s).tolist():
        pen.rectangle((left, 0, max(left, right), height), _SPAN)
    shown = slice(*np.searchsorted(curve.time_s, (start_s, end_s)))
    x = ((curve.time_s[shown] - start_s) * px_per_s).astype(int)
    if not len(x):
        return image
    low, high = curve.limits
    y = (height - 4) * (high - curve.values[shown]) / (high - low or 1) + 2
    firsts = np.flatnonzero(np.diff(x, prepend=-1))
    ends = np.append(x[firsts][1:], x[-1] + 1)
    missing = np.add.reduceat(np.isnan(y), firsts) / np.diff(firsts, append=len(y))
    for left, right, share in zip(x[firsts], ends, missing, strict=True):
        if share:
            pen.rectangle((left, height * (1 - max(share, 0.15)), right - 1, height), _MISSING)
    columns = np.column_stack([x[firsts], np.fmin.reduceat(y, firsts), np.fmax.reduceat(y, firsts)])
    for part in np.split(columns, np.flatnonzero(np.isnan(columns[:, 1]))):
        if len(line := part[np.isfinite(part[:, 1])]):
            pen.line(line[:, [0, 1, 0, 2]].ravel().tolist(), _LINE)
    return image
