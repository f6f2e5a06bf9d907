"""Stytra's columns for eyes and windmills, to ours and back.

It logs OpenCV's ellipses: `pos_x` is the row and `pos_y` the column, `dim_x` the length, and `th`
is minus the angle of the short axis, in degrees. Which eye is which is not recorded.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
_PARTS = ("pos_y", "pos_x", "dim_x", "dim_y", "th")
EYE_COLUMNS = tuple(f"{part}_e{eye}" for eye in (0, 1) for part in _PARTS)
_PAUSE_S = 0.25  # Stytra logs a stimulus only while it runs.


def eyes_from(log: Mapping[str, Floats]) -> dict[str, Floats]:
    """The columns of our `eyes` stream. The larva faces the way that its eyes usually converge."""
    count = len(log["t"])
    eyes = np.array([log.get(name, np.full(count, np.nan)) for name in EYE_COLUMNS], float)
    eyes = eyes.reshape(2, 5, count)
    eyes[:, :, ~np.isfinite(eyes[:, 4]).all(axis=0)] = np.nan
    long_deg = 90.0 - eyes[:, 4]
    across = eyes[1, 0] - eyes[0, 0] + 1j * (eyes[1, 1] - eyes[0, 1])
    # Doubled, since an axis has no sign. Without places, the eyes' own mean stands for the body.
    placed = np.isfinite(across).any()
    body = -np.nansum(across**2) if placed else np.nansum(np.exp(2j * np.radians(long_deg)))
    angles_deg = (long_deg - np.degrees(np.angle(body)) / 2 + 90) % 180 - 90
    left = int(np.nansum(angles_deg[0] - angles_deg[1]) < 0)
    eyes[:, 2:4] /= 2
    eyes[:, 4] = np.radians(long_deg)
    return {
        "left_deg": angles_deg[left],
        "right_deg": angles_deg[1 - left],
        "left_ellipse": eyes[left].T,
        "right_ellipse": eyes[1 - left].T,
    }


def eyes_to(rows: NDArray[Any]) -> dict[str, Floats]:
    """From rows of our `eyes` stream. Eye 0 is the left."""
    values = []
    for side in "left", "right":
        x, y, long, short, angle_rad = rows[f"{side}_ellipse"].astype(float).T
        values += [x, y, 2 * long, 2 * short, -((np.degrees(angle_rad) - 90) % 180)]
    return dict(zip(EYE_COLUMNS, values, strict=True))


def turning_deg_s(stimulus: Mapping[str, Floats], times_s: Floats) -> Floats:
    """How fast a stimulus log's `theta` columns change, at `times_s`. Clockwise on the screen."""
    velocity = np.zeros(len(times_s))
    for name in (name for name in stimulus if name.split("_")[-1] == "theta"):
        known = np.isfinite(stimulus[name])
        t, first = np.unique(stimulus["t"][known], return_index=True)
        steps_s = np.diff(t)
        rates = np.degrees(np.diff(np.unwrap(stimulus[name][known][first]))) / steps_s
        rates = np.r_[0.0, np.where(steps_s < _PAUSE_S, rates, 0.0), 0.0]
        velocity += rates[np.searchsorted(t, times_s, "right")] if len(t) else 0.0
    return velocity
