"""Optokinetic gain: the eye's slow-phase velocity, with saccades removed, over the stimulus's."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from analysis._okr._epochs import Epoch, Floats
from analysis._okr._resets import find_resets
from analysis._settings import Settings

_PIECE_S, _SHORTEST_PIECE_S, _GAP_S = 1.0, 0.14, 0.35
_ROUGH_DEG = 1.2
_GAINS = np.arange(-1, 1.3, 0.25).tolist()
_SAME_S = 0.15  # Steps closer than this are one saccade.


class GainSettings(Settings):
    """Which samples count as slow phase."""

    skip_s: float = Field(0.25, ge=0, le=600)
    """Left out after the motion starts, while the eyes get going."""
    before_saccade_s: float = Field(0.03, ge=0, le=5)
    """Left out before each saccade starts."""
    after_saccade_s: float = Field(0.08, ge=0, le=5)
    """Left out after each saccade ends."""
    find_resets: bool = True
    """Also removes the saccades that show only in the whole course of the motion."""


class Gain(NamedTuple):
    """NaN where there is too little slow phase."""

    gain: float
    lag_deg: float  # Of the eye behind a sinusoid. NaN for steady motion.
    slow_s: float  # How much slow phase it rests on.


def slow_pieces(
    times_s: Floats,
    eye_deg: Floats,
    saccades_s: Sequence[tuple[float, float]],
    epoch: Epoch,
    settings: GainSettings,
) -> list[NDArray[np.intp]]:
    """The samples of each unbroken stretch of slow phase, cut to about a second at most.

    A piece far rougher than the rest holds something else, such as a jolt of the head.
    """
    first, stop = np.searchsorted(times_s, [epoch.start_s + settings.skip_s, epoch.end_s])
    kept = np.arange(first, stop)[np.isfinite(eye_deg[first:stop])]
    margins_s = [-settings.before_saccade_s, settings.after_saccade_s]
    spans_s = np.reshape(saccades_s, (-1, 2)) + margins_s
    begun, ended = (np.searchsorted(np.sort(edge), times_s[kept]) for edge in spans_s.T)
    kept, passed = kept[begun == ended], begun[begun == ended]
    breaks = (np.diff(passed) > 0) | (np.diff(times_s[kept]) > _GAP_S)
    pieces = []
    for run in np.split(kept, np.flatnonzero(breaks) + 1):
        if len(run) >= 3 and (length_s := times_s[run[-1]] - times_s[run[0]]) >= _SHORTEST_PIECE_S:
            pieces += np.array_split(run, min(math.ceil(length_s / _PIECE_S), len(run) // 3))
    rough_deg = [_roughness_deg(times_s[piece], eye_deg[piece]) for piece in pieces]
    limit_deg = max(_ROUGH_DEG, 4 * float(np.median(rough_deg or [0])))
    return [piece for piece, deg in zip(pieces, rough_deg, strict=True) if deg <= limit_deg]


def _roughness_deg(times_s: Floats, eye_deg: Floats) -> float:
    """The r.m.s. departure from a parabola."""
    powers = np.vander(times_s - times_s[0], 3)
    return float(np.std(eye_deg - powers @ np.linalg.lstsq(powers, eye_deg)[0]))


def with_resets(
    trace: Sequence[Floats],
    saccades_s: Sequence[tuple[float, float]],
    epoch: Epoch,
    settings: GainSettings,
) -> list[tuple[float, float]]:
    """The saccades round an epoch: those given, and those that only its whole course shows."""
    known = [s for s in saccades_s if s[1] > epoch.start_s - 6 and s[0] < epoch.end_s + 6]
    span = slice(*np.searchsorted(trace[0], [epoch.start_s + settings.skip_s, epoch.end_s]))
    times_s, eyes = trace[0][span], np.array([eye[span] for eye in trace[1:3]])
    seen = np.isfinite(eyes).sum(axis=1)
    if not (settings.find_resets and seen.any()):
        return known
    eyes_deg = eyes[seen > 0.5 * seen.max()].mean(axis=0)
    path_deg, gains = epoch.speed_deg_s * (times_s - epoch.start_s), _GAINS
    turn_rad_s, slack_deg_s = 2 * math.pi * epoch.frequency_hz, 1 + 0.15 * abs(epoch.speed_deg_s)
    found = [] if turn_rad_s else find_resets(times_s, eyes_deg, path_deg, gains, slack_deg_s)
    for _ in range(2 if turn_rad_s else 0):  # Missed resets also bend the first guess at the lag.
        pieces = slow_pieces(times_s, eyes_deg, known + found, epoch, settings)
        gain, lag_deg, _ = np.nan_to_num(slow_gain(times_s, eyes_deg, pieces, epoch))
        phase = turn_rad_s * (times_s - epoch.peak_s) - math.radians(lag_deg)
        path_deg, gains = epoch.speed_deg_s / turn_rad_s * np.sin(phase), [*_GAINS, abs(gain)]
        if not (found := find_resets(times_s, eyes_deg, path_deg, gains, slack_deg_s)):
            break
    new = [s for s in found if not any(a - _SAME_S < s[1] and s[0] < b + _SAME_S for a, b in known)]
    return sorted(known + new)


def measure_epoch(
    trace: Sequence[Floats],
    saccades_s: Sequence[tuple[float, float]],
    epoch: Epoch,
    settings: GainSettings,
) -> dict[str, float]:
    """The results of one epoch, from the times and the left and right angles in `trace`."""
    times_s, saccades_s = trace[0], with_resets(trace, saccades_s, epoch, settings)
    slow = [(eye, slow_pieces(times_s, eye, saccades_s, epoch, settings)) for eye in trace[1:3]]
    left, right = (slow_gain(times_s, eye, pieces, epoch) for eye, pieces in slow)
    rough_deg = [_roughness_deg(times_s[p], eye[p]) for eye, pieces in slow for p in pieces]
    known = [eye for eye in (left, right) if math.isfinite(eye.gain)] or [left]
    first, stop = np.searchsorted(times_s, [epoch.start_s, epoch.end_s])
    tracked = np.isfinite(trace[1][first:stop]) | np.isfinite(trace[2][first:stop])
    steps_s = np.diff(times_s[first:stop][tracked])
    seen_s = float(steps_s[steps_s <= _GAP_S].sum())
    count = sum(1 for start_s, _ in saccades_s if epoch.start_s <= start_s < epoch.end_s)
    return {
        "gain": sum(eye.gain for eye in known) / len(known),
        "left_gain": left.gain,
        "right_gain": right.gain,
        "lag_deg": math.degrees(np.angle(sum(np.exp(1j * np.radians(e.lag_deg)) for e in known))),
        "saccades": count,
        "saccades_hz": count / seen_s if seen_s else math.nan,
        "slow_s": max(left.slow_s, right.slow_s),
        "scatter_deg": float(np.median(rough_deg or [math.nan])),
    }


def slow_gain(
    times_s: Floats, eye_deg: Floats, pieces: Sequence[NDArray[np.intp]], epoch: Epoch
) -> Gain:
    """Fits eye = gain · stimulus position + a new offset for each piece.

    Pieces count in proportion to their length, so steady motion gives the mean velocity in time.
    A sinusoid is fitted in phase and in quadrature. Its gain is the size of the two together,
    negative if the eye is more than a quarter of a cycle away from following.
    """
    turn_rad_s = 2 * math.pi * epoch.frequency_hz
    normal = np.zeros((2, 2) if turn_rad_s else (1, 1))
    moments, slow_s = np.zeros(len(normal)), 0.0
    for piece in pieces:
        t = times_s[piece]
        phase = turn_rad_s * (t - epoch.peak_s)
        paths = np.array([np.sin(phase), -np.cos(phase)]) / turn_rad_s if turn_rad_s else t[None]
        paths = epoch.speed_deg_s * (paths - paths.mean(axis=1, keepdims=True))
        length_s = float(t[-1] - t[0])
        weight = length_s / (len(t) * t.var())
        normal += weight * paths @ paths.T
        moments += weight * paths @ eye_deg[piece]
        slow_s += length_s
    if slow_s < max(0.3, 0.5 / (epoch.frequency_hz or math.inf)) or not epoch.speed_deg_s:
        return Gain(math.nan, math.nan, slow_s)
    parts = np.linalg.lstsq(normal, moments)[0].tolist()
    if not turn_rad_s:
        return Gain(parts[0], math.nan, slow_s)
    size = math.copysign(math.hypot(*parts), parts[0])
    return Gain(size, math.degrees(math.atan2(parts[1], parts[0])), slow_s)
