"""The closed loop: its latency, its top frame rate, and its speed in virtual time.

`python benchmarks/loop.py` takes about five minutes.
"""

import math
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from rig import open_session
from rig._cli._describe import describe_delays
from rig._engine._loop import Loop
from rig._setup.bench._time_loop import time_loop

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.runs import fishrig, plan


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
