"""Eyes with tail in the real-time loop, and planted values recovered through pixels.

`python benchmarks/eyes.py [loop] [okr] [dots]` runs those parts, or all.
"""

import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from benchmarks._parts import chosen
from hardware._animals._larva_eyes import visibility
from hardware._animals._larva_settings import LarvaSettings
from rig import analyze
from rig._setup.bench._camera import threaded_camera_station
from stimuli import Windmill
from tests.runs import finish, plan, simulate

QUICK = {"camera.fps": 30, "still_s": 0.5, "rest_s": 0, "settle_s": 0}


def loop(scratch):
    """The camera runs on a thread of its own, as a real one does, and may fall 0.25 s behind."""
    settings = {"camera.fps": 1000, "camera.buffer_s": 0.25, "also_use": "tail", "rest_s": 0}
    settings |= {"camera.larva.spontaneous_hz": 0.5, "blocks": [{"speed_deg_s": [15, -15]}]}
    settings |= {"camera.larva.saccades_hz": 1}  # From that thread the larva cannot see stripes.
    planned = plan("okr", scratch / "loop", settings, speed=1)
    planned = replace(planned, stations=(planned.stations[0], threaded_camera_station))
    summary = finish(planned)[0].summary()
    counts = "{frames:,} frames, {frames_dropped} dropped, {eye_frames_untracked} without eyes"
    print(f"Eyes and tail at 1,000 frames/s: {counts.format_map(summary)}")
    print(f"  {len(summary['saccades'])} saccades, {len(summary['bouts'])} bouts")
    began_s = time.process_time()
    frames = simulate("okr", scratch / "fast", settings).summary()["frames"]
    spent_us = 1e6 * (time.process_time() - began_s) / frames
    print(f"  {spent_us:.0f} µs of CPU a frame, with start-up and the drawing of the larva")


def okr(scratch):
    for seed, gain in enumerate([0.1, 0.3, 0.6, 0.9]):
        blocks = [{"speed_deg_s": [5, -5, 15, -15]}]
        settings = QUICK | {"camera.larva.okr_gain": gain, "blocks": blocks}
        trials = simulate("okr", scratch / f"gain{seed}", settings, seed=seed).trials
        both, *eyes = (np.mean([t[k] for t in trials]) for k in ("gain", "left_gain", "right_gain"))
        print(f"Gain {gain}: {both:.3f} (left {eyes[0]:.3f}, right {eyes[1]:.3f})")
    for seed, acuity in enumerate([0.1, 0.16, 0.22]):
        larva = {"camera.larva.acuity_cycles_deg": acuity}
        session = simulate(
            "okr", scratch / f"series{seed}", QUICK | larva | {"motion_s": 5}, seed=seed
        )
        found = analyze("okr", session.path, scratch / f"report{seed}").result
        own = LarvaSettings(acuity_cycles_deg=acuity)
        faintest = next(
            c for c in np.geomspace(0.01, 1, 999) if visibility(Windmill(contrast=c), own)
        )
        print(f"Acuity {acuity}: {found['acuity_cycles_deg']:.3f} in {len(session.trials)} trials")
        print(f"  contrast threshold {faintest:.3f}: {found['contrast_threshold']:.3f}")
        for repeat in range(3):
            out = scratch / f"adaptive{seed}{repeat}"
            trials = simulate("okr-adaptive", out, QUICK | larva, seed=3 * seed + repeat).trials
            print(f"  adaptive: {trials[-1]['threshold']:.3f} in {len(trials)} trials")


def dots(scratch):
    small = {"camera.width_px": 200, "camera.height_px": 160, "camera.fps": 150}
    for sensitivity in 1, 0:
        settings = small | {"camera.larva.dot_sensitivity": sensitivity}
        names = [scratch / f"dots{sensitivity}{seed}" for seed in range(4)]
        for seed, name in enumerate(names):
            simulate("dots", name, settings, seed=seed, trials=80)
        found = analyze("dots", names, scratch / f"dots{sensitivity}").result
        shares = ", ".join(f"{c['with_fraction']:.2f}" for c in found["conditions"])
        print(f"Dots, sensitivity {sensitivity}: with the motion {shares}; slope {found['slope']}")
        print(f"  integrator {found['integrator']}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        for part in chosen(loop, okr, dots):
            part(Path(folder))
