"""From the simulated larva's true first movement to the first still frame in the OpenGL window.

`xvfb-run -a python benchmarks/reaction.py` takes about three and a half minutes. Arguments choose
parts: at_60_hz, at_240_hz, drawing.

Xvfb has no vertical blank. Its refreshes are the ticks of the projector's own timer: a finished
frame is swapped at the next tick, and one that is finished after its own tick is late.
"""

import os
import sys
import tempfile
import time
from collections import defaultdict
from pathlib import Path

import numpy as np
import psutil
from _parts import run_parts
from loop import with_truth

from stimuli import Blank, Grating

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.runs import plan

WINDOW_PX = 320, 240
TRIALS = 24
BRISK = {
    "rest_s": 0,
    "still_s": 0.3,
    "after_s": 0,
    "camera.larva.alpha_s": 0.1,
    "camera.larva.beta_s": 0,
    "projector.driver": "opengl",
    "projector.window_px": WINDOW_PX,
}
MEASURED = "early rule, measured margin"
FIXED = "early rule, half a frame"
VIGOUR = "vigour, measured margin"
CASES = {
    MEASURED: {"bouts.early": True},
    FIXED: {"bouts.early": True, "projector.draw_ahead_frames": 0.5},
    VIGOUR: {},
}


def one_run(settings, seed):
    """The moments of each response, shaped (responses, 4), and the displayed frames."""
    with tempfile.TemporaryDirectory() as scratch:
        planned = plan("omr", Path(scratch, "s"), settings, speed=1, seed=seed, trials=TRIALS)
        session, truth = with_truth(planned)
        display, commands = session.array("display").copy(), session.log("stimuli")
        moments_s = []
        for trial in (t for t in session.trials if t["outcome"] == "response"):
            crossing_s = trial["motion_start_s"] + trial["crossing_latency_s"]
            moving = display["command"][display["time_s"] >= trial["motion_start_s"]][0]
            stop = next(command for command in commands if command["command"] > moving)
            still = (display["command"] > moving) & (display["speed_mm_s"] == 0)
            moved_s = truth[truth < crossing_s][-1]
            moments_s.append([moved_s, crossing_s, stop["time_s"], display["time_s"][still][0]])
    assert (np.diff(display["frame"]) == 1).all(), "a displayed frame is missing from the log"
    return np.reshape(moments_s, (-1, 4)), display


def compare(fps, hz, target_ms, order):
    runs = defaultdict(list)
    for case in order:
        settings = BRISK | CASES[case] | {"camera.fps": fps, "projector.refresh_hz": hz}
        runs[case].append(one_run(settings, seed=1 + len(runs[case])))
    print(f"  Load average {psutil.getloadavg()[0]:.1f}, on {os.cpu_count()} cores")
    whole_ms, late = {}, {}
    for case, results in runs.items():
        moments_s, display = map(np.concatenate, zip(*results, strict=True))
        parts_ms = 1e3 * np.c_[np.diff(moments_s), np.ptp(moments_s, axis=1)]
        medians_ms = np.median(parts_ms, axis=0)
        whole_ms[case], late[case] = medians_ms[3], display["late"].mean()
        print(
            "  {}, {} bouts. Medians: detection {:.1f}, loop {:.1f}, display {:.1f}, "
            "whole {:.1f} ms; longest {:.1f} ms".format(
                case, len(parts_ms), *medians_ms, parts_ms[:, 3].max()
            )
        )
        print(
            f"    Begun a median of {1e3 * np.median(display['ahead_s']):.1f} ms ahead; "
            f"{display['late'].sum()} of {len(display):,} frames late ({late[case]:.2%})"
        )
    yield whole_ms[MEASURED] <= target_ms, f"{whole_ms[MEASURED]:.1f} ms, against {target_ms}"
    yield (
        late[MEASURED] < 0.001 or late[MEASURED] <= late[FIXED],
        f"{late[MEASURED]:.2%} late, against 0.1%, or {late[FIXED]:.2%} with half a frame",
    )


def at_60_hz():
    """200 frames/s."""
    yield from compare(200, 60, 20, [MEASURED, FIXED, FIXED, MEASURED, VIGOUR])


def at_240_hz():
    """500 frames/s."""
    yield from compare(500, 240, 10, [MEASURED, FIXED, FIXED, MEASURED])


def drawing():
    """A frame's CPU time. The baseline has a cylinder's warp, a mask and a photodiode's patch."""
    from hardware._projectors._opengl import OpenGlSettings
    from hardware._projectors._renderer import Renderer
    from hardware._projectors._window import StimulusWindow, application

    plain = OpenGlSettings(window_px=WINDOW_PX)
    extras = {"surface": "cylinder", "throw_mm": 100, "mask_mm": (30, 30), "photodiode": "top-left"}
    window = StimulusWindow(application(plain), plain)
    renderers = [Renderer(s.geometry, s) for s in (plain, plain.model_copy(update=extras))]
    print(f"  {renderers[0].graphics_card()}, {WINDOW_PX[0]}x{WINDOW_PX[1]}")
    for stimulus in (Grating(speed_mm_s=10), Blank()):
        moments_s = np.empty((200, 2, 4))
        for frame, case in np.ndindex(200, 2):
            at_s, renderer = moments_s[frame, case], renderers[case]
            at_s[0] = time.process_time()
            renderer.draw(stimulus, frame / 60, frame / 6, *WINDOW_PX)
            at_s[1] = time.process_time()
            renderer.finish()
            at_s[2] = time.process_time()
            window.swap()
            at_s[3] = time.process_time()
        (calls, pixels, swap), baseline = 1e3 * np.median(np.diff(moments_s), axis=0)
        yield (
            pixels < baseline[1],
            f"{type(stimulus).__name__}: calls {calls:.2f} ms, pixels {pixels:.2f} ms "
            f"(baseline {baseline[1]:.2f}), swap {swap:.2f} ms",
        )


if __name__ == "__main__":
    run_parts(at_60_hz, at_240_hz, drawing)
