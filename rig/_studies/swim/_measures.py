"""Reduces one input's tracks, of any length, to what the report needs."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from rig._studies.swim._tracks import Tracks

_STEP_S = 0.1  # Paths are measured in steps of about this, so that the frame rate does not matter.
_JITTER_LENGTHS = 0.03
_CHUNK_POINTS, _PATH_POINTS = 1 << 19, 60_000
_BINS, _MAP_BINS = 60, 64
_ESCAPE_LENGTHS = 1.0
_GAP_STEPS = 5
TURN_EDGES_DEG = np.arange(-180, 181, 10)


@dataclass(frozen=True)
class Measured:
    name: str
    fish: pd.DataFrame  # A row each.
    activity: pd.DataFrame  # A row for each fish and bin of time.
    trials: pd.DataFrame  # A row for each fish and trial.
    turns: Any  # Counts between TURN_EDGES_DEG.
    paths_px: Any  # (points, fish), the first minutes.
    path_s: float
    occupancy_s: Any  # Rows are y.
    extent_px: tuple[float, float]
    outlines_px: Any


def measure(
    name: str,
    tracks: Tracks,
    kept: Any,
    px_per_mm: float | None,
    wall_lengths: float,
    bin_s: float | None,
) -> Measured:
    """`kept` numbers the fish to use. Rates count only the time in which a fish was tracked."""
    mm, plate, count = 1 / (px_per_mm or math.nan), tracks.plate, len(kept)
    frames, first_s = len(tracks.time_s), float(tracks.time_s[0])
    span_s = float(tracks.time_s[-1]) - first_s
    stride = max(1, min(round(_STEP_S * (frames - 1) / span_s), frames - 1))
    time_s = np.array(tracks.time_s[::stride])
    x_px, y_px = tracks.x_px[::stride], tracks.y_px[::stride]
    bin_s = max(bin_s or max(span_s / _BINS, 1.0), span_s / 10_000)
    bins = max(math.ceil(span_s / bin_s - 1e-9), 1)
    steps_s = np.diff(time_s)
    steps_s[steps_s > _GAP_STEPS * np.median(steps_s)] = 0
    trials = _own_trials(tracks, kept)
    marks = np.searchsorted(time_s, trials[["start_s", "end_s"]].to_numpy()).clip(0, len(steps_s))
    place = np.searchsorted(kept, trials["fish"].to_numpy(int))
    so_far = np.zeros((2, *marks.shape))  # Tracked time and distance, at each trial's two ends.
    totals, near_wall_s = np.zeros((2, bins, count)), np.zeros(count)
    coarse = slice(None, None, 1 + len(time_s) // 2000)
    extent = tuple(1.05 * float(np.nanmax(v[coarse], initial=1)) for v in (x_px, y_px))
    occupancy_s = np.zeros((_MAP_BINS, _MAP_BINS))
    size = max(_CHUNK_POINTS // count, 2)
    for first in range(0, len(steps_s), size):
        part = slice(first, first + size + 1)
        heads = x_px[part][:, kept] + 1j * y_px[part][:, kept].astype(float)
        moved_px, dt_s = abs(np.diff(heads, axis=0)), steps_s[first : first + size, None]
        seen_s = np.isfinite(moved_px) * dt_s
        moved_px = np.where(
            (moved_px > _JITTER_LENGTHS * tracks.length_px) & (dt_s > 0), moved_px, 0
        )
        which = np.minimum((time_s[part][:-1] - first_s) // bin_s, bins - 1).astype(int)
        for total, at_marks, values in zip(totals, so_far, (seen_s, moved_px), strict=True):
            np.add.at(total, which, values)
            sums = np.vstack([np.zeros(count), values.cumsum(axis=0)])
            at_marks += sums[(marks - first).clip(0, len(values)), place[:, None]]
        heads, seen = heads[:-1], seen_s > 0
        limits = [(0, extent[1]), (0, extent[0])]
        points = heads[seen].imag, heads[seen].real
        occupancy_s += np.histogram2d(*points, _MAP_BINS, limits, weights=seen_s[seen])[0]
        if plate:
            from_wall_px = (1 - plate.reach(heads, kept // tracks.count)) * plate.radius_px
            near_wall_s += (seen_s * (from_wall_px < wall_lengths * tracks.length_px)).sum(axis=0)

    bouts = tracks.bouts[tracks.bouts["fish"].isin(kept)]
    names, (tracked_s, distance_px) = np.array(tracks.names)[kept], totals.sum(axis=1)
    by_fish = bouts.assign(size_deg=bouts["turn_deg"].abs()).groupby("fish")
    means = by_fish[["turn_deg", "size_deg", "distance_px"]].mean().reindex(kept)
    counts = np.zeros((bins, count))
    when = np.minimum((bouts["start_s"] - first_s) // bin_s, bins - 1).to_numpy(int)
    np.add.at(counts, (when, np.searchsorted(kept, bouts["fish"])), 1)

    def rates(seconds: Any, moved_px: Any, made: Any) -> dict[str, Any]:
        seconds = np.where(seconds > 0, seconds, math.nan)
        return {
            "tracked_s": np.nan_to_num(seconds),
            "bout_rate_hz": made / seconds,
            "speed_mm_s": moved_px * mm / seconds,
            "speed_lengths_s": moved_px / tracks.length_px / seconds,
        }

    fish = {"fish": names, **rates(tracked_s, distance_px, counts.sum(axis=0))} | {
        "distance_mm": distance_px * mm,
        "distance_lengths": distance_px / tracks.length_px,
        "bouts": counts.sum(axis=0).astype(int),
        "bout_distance_mm": means["distance_px"].to_numpy() * mm,
        "turn_deg": means["turn_deg"].to_numpy(),
        "turn_size_deg": means["size_deg"].to_numpy(),
        "wall_fraction": near_wall_s / np.maximum(tracked_s, 1e-9) if plate else math.nan,
    }
    activity = {"fish": np.tile(names, bins), "start_s": np.repeat(np.arange(bins) * bin_s, count)}
    activity |= rates(totals[0].ravel(), totals[1].ravel(), counts.ravel())
    responses = _responses(trials, bouts, tracks.length_px)
    within = np.diff(so_far)[..., 0]
    in_trials = rates(within[0], within[1], responses["bouts"].to_numpy())
    trials = trials.join(responses).assign(
        fish=names[place], experiment=tracks.experiment, **in_trials
    )
    shown = slice(max(_PATH_POINTS // count, 2))
    return Measured(
        name,
        pd.DataFrame(fish),
        pd.DataFrame(activity),
        trials[trials["tracked_s"] > 0],
        np.histogram(bouts["turn_deg"], TURN_EDGES_DEG)[0],
        x_px[shown][:, kept] + 1j * y_px[shown][:, kept],
        float(time_s[shown][-1]) - first_s,
        occupancy_s,
        (extent[0], extent[1]),
        plate.outlines_px() if plate else (),
    )


def _own_trials(tracks: Tracks, kept: Any) -> pd.DataFrame:
    if tracks.trials is None:
        return pd.DataFrame(
            columns=["start_s", "end_s", "fish", "trial", "side", "level"], dtype=float
        )
    return tracks.trials[tracks.trials["fish"].isin(kept)].reset_index(drop=True)


def _responses(trials: pd.DataFrame, bouts: pd.DataFrame, length_px: float) -> pd.DataFrame:
    """For each trial: its bouts, how they turned, and how the first long one did."""
    own = {
        fish: rows[["start_s", "turn_deg", "distance_px"]].to_numpy().T
        for fish, rows in bouts.groupby("fish")
    }
    rows = []
    for start_s, end_s, fish, side in trials[["start_s", "end_s", "fish", "side"]].to_numpy():
        starts_s, turns_deg, moved_px = own.get(int(fish), np.empty((3, 0)))
        part = slice(*np.searchsorted(starts_s, [start_s, end_s]))
        towards_deg = side * turns_deg[part]
        long = towards_deg[moved_px[part] > _ESCAPE_LENGTHS * length_px]
        turned = (towards_deg > 0).mean() if side and len(towards_deg) else math.nan
        away = float(long[0] < 0) if len(long) else math.nan
        rows.append((len(towards_deg), turned, float(len(long) > 0), away))
    names = ["bouts", "towards_fraction", "escape_fraction", "away_fraction"]
    return pd.DataFrame(np.reshape(rows, (-1, 4)), columns=names)
