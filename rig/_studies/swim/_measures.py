"""Reduces one input's tracks, of any length, to what the report needs."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from rig._studies.swim._tracks import Run, Tracks
from rig._trackers.fish import GAP_STEPS, RESPONSES, Layout, Response

_STEP_S = 0.1  # Paths are measured in steps of about this, so that the frame rate does not matter.
_JITTER_LENGTHS = 0.03
_PATH_POINTS, _PATH_S = 60_000, 180.0
_BINS, _MOST_BINS, _MAP_BINS = 60, 10_000, 40
MAP_REACH = 1.25  # The map of a well's occupancy spans this many radii to each side.
TURN_EDGES_DEG = np.arange(-180, 181, 10)


@dataclass(frozen=True)
class Measured:
    """Tables hold sums, so that a fish's sessions can be added. Each is indexed by fish number,
    and arrays have an entry for each row of `fish`."""

    name: str
    layout: Layout
    known: bool  # As in Tracks.
    fish: pd.DataFrame  # A row each.
    activity: pd.DataFrame  # A row for each fish and bin of time.
    trials: pd.DataFrame  # A row for each fish and trial.
    turns: Any  # Counts between TURN_EDGES_DEG.
    occupancy_s: Any  # Over its well, or else over the picture. Rows are y.
    paths_px: Any  # The first minutes.
    path_s: float
    first_s: float
    run: Run | None
    own_results: tuple[str, ...]

    def only(self, kept: Any) -> "Measured":
        """Those of these fish."""
        tables = {name: getattr(self, name) for name in ("fish", "activity", "trials")}
        parts: dict[str, Any] = {name: t[t.index.isin(kept)] for name, t in tables.items()}
        parts |= {name: getattr(self, name)[kept] for name in ("turns", "occupancy_s", "paths_px")}
        return replace(self, **parts)


def with_rates(sums: pd.DataFrame) -> pd.DataFrame:
    """Rates count only the time in which a fish was tracked."""
    seconds = sums["tracked_s"].where(sums["tracked_s"] > 0)
    return sums.assign(
        bout_rate_hz=sums["bouts"] / seconds,
        speed_mm_s=sums["distance_mm"] / seconds,
        speed_lengths_s=sums["distance_lengths"] / seconds,
    )


def measure(name: str, tracks: Tracks, wall_lengths: float, bin_s: float | None) -> Measured:
    layout, span_s = tracks.layout, tracks.last_s - tracks.first_s
    bin_s = max(bin_s or max(span_s / _BINS, 1.0), span_s / _MOST_BINS)
    edges_s = np.append(np.arange(max(math.ceil(span_s / bin_s - 1e-9), 1)) * bin_s, span_s)
    moves = _Moves(tracks, tracks.first_s + edges_s[1:-1], wall_lengths)
    bouts = _Bouts(tracks, tracks.first_s + edges_s[1:-1])
    names, numbers, mm = np.array(tracks.names), np.arange(layout.total), layout.mm_per_px

    def sums(seconds: Any, moved_px: Any) -> dict[str, Any]:
        lengths = moved_px / tracks.length_px
        return {"tracked_s": seconds, "distance_mm": moved_px * mm, "distance_lengths": lengths}

    doubted = np.asarray(tracks.doubts["fish"], int)
    doubt_s = tracks.doubts["end_s"] - tracks.doubts["start_s"]
    fish = {"fish": names, **sums(*moves.by_bin.sum(axis=1)), "bouts": bouts.by_bin.sum(axis=0)}
    fish |= {
        "bout_distance_mm": bouts.sums[0] * mm,
        "bout_peak_mm_s": bouts.sums[1] * mm,
        "turn_deg": bouts.sums[2],
        "turn_size_deg": bouts.sums[3],
        "wall_s": moves.near_wall_s if layout.plate else math.nan,
        "identity_doubts": np.bincount(doubted, minlength=layout.total),
        "doubtful_s": np.bincount(doubted, doubt_s, layout.total),
    }
    each = np.tile(numbers, len(edges_s) - 1)
    starts_s, ends_s = (part.repeat(layout.total) for part in (edges_s[:-1], edges_s[1:]))
    activity = {"fish": names[each], "start_s": starts_s, "end_s": ends_s}
    activity |= sums(*moves.by_bin.reshape(2, -1)) | {"bouts": bouts.by_bin.ravel()}
    during = np.diff(moves.at_marks)[..., 0]
    results = list(map(Response.values, bouts.responses, during[0]))
    values = np.reshape(results, (-1, len(RESPONSES)))
    whose = tracks.trials["fish"].to_numpy(int)
    trials = tracks.trials.assign(
        fish=names[whose],
        experiment=tracks.experiment,
        **dict(zip(RESPONSES, values.T, strict=True)),
        **sums(*during),
    ).set_axis(whose)
    return Measured(
        name,
        layout,
        tracks.known,
        pd.DataFrame(fish),
        pd.DataFrame(activity, each),
        trials[trials["tracked_s"] > 0],
        bouts.turns,
        moves.occupancy_s,
        np.concatenate(moves.paths_px).T,
        moves.path_s,
        tracks.first_s,
        tracks.run,
        tracks.own_results,
    )


class _Moves:
    """Tracked time and distance by bin and fish, and so far at each trial's two ends."""

    def __init__(self, tracks: Tracks, edges_s: Any, wall_lengths: float) -> None:
        layout, total = tracks.layout, tracks.layout.total
        marks_s = tracks.trials[["start_s", "end_s"]].to_numpy(float)
        whose = tracks.trials["fish"].to_numpy(int)[:, None]
        self.by_bin = np.zeros((2, len(edges_s) + 1, total))
        self.at_marks, self.near_wall_s = np.zeros((2, *marks_s.shape)), np.zeros(total)
        self.occupancy_s = np.zeros((total, _MAP_BINS, _MAP_BINS))
        self.paths_px: list[Any] = []
        self.path_s = 0.0
        for time_s, heads, seen_s, moved_px in _steps(tracks):
            cuts = np.searchsorted(time_s, [-math.inf, *edges_s, math.inf])
            marks = np.searchsorted(time_s, marks_s)
            for n, values in enumerate((seen_s, moved_px)):
                so_far = np.vstack([np.zeros(total), values.cumsum(axis=0)])
                self.by_bin[n] += np.diff(so_far[cuts], axis=0)
                self.at_marks[n] += so_far[marks, whose]
            near = layout.from_wall_px(heads) < wall_lengths * tracks.length_px
            self.near_wall_s += (seen_s * near).sum(axis=0)
            self._occupy(layout, heads, seen_s)
            room = _PATH_POINTS // total - sum(map(len, self.paths_px))
            if count := min(room, int(np.searchsorted(time_s, tracks.first_s + _PATH_S))):
                self.paths_px.append(heads[:count].copy())
                self.path_s = float(time_s[count - 1]) - tracks.first_s

    def _occupy(self, layout: Layout, heads: Any, seen_s: Any) -> None:
        fish = np.arange(layout.total)
        if plate := layout.plate:
            off = plate.within(heads, fish // layout.count) / (2 * MAP_REACH)
            shares = off.imag + 0.5, off.real + 0.5
        else:
            shares = heads.imag / layout.height_px, heads.real / layout.width_px
        y, x = ((np.nan_to_num(s) * _MAP_BINS).astype(int).clip(0, _MAP_BINS - 1) for s in shares)
        cells = ((fish * _MAP_BINS + y) * _MAP_BINS + x).ravel()
        spent_s = np.bincount(cells, seen_s.ravel(), self.occupancy_s.size)
        self.occupancy_s += spent_s.reshape(self.occupancy_s.shape)


def _steps(tracks: Tracks) -> Iterator[tuple[Any, Any, Any, Any]]:
    """Pieces of each step's start, and by fish its head, its tracked time and its length."""
    steps = tracks.frame_count - 1
    stride = max(1, min(round(_STEP_S * steps / (tracks.last_s - tracks.first_s)), steps))
    last_s, last_px = np.empty(0), np.empty((0, tracks.layout.total))
    for more_s, more_px in tracks.frames(stride):
        time_s, heads = np.append(last_s, more_s), np.vstack([last_px, more_px])
        last_s, last_px = time_s[-1:], heads[-1:]
        if len(steps_s := np.diff(time_s)):
            steps_s[steps_s > GAP_STEPS * np.median(steps_s)] = 0
            moved_px = abs(np.diff(heads, axis=0))
            seen_s = np.isfinite(moved_px) * steps_s[:, None]
            real = (moved_px > _JITTER_LENGTHS * tracks.length_px) & (seen_s > 0)
            yield time_s[:-1], heads[:-1], seen_s, np.where(real, moved_px, 0)


class _Bouts:
    """Counts by bin and fish; each fish's sums of distance, peak, turn and its size; responses."""

    def __init__(self, tracks: Tracks, edges_s: Any) -> None:
        total, trials = tracks.layout.total, tracks.trials
        self.by_bin, self.sums = np.zeros((len(edges_s) + 1, total), int), np.zeros((4, total))
        self.turns = np.zeros((total, len(TURN_EDGES_DEG) - 1))
        facts = trials["side"] * trials["locked"], trials["start_s"], trials["end_s"]
        self.responses = [Response(*each) for each in zip(*facts, strict=True)]
        for rows in tracks.bouts():
            fish, starts_s, turns_deg = rows["fish"], rows["start_s"], rows["turn_deg"]
            np.add.at(self.by_bin, (np.searchsorted(edges_s, starts_s, "right"), fish), 1)
            each = rows["distance_px"], rows["peak_speed_px_s"], turns_deg, abs(turns_deg)
            self.sums += [np.bincount(fish, values, total) for values in each]
            np.add.at(self.turns, (fish, np.digitize(turns_deg, TURN_EDGES_DEG[1:-1])), 1)
            met = trials["start_s"] <= starts_s.max(initial=-math.inf)
            met &= trials["end_s"] > starts_s.min(initial=math.inf)
            for n, places in trials[met].groupby("fish").groups.items():
                own = rows[fish == n]
                lengths = own["distance_px"] / tracks.length_px
                columns = own["start_s"].copy(), own["turn_deg"], lengths
                for place in places:
                    self.responses[place].add(*columns)
