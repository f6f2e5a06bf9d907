"""The fish and the wells as they are drawn over the camera's picture."""

from typing import Any

import numpy as np

from analysis._free import Plate
from rig._contracts import Guide, Overlay
from rig._session import Rows, Session, between, count_until
from rig._trackers.fish._layout import WELLS_LINE, WELLS_MOVED, Layout


def rows_at(session: Session, value: float, column: str = "time_s") -> Rows:
    """The rows of the last frame at or before this time or number, or else of the first."""
    rows = session.array("fish")
    if not len(rows):
        return rows
    at = rows[column][max(count_until(rows, value, column) - 1, 0)]
    return between(rows, at, at, column)


def row_overlay(rows: Rows, layout: Layout, movable: bool = False) -> Overlay:
    """One frame's rows: a dot on each head, and a line down each body."""
    heads = rows["x_px"] + 1j * rows["y_px"]
    if "midline_x_px" in (rows.dtype.names or ()):
        bodies = rows["midline_x_px"] + 1j * rows["midline_y_px"]
    else:
        length_px = layout.look.length_px if layout.look else 0.0
        bodies = heads - 0.7 * length_px * np.exp(1j * rows["heading_rad"])
    plate, caption = layout.plate, f"{np.isfinite(heads).sum()} of {layout.total} fish tracked"
    return Overlay(
        _lines(np.column_stack([heads, bodies])),
        _columns(heads),
        caption,
        _guide(plate) if plate and movable else None,
        _lines(plate.outlines_px()) if plate else None,
    )


def _guide(plate: Plate) -> Guide:
    names, centres = plate.names, plate.centres_px
    if len(names) == 1:
        return Guide(WELLS_LINE, ("wall", "wall"), plate.line_px, "Find wall")
    places = (part.tolist() for part in (centres.real, centres.imag, plate.radii_px))
    spots = tuple(zip(names, *places, strict=True))
    return Guide(WELLS_LINE, (names[0], names[-1]), plate.line_px, "Find wells", WELLS_MOVED, spots)


def _lines(rows: Any) -> Any:
    gaps = np.full(len(rows), complex(np.nan, np.nan))
    return _columns(np.column_stack([rows, gaps]).ravel())


def _columns(points: Any) -> Any:
    return np.column_stack([points.real, points.imag]).astype(float)
