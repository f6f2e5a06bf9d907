"""One input's free fish, whether it is a session or Stytra's log."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import PureWindowsPath
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from analysis import InputError
from analysis._free import FreeBoutDetector
from rig._analyze import Source
from rig._contracts import is_usable
from rig._files.tables import UnrelatedInputError
from rig._stytra import is_stytra, read_free_log
from rig._trackers.fish import RESPONSES, Layout, layout_of, own_results, read_pieces, with_factors

_LARVA_MM, _STYTRA_LENGTH_PX = 4.0, 60.0
_JUMP_LENGTHS, _MOST_LENGTHS_S, _AFTER_JUMP_S = 1.0, 100.0, 0.2
_BOUT = ("fish", "start_s", "distance_px", "turn_deg", "peak_speed_px_s")
_TRIAL = ["start_s", "end_s", "fish", "trial", "side", "level", "locked"]


class Run(NamedTuple):
    """Sessions are known by their folder's name and their seed, which outlast a move."""

    session: tuple[str, int]
    resumes: tuple[str, int]
    began_s: float


@dataclass(frozen=True)
class Tracks:
    """Frames and bouts come in pieces, since a day of a plate does not fit in memory."""

    names: list[str]
    layout: Layout
    length_px: float
    frame_count: int
    first_s: float
    last_s: float
    frames: Callable[[int], Iterable[tuple[Any, Any]]]  # Every n-th: times, and heads by fish.
    bouts: Callable[[], Iterable[Any]]  # With the columns of _BOUT.
    doubts: Any  # As the stream fish_doubts.
    labels: dict[str, Any]  # Of the input as a whole.
    trials: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=_TRIAL, dtype=int))
    experiment: str = ""
    known: bool = False  # Its one fish has the notebook's name, which no other fish has.
    run: Run | None = None
    own_results: tuple[str, ...] = ()  # The columns of `trials` that a user's experiment gave.


def tracks_of(source: Source, px_per_mm: float | None) -> Tracks:
    if is_stytra(source.path):
        return _of_stytra(source, px_per_mm)
    if not source.is_session or "fish" not in source.session.streams:
        raise UnrelatedInputError(
            f"{source.path} has no free fish. Give a session made with --track fish, or Stytra's."
        )
    session = source.session
    layout, times_s = layout_of(session), session.array("fish")["time_s"]
    if (count := len(times_s) // layout.total) < 2:
        raise InputError(f"{source.path} has under two frames, which show no swimming.")
    return Tracks(
        layout.names if layout.total > 1 else [source.animal],
        replace(layout, px_per_mm=px_per_mm or layout.px_per_mm),
        layout.look.length_px if layout.look else math.nan,
        count,
        float(times_s[0]),
        float(times_s[count * layout.total - 1]),
        lambda stride: (
            (rows["time_s"][:, 0], rows["x_px"] + 1j * rows["y_px"].astype(float))
            for rows in read_pieces(session, "fish", layout.total, stride)
        ),
        lambda: (rows.ravel() for rows in read_pieces(session, "fish_bouts")),
        session.array("fish_doubts"),
        session.manifest["protocol"] | session.manifest["animal"],
        _trials(source, layout),
        PureWindowsPath(session.manifest["protocol"].get("experiment") or "").name,
        bool(session.manifest["animal"].get("id")) and layout.total == 1,
        _run(source),
        own_results(session),
    )


def _run(source: Source) -> Run | None:
    manifest = source.session.manifest
    try:
        began_s, seed = datetime.fromisoformat(manifest["created"]).timestamp(), manifest["seed"]
    except (KeyError, TypeError, ValueError):
        return None
    earlier = PureWindowsPath(manifest.get("resumes") or "").name
    return Run((source.path.resolve().name, seed), (earlier, seed), began_s)


def _trials(source: Source, layout: Layout) -> pd.DataFrame:
    """Each fish's own, in the session's usable ones. Their results are worked out afresh."""
    session = source.session
    if "fish_trials" not in session.streams:
        return pd.DataFrame(columns=_TRIAL, dtype=int)
    rows = session.table("fish_trials")
    recorded = session.table("fish_missed") if "fish_missed" in session.streams else ()
    used = [trial["trial"] for trial in session.trials if is_usable(trial)]
    kept = rows[rows["trial"].isin(used) & (rows["fish"] < layout.total)]
    source.quality |= {
        "fish_trials": len(rows),
        "fish_trials_left_out": len(rows) - len(kept),
        "fish_trials_missed": len(recorded),
    }
    if "planned" not in kept:
        kept = kept.assign(planned=kept["trial"], locked=True)
    kept = kept.drop(columns=["complete", "tracked_s", *RESPONSES], errors="ignore")
    whole = with_factors(session, kept)
    for name in whole.columns.difference(kept.columns):
        if whole[name].astype(str).groupby(whole["level"]).nunique().max() > 1:
            source.warn(
                f"{source.name}: trials that differ in {name} are pooled at each level. The "
                "table of trials tells them apart."
            )
    return whole.reset_index(drop=True)


def _of_stytra(source: Source, px_per_mm: float | None) -> Tracks:
    log = read_free_log(source.path, source.warn)
    time_s, heads, scale = log.time_s, log.heads_px.copy(), px_per_mm or log.px_per_mm
    count, length_px = heads.shape[1], _LARVA_MM * scale if scale else _STYTRA_LENGTH_PX
    if not scale:
        source.warn(
            f"{source.name} has no calibration, so a fish is taken as {length_px:g} px long."
        )
    # Stytra gives a lost fish's columns to whichever it finds next, so a track can jump.
    most_px = length_px * (_JUMP_LENGTHS + _MOST_LENGTHS_S * np.diff(time_s))[:, None]
    seen = np.isfinite(heads)
    found_again = seen[1:] & ~seen[:-1] & np.logical_or.accumulate(seen)[:-1] & (count > 1)
    jumps = np.argwhere((abs(np.diff(heads, axis=0)) > most_px) | found_again)
    for frame, fish in jumps:
        end = np.searchsorted(time_s, time_s[frame + 1] + _AFTER_JUMP_S)
        heads[frame + 1 : end, fish] = complex(np.nan, np.nan)
    doubts = {"start_s": time_s[jumps[:, 0]], "end_s": time_s[jumps[:, 0] + 1], "fish": jumps[:, 1]}
    detector = FreeBoutDetector(count, length_px)
    found = [
        (b.fish, b.start_s, b.distance_px, -math.degrees(b.turn_rad), b.peak_px_s)
        for frame in zip(time_s.tolist(), heads, log.headings_rad, strict=True)
        for b in detector.push(*frame)
    ]
    names = [str(n) for n in range(count)] if count > 1 else [source.name]
    for caveat in detector.caveats(names):
        source.warn(f"{source.name}: {caveat}")
    width, height = (int(1.05 * np.nanmax(v, initial=1)) + 1 for v in (heads.real, heads.imag))
    return Tracks(
        names,
        Layout(count, None, None, scale, width, height, False),
        length_px,
        len(time_s),
        float(time_s[0]),
        float(time_s[-1]),
        lambda stride: [(time_s[::stride], heads[::stride])],
        lambda: [np.array(found, [(name, int if name == "fish" else float) for name in _BOUT])],
        doubts,
        log.animal,
    )
