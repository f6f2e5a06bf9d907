"""How well acquisition and the loop were keeping up at a moment of a session."""

from typing import NamedTuple

import numpy as np

from rig._desk._rows import between, count_until, latest
from rig._session import Session

RECENT_S = 5.0
_SLOW_LOOP_MS = 5.0


class Figure(NamedTuple):
    text: str
    bad: bool = False


def health(session: Session, time_s: float) -> dict[str, Figure]:
    """Losses count from the start. The other figures are over the last few seconds."""
    figures = {}

    def recent(stream: str) -> np.ndarray:
        if stream not in session.streams:
            return np.empty(0)
        return between(session.array(stream), time_s - RECENT_S, time_s)

    if len(frames := recent("tail")) > 1:
        fps = (len(frames) - 1) / max(frames["time_s"][-1] - frames["time_s"][0], 1e-9)
        dropped = int(frames["frame"][-1]) + 1 - count_until(session.array("tail"), time_s)
        untracked = np.isnan(frames["angle_rad"]).mean()
        figures["Camera"] = Figure(f"{fps:.0f} fps")
        figures["Dropped"] = Figure(f"{dropped:,}", dropped > 0)
        figures["Untracked"] = Figure(f"{untracked:.0%}", bool(untracked > 0.01))
    if len(shown := recent("display")):
        late = int(shown["late"].sum())
        figures["Display late"] = Figure(str(late), late > 0)
    if (block := latest(session, "voltage_blocks", time_s)) is not None:
        figures["DAQ"] = Figure(f"{1e-3 / block['period_s']:.3g} kHz")
        if "sweeps_s" not in session.manifest["devices"]["daq"].get("details", {}):
            lost = int(block["first_sample"] - block["row"])
            figures["Samples lost"] = Figure(f"{lost:,}", lost > 0)
    if len(latencies := recent("latency")):
        p99_ms = float(np.percentile(latencies["latency_ms"], 99))
        figures["Loop p99"] = Figure(f"{p99_ms:.2f} ms", p99_ms > _SLOW_LOOP_MS)
    return figures
