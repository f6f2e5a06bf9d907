"""One input's free fish, whether it is a session or Stytra's log."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from analysis._free import FreeBoutDetector, Plate
from rig._analyze import Source
from rig._contracts import is_usable
from rig._files.tables import UnrelatedInputError
from rig._stytra import is_stytra, read_free_log
from rig._trackers.fish import layout_of

_LARVA_MM, _STYTRA_LENGTH_PX = 4.0, 60.0


@dataclass(frozen=True)
class Tracks:
    names: list[str]
    time_s: Any  # (frames,). It and the next two may be mapped from the disk.
    x_px: Any  # (frames, fish).
    y_px: Any
    bouts: pd.DataFrame  # With start_s, end_s, fish, distance_px, turn_deg and peak_speed_px_s.
    length_px: float
    px_per_mm: float | None
    plate: Plate | None = None
    count: int = 1  # In each well.
    trials: pd.DataFrame | None = None  # As the stream fish_trials.
    experiment: str = ""
    doubts: int = 0


def tracks_of(source: Source) -> Tracks:
    if is_stytra(source.path):
        return _of_stytra(source)
    if not source.is_session or "fish" not in source.session.streams:
        raise UnrelatedInputError(
            f"{source.path} has no free fish. Give a session made with --track fish, or Stytra's."
        )
    session = source.session
    layout, rows = layout_of(session), session.array("fish")
    rows = rows[: len(rows) // layout.total * layout.total].reshape(-1, layout.total)
    trials = None
    if "fish_trials" in session.streams:
        trials = session.table("fish_trials")
        used = [trial["trial"] for trial in session.trials if is_usable(trial)]
        trials = trials[trials["trial"].isin(used)]
    lone = [session.manifest["animal"].get("id") or source.name]
    return Tracks(
        layout.names if layout.total > 1 else lone,
        rows["time_s"][:, 0],
        rows["x_px"],
        rows["y_px"],
        session.table("fish_bouts"),
        layout.look.length_px if layout.look else math.nan,
        layout.px_per_mm,
        layout.plate,
        layout.count,
        trials,
        session.manifest["protocol"].get("experiment") or "",
        len(session.array("fish_doubts")),
    )


def _of_stytra(source: Source) -> Tracks:
    log = read_free_log(source.path, source.warn)
    source.describe(log.animal)
    count = log.heads_px.shape[1]
    length_px = _LARVA_MM * log.px_per_mm if log.px_per_mm else _STYTRA_LENGTH_PX
    if not log.px_per_mm:
        source.warn(
            f"{source.name} has no calibration, so a fish is taken as {length_px:g} px long."
        )
    detector = FreeBoutDetector(count, length_px)
    frames = zip(log.time_s.tolist(), log.heads_px, log.headings_rad, strict=True)
    found = [
        (b.start_s, b.end_s, b.fish, b.distance_px, -math.degrees(b.turn_rad), b.peak_px_s)
        for frame in frames
        for b in detector.push(*frame)
    ]
    columns = ["start_s", "end_s", "fish", "distance_px", "turn_deg", "peak_speed_px_s"]
    bouts = pd.DataFrame(np.reshape(found, (-1, 6)), columns=columns).astype({"fish": int})
    names = [str(n) for n in range(count)] if count > 1 else [source.name]
    heads = log.heads_px
    return Tracks(
        names, log.time_s, heads.real, heads.imag, bouts, length_px, log.px_per_mm, None, count
    )
