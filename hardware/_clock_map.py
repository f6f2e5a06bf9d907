"""The mapping of a device's own clock onto session time."""

import math
from collections import deque
from itertools import pairwise

BUCKET_S = 1.0
MEMORY_S = 120.0  # Short enough to follow a crystal as the room warms.
MIN_SPAN_S = 4.0  # Over less, jitter in the delay outweighs drift.
MAX_DRIFT = 2e-3


class ClockMap:
    """Estimates session = device + offset + drift·(device − pivot), as data arrive.

    A datum can arrive late but never early, so the line is fitted from below: it is the edge
    of the lower convex hull of (device, session − device) that lies under the middle of the
    last two minutes. Late arrivals, however many, do not move it. The shortest delay itself
    cannot be seen, and stays in the offset.
    """

    def __init__(self) -> None:
        self._lows: deque[tuple[float, float]] = deque(maxlen=round(MEMORY_S / BUCKET_S))
        self._bucket: int | None = None
        self._pivot_s = 0.0
        self._offset_s = math.inf
        self._last: tuple[float, float] | None = None
        self.drift = 0.0  # Session seconds per device second, minus 1.

    def observe(self, device_s: float, session_s: float) -> None:
        """Notes that the device's clock had reached `device_s` by `session_s`."""
        lag_s = session_s - device_s
        bucket = math.floor(device_s / BUCKET_S)
        if self._bucket is None or bucket > self._bucket:
            if self._lows:
                self._fit()
            self._bucket = bucket
            self._lows.append((device_s, lag_s))
        elif lag_s < self._lows[-1][1]:
            self._lows[-1] = (device_s, lag_s)
        if lag_s < self._lag_s(device_s):
            self._pivot_s, self._offset_s = device_s, lag_s

    def to_session(self, device_s: float, arrival_s: float) -> float:
        """The session time of a datum. Call it in order, after `observe`.

        The results never run backwards and never pass `arrival_s`: when the estimate steps
        back, they advance at half speed until they meet it.
        """
        session_s = device_s + self._lag_s(device_s)
        if self._last is not None:
            session_s = max(session_s, self._last[1] + (device_s - self._last[0]) / 2)
        session_s = min(session_s, arrival_s)
        self._last = (device_s, session_s)
        return session_s

    def _lag_s(self, device_s: float) -> float:
        return self._offset_s + self.drift * (device_s - self._pivot_s)

    def _fit(self) -> None:
        lows = sorted(self._lows)
        if lows[-1][0] - lows[0][0] < MIN_SPAN_S:
            return
        hull: list[tuple[float, float]] = []
        for x, y in lows:
            while len(hull) > 1:
                (x0, y0), (x1, y1) = hull[-2:]
                if (x1 - x0) * (y - y0) > (y1 - y0) * (x - x0):
                    break
                hull.pop()
            hull.append((x, y))
        middle_s = (lows[0][0] + lows[-1][0]) / 2
        (x0, y0), (x1, y1) = next(edge for edge in pairwise(hull) if edge[1][0] > middle_s)
        self.drift = max(-MAX_DRIFT, min(MAX_DRIFT, (y1 - y0) / (x1 - x0)))
        self._pivot_s, self._offset_s = min(hull, key=lambda p: p[1] - self.drift * p[0])
