"""Finds optomotor trials in a Stytra session: each time a grating starts from rest."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np

from analysis.tail import Bout, BoutSettings, classify_bouts
from rig._files import Warn
from rig._studies.optomotor.experiments import Omr
from rig._stytra import StytraSession
from rig._trackers.tail import bout_rows

_SPEEDS = ("base_vel", "vel_x", "vel")
_JUMP_S = 1e-6  # A step in speed is two rows whose times agree, but for rounding.
_JOINED_S = 0.1  # Stytra starts each stimulus up to a few frames after the one before.


@dataclass(frozen=True)
class _Piece:
    """A stretch in which the speed, signed as Stytra has it, changes at one rate."""

    start_s: float
    end_s: float
    speed_mm_s: float
    accel_mm_s2: float
    period_mm: float | None

    @property
    def last_mm_s(self) -> float:
        return self.speed_mm_s + self.accel_mm_s2 * (self.end_s - self.start_s)

    @property
    def sign(self) -> float:
        return math.copysign(1, self.speed_mm_s or self.accel_mm_s2)


def grating_trials(
    session: StytraSession, bouts: Sequence[Bout], warn: Warn, settings: BoutSettings | None = None
) -> list[dict[str, Any]]:
    """Each has `start_s`, `end_s`, and the `factors` and `result` of an `omr` trial.

    Stytra does not record which way is forward, so that is the way the grating starts most often.
    """
    starts = _starts(list(_described(session)) or list(_logged(session)))
    forward = 1 if sum(piece.sign for piece in starts) > 0 else -1
    if backward := sum(piece.sign != forward for piece in starts):
        warn(
            f"{backward} of {len(starts)} gratings moved the other way and are not taken as trials."
        )
    last_s = float(session.time_s[-1])
    trials = []
    for piece in starts:
        end_s = min(piece.end_s, last_s)
        if piece.sign == forward and max(piece.start_s, 0) < end_s:
            factors = {
                "v0_mm_s": abs(piece.speed_mm_s),
                "accel_mm_s2": forward * piece.accel_mm_s2 + 0.0,
                "period_mm": piece.period_mm,
            }
            result = _result(session, piece, end_s, bouts, settings)
            times = {"start_s": max(piece.start_s, 0.0), "end_s": end_s}
            trials.append(times | {"factors": factors, "result": result})
    return trials


def _result(
    session: StytraSession,
    piece: _Piece,
    end_s: float,
    bouts: Sequence[Bout],
    settings: BoutSettings | None,
) -> dict[str, Any]:
    at_rest = end_s == piece.end_s and abs(piece.last_mm_s) < 1e-6
    silent = dict.fromkeys(Omr.results) | {
        "outcome": "grating_at_rest" if at_rest else "timeout",
        "observed_s": end_s - piece.start_s,
        "motion_start_s": piece.start_s,
    }
    first = next((bout for bout in bouts if bout.end_s > piece.start_s), None)
    if first and first.start_s <= piece.start_s:
        return silent | {"outcome": "too_early", "observed_s": None}
    own = [first] if first else []
    found = bout_rows(own, classify_bouts(session.time_s, session.tail_sum_rad, own, settings))
    return silent | Omr.rescore(silent, found)


def _starts(pieces: list[_Piece]) -> list[_Piece]:
    """The first piece of each movement, lengthened by those that continue it."""
    starts: list[_Piece] = []
    before = None
    for piece in pieces:
        if not (piece.speed_mm_s or piece.accel_mm_s2):
            before = None
            continue
        if not before or piece.start_s - before.end_s > _JOINED_S or abs(before.last_mm_s) < 1e-6:
            starts.append(piece)
        elif starts[-1].end_s == before.end_s and np.allclose(
            (before.last_mm_s, before.accel_mm_s2), (piece.speed_mm_s, piece.accel_mm_s2)
        ):
            starts[-1] = replace(starts[-1], end_s=piece.end_s)
        before = piece
    return starts


def _described(session: StytraSession) -> Iterator[_Piece]:
    """From the table of times and speeds that the metadata keep for each stimulus."""
    stimuli = session.entry("stimulus", "log")
    for stimulus in stimuli if isinstance(stimuli, list) else ():
        try:
            table = stimulus["df_param"]
            speeds = _numbers(next(table[name] for name in _SPEEDS if name in table))
            times = _numbers(table["t"]) + float(stimulus["t_start"]) - session.first_s
            stop_s = float(stimulus.get("t_stop") or math.inf) - session.first_s
            knots = list(zip(times.tolist(), speeds.tolist(), strict=True))
        except (LookupError, TypeError, ValueError, OverflowError, StopIteration):
            continue  # A pause, or a stimulus that is not a moving pattern.
        period = stimulus.get("grating_period")
        period_mm = float(period) if isinstance(period, int | float) and 0 < period < 1e6 else None
        for (start_s, first), (end_s, last) in pairwise(knots):
            lasts = min(end_s, stop_s) - start_s > _JUMP_S
            if lasts and math.isfinite(end_s - start_s + first + last):
                accel = round((last - first) / (end_s - start_s), 9)
                yield _Piece(start_s, min(end_s, stop_s), first, accel, period_mm)


def _logged(session: StytraSession) -> Iterator[_Piece]:
    """From the stimulus log, where the metadata have no such tables."""
    log = session.stimulus
    columns = [log[name] for name in log if name.lower().endswith("base_vel")]
    if columns and len(columns[0]):
        times, speeds = session.stimulus["t"], np.nan_to_num(columns, posinf=0, neginf=0).sum(0)
        changes = [0, *(np.flatnonzero(np.diff(speeds)) + 1), len(times) - 1]
        for first, after in pairwise(changes):
            yield _Piece(float(times[first]), float(times[after]), float(speeds[first]), 0.0, None)


def _numbers(column: Any) -> Any:
    return np.array(list(column.values()) if isinstance(column, dict) else column, float).ravel()
