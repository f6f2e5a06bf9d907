"""The early bout rule: how soon it reacts, and whether it ever reacts to nothing.

Arguments choose parts: delay, clips, rest. Nothing is timed, so a busy computer gives the same.
"""

import sys
from pathlib import Path

import cv2
import numpy as np
from _parts import run_parts

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from analysis.tail import calibrate_tail
from tests.analysis.tail import footage as f
from tests.analysis.tail import mishaps as m
from tests.analysis.tail.resting import EARLY, troubles, watch
from tests.conftest import DATA

RATES = 200, 500


def delay():
    """From the simulated larva's first movement to the frame that starts the bout."""
    for fps in RATES:
        seen = watch(30, fps, fps=fps, larva={"spontaneous_hz": 4})
        for rule in ("vigour", "early"):
            crossings_s = np.array([bout.crossing_s for bout in getattr(seen, rule)])
            delays_ms = 1000 * (crossings_s[:, None] - seen.true_s)
            hits = (delays_ms > 0) & (delays_ms < 50)
            false = (~hits.any(axis=1)).sum()
            yield (
                hits.any(axis=0).all() and not false,
                f"{fps} frames/s, {rule}: {hits.sum()} of {len(seen.true_s)} bouts, {false} false; "
                f"median {np.median(delays_ms[hits]):.1f} ms",
            )


def clips():
    """Exactly the labelled bouts of the real recordings."""
    if not DATA.is_dir():
        yield False, f"not checked, as {DATA} is missing"
        return
    for name in (*f.LINES_PX, "struggles"):
        clip = f.recording(DATA, name)
        for how, line_px in (("its line given", clip.line_px), ("searched for", None)):
            starts = m.follow(clip, calibrate_tail(clip.sample(), line_px), settings=EARLY).starts
            wrong = f.shortfalls(clip, starts / clip.fps, 0)
            count = f"{len(starts)} bouts of {len(clip.onsets)}"
            yield not wrong, ", ".join([f"{name}, {how}: {count}", *wrong])


def rest():
    """No bout in an hour of rest: 60 larvae for a minute each, all with their own mishaps."""
    for fps in RATES:
        watched = []
        for larva in range(60):
            trouble = troubles(60, np.random.default_rng([fps, larva]))
            watched.append(seen := watch(60, larva, fps=fps, **trouble))
            if seen.early:
                starts = ", ".join(f"{bout.crossing_s:.3f}" for bout in seen.early)
                print(f"         larva {larva}, at {starts} s: {trouble}", flush=True)
        early, vigour = (
            sum(len(getattr(w, rule)) for w in watched) for rule in ("early", "vigour")
        )
        tracked = np.mean([seen.tracked for seen in watched])
        yield (
            not early,
            f"{fps} frames/s: {early} false bouts ({vigour} by vigour), {tracked:.1%} tracked",
        )


if __name__ == "__main__":
    cv2.setNumThreads(1)
    run_parts(delay, clips, rest)
