"""How long `fishrig analyze omr` takes for the paper's 112 fish, and for ten times as many.

Each is the whole command: start-up, reading, every analysis, the figures and the report.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from tests.analysis.omr.varied_fish import paper_study
from tests.runs import FISHRIG

FISH = 112


def timed(fish, folder):
    """Wall time in s, and CPU time with that of the workers (0 on Windows)."""
    table = folder / f"{fish}.csv"
    paper_study(np.random.default_rng(0), "poisson", fish).to_csv(table, index=False)
    command = [*FISHRIG, "analyze", "omr", table, "--json", *sys.argv[1:]]
    environment = os.environ | {"FISHRIG_HOME": str(folder)}
    began_s, before = time.perf_counter(), os.times()
    done = subprocess.run(command, capture_output=True, check=True, env=environment)
    wall_s, cpu_s = time.perf_counter() - began_s, sum(os.times()[2:4]) - sum(before[2:4])
    trials = json.loads(done.stdout)["trials"]
    print(f"{fish} fish, {trials} trials: {wall_s:.1f} s, {cpu_s:.1f} s of CPU", flush=True)
    return wall_s, cpu_s


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        small, large = (timed(fish, Path(name)) for fish in (FISH, 10 * FISH))
    print(f"Target for {FISH} fish: under 30 s")
    print(f"Ten times the data: {large[0] / small[0]:.1f} times the time (target: at most 12)")
    if small[1]:
        print(f"In CPU time: {large[1] / small[1]:.1f} times")
