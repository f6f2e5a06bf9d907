"""A session's bouts, with the type of each by name."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from analysis.tail import BOUT_TYPES, Bout, BoutSettings, classify_bouts
from rig._session import Session, setting_at

_ROW = np.dtype([*((name, float) for name in Bout._fields), ("type", "U12")])


def bout_rows(bouts: Iterable[Sequence[float]], types: Iterable[str]) -> NDArray[Any]:
    """What an experiment's `rescore` takes: the fields of `Bout`, then `type`."""
    return np.array([(*bout, kind) for bout, kind in zip(bouts, types, strict=True)], _ROW)


def bout_types(session: Session, bouts: Any) -> list[str]:
    """Of some rows of its `bouts` stream, as an array or a table. Where no type was recorded, it
    is worked out from the tail angle."""
    if "type" in (session.array("bouts").dtype.names or ()):
        return [BOUT_TYPES[code] if code < len(BOUT_TYPES) else "" for code in bouts["type"]]
    tail = session.array("tail")
    found = map(Bout._make, zip(*(bouts[name] for name in Bout._fields), strict=True))
    window_s = setting_at(session, "bouts.bias_window_s", 0.0)
    settings = BoutSettings(bias_window_s=window_s) if window_s else None
    return list(classify_bouts(tail["time_s"], tail["angle_rad"], found, settings))
