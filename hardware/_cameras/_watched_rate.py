"""The frame rate of a camera that cannot be trusted to state it."""

from collections.abc import Callable
from itertools import pairwise

from hardware._cameras._live import Grab
from hardware._rate import measured_rate_hz

RATE_TOLERANCE = 0.05
WATCHES = 3  # A camera may be slow at first.
_WATCH_S = 1.0
_LEAST_FRAMES = 4


def watched_fps(take: Callable[[], Grab]) -> float:
    """Over a second of frames, by their ticks of a nanosecond, or else by their arrival."""
    grabs = [take()]
    while len(grabs) < _LEAST_FRAMES or grabs[-1].arrival_s - grabs[0].arrival_s < _WATCH_S:
        grabs.append(take())
    times_s = [(grab.ticks or 0) / 1e9 for grab in grabs]
    if any(after <= before for before, after in pairwise(times_s)):
        times_s = [grab.arrival_s for grab in grabs]
    return measured_rate_hz([(g.frame_id, t) for g, t in zip(grabs, times_s, strict=True)])
