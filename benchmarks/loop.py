"""The closed loop: its latency, its top frame rate, its speed in virtual time, and the whole delay.

`xvfb-run -a python benchmarks/loop.py` takes about five minutes. Without a display it leaves
out the real OpenGL window.
"""

import math
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from rig import open_session
from rig._cli._describe import describe_delays
from rig._cli._launch import has_display
from rig._engine._loop import Loop
from rig._setup.bench._time_loop import time_loop

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.runs import fishrig, plan

BRISK = {"rest_s": 0, "still_s": 0.3, "after_s": 0, "v0_mm_s": 30, "accel_mm_s2": 0}
OPENGL = {"projector.driver": "opengl", "projector.window_px": [320, 240]}


def latency(fps):
    result = time_loop(60, fps)
    loop, bare = result["loop_latency_ms"], result["handoff_ms"]
    print(f"60 s at {fps} frames/s: {result['frames']} frames, {result['frames_dropped']} dropped")
    print(f"  Frame to command:    {describe_delays(loop)}")
    print(f"  Hand-off (baseline): {describe_delays(bare)}")
    print(f"  Ratio: median {loop['p50'] / bare['p50']:.2f}, p99 {loop['p99'] / bare['p99']:.2f}")


def whole_protocol(scratch):
    began = time.perf_counter()
    run = fishrig("run", "omr", "--headless", "--speed=max", "--seed=1", f"--out={scratch / 'a'}")
    wall_s, summary = time.perf_counter() - began, run.json
    ratio = summary["duration_s"] / wall_s
    print(f"{len(summary['trials'])} trials in {wall_s:.1f} s: {ratio:.0f} times real time")

    session, truth = with_truth(plan("omr", scratch / "b", speed=math.inf))
    found = session.array("bouts")["start_s"]
    errors_ms = 1e3 * np.abs(found[:, None] - truth)
    nearest_ms = errors_ms.min(axis=0)
    print(f"  The same seed gives the same trials: {session.trials == summary['trials']}")
    print(
        f"  Of {len(truth)} true bouts, {np.sum(nearest_ms <= 10)} were found within 10 ms "
        f"(median {np.median(nearest_ms):.1f} ms, worst {nearest_ms.max():.1f} ms), and "
        f"{np.sum(errors_ms.min(axis=1) > 10)} others"
    )


def whole_delay(folder, name, settings):
    """From the simulator's true first movement to the first displayed frame that is still."""
    session, truth = with_truth(plan("omr", folder, BRISK | settings, speed=1, trials=40))
    display, commands = session.array("display"), session.log("stimuli")
    moments_s = []
    for trial in (t for t in session.trials if t["outcome"] == "response"):
        crossing_s = trial["motion_start_s"] + trial["crossing_latency_s"]
        stop = next(command for command in commands if command["time_s"] >= crossing_s)
        still_s = display["time_s"][display["command"] >= stop["command"]][0]
        moments_s.append([truth[truth < crossing_s][-1], crossing_s, stop["time_s"], still_s])
    parts_ms = 1e3 * np.diff(moments_s)
    parts = dict(zip(("detection", "loop", "display"), parts_ms.T, strict=True))
    print(f"First movement to still grating, {name}, {len(parts_ms)} bouts:")
    for part, ms in (parts | {"whole": parts_ms.sum(axis=1)}).items():
        print(f"  {part:<10} median {np.median(ms):5.1f} ms, longest {ms.max():5.1f} ms")


def with_truth(planned):
    loop = Loop(planned)
    outcome = loop.run()
    if outcome.status != "complete":
        sys.exit(outcome.message)
    session = open_session(planned.folder)
    starts_s = np.array([b.start_s for b in loop.context.stations["camera"].source.larva.bouts])
    return session, starts_s[starts_s < session.duration_s - 0.05]


if __name__ == "__main__":
    latency(200)
    latency(1000)
    with tempfile.TemporaryDirectory() as scratch:
        whole_protocol(Path(scratch))
        whole_delay(Path(scratch, "modelled"), "modelled 60 Hz display", {})
        if has_display():
            whole_delay(Path(scratch, "opengl"), "OpenGL window", OPENGL)
