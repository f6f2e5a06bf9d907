"""What one fish did in one of its trials, live or from a recording."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

_ESCAPE_LENGTHS = 1.0
_LEAST_WATCHED = 0.5  # Of a trial, for the lack of an escape to mean anything.
RESPONSES = ("bouts", "towards_fraction", "escape_fraction", "escape_latency_s", "away_fraction")


@dataclass
class Response:
    """It counts the bouts that start during the trial. An escape is its first long one."""

    side: int  # 0 if the stimulus was on neither side of the fish.
    start_s: float
    end_s: float = math.inf
    bouts: int = 0
    towards: int = 0
    escape_s: float = math.nan
    away: float = math.nan

    def add(self, starts_s: Any, turns_deg: Any, distances_lengths: Any) -> None:
        """Takes more of the fish's bouts, in order. Turns are to its left."""
        part = slice(*np.searchsorted(starts_s, (self.start_s, self.end_s)))
        towards_deg = self.side * turns_deg[part]
        self.bouts += len(towards_deg)
        self.towards += int(np.count_nonzero(towards_deg > 0))
        long = np.flatnonzero(distances_lengths[part] > _ESCAPE_LENGTHS)
        if len(long) and math.isnan(self.escape_s):
            self.escape_s = float(starts_s[part][long[0]])
            self.away = float(towards_deg[long[0]] < 0) if self.side else math.nan

    def values(self, tracked_s: float) -> tuple[float, ...]:
        """In the order of RESPONSES, if the fish was tracked for so long."""
        share = self.towards / self.bouts if self.side and self.bouts else math.nan
        if math.isnan(escaped := self.escaped(tracked_s)):
            return self.bouts, share, math.nan, math.nan, math.nan
        return self.bouts, share, escaped, self.escape_s - self.start_s, self.away

    def escaped(self, tracked_s: float) -> float:
        """1 or 0, or NaN if it was too little seen to tell."""
        watched = tracked_s >= _LEAST_WATCHED * (self.end_s - self.start_s)
        return float(math.isfinite(self.escape_s)) if watched else math.nan
