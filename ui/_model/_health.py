"""How well the devices, trackers and loop were keeping up at a moment of a session."""

import numpy as np

from rig._contracts import RECENT_S, Figure, trackers_of
from rig._session import Session, between
from rig._stations import devices_of, station_class

_SLOW_LOOP_MS = 5.0


def health(session: Session, time_s: float) -> dict[str, Figure]:
    """Losses count from the start. The other figures are over the last few seconds."""
    figures: dict[str, Figure] = {}
    for device in devices_of(session):
        figures |= station_class(device).health(session, device, time_s)
        for kind in trackers_of(session, device):
            figures |= kind.health(session, time_s)
    timed = "latency" in session.streams
    if timed and len(recent := between(session.array("latency"), time_s - RECENT_S, time_s)):
        p99_ms = float(np.percentile(recent["latency_ms"], 99))
        figures["Loop p99"] = Figure(f"{p99_ms:.2f} ms", p99_ms > _SLOW_LOOP_MS)
    return figures
