"""Where the sphere was during a session."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rig._session import Session, around


def distance_cm(session: Session, times_s: ArrayLike) -> NDArray[np.float64]:
    """The sphere's measured distance at these times, or NaN outside the stage's record."""
    stage, times = session.array("stage"), np.asarray(times_s, dtype=np.float64)
    if not len(stage):
        return np.full(times.shape, np.nan)
    stage = around(stage, times)
    return np.asarray(np.interp(times, stage["time_s"], stage["distance_cm"], np.nan, np.nan))
