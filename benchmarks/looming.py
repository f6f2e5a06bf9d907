"""What a readout update costs as trials accumulate, and the delay from spike to stage command."""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from analysis.focus import Population
from rig import open_session
from rig._studies.focus._readout import FocusReadout
from tests.analysis.focus.preparation import poisson, read, sigmoid
from tests.runs import simulate

UPDATES, REVERSALS = 10, 30
SHORT_PATH = {"far_cm": 2.5, "speed_cm_s": 4}


def cpu_ms(action, *arguments):
    began = time.process_time()
    action(*arguments)
    return 1e3 * (time.process_time() - began)


def pooled():
    def update(sweeps):
        for sweep in sweeps:
            population.add([sweep])
            population.results()

    print("One more trial and all readouts of its condition, in CPU time")
    sweeps, population = poisson(sigmoid(), 10_000 + UPDATES), Population()
    costs_ms, added = [], 0
    for trials in (50, 500, 10_000):
        population.add(sweeps[added:trials])
        added = trials + UPDATES
        costs_ms.append(cpu_ms(update, sweeps[trials:added]) / UPDATES)
        print(
            f"  after {trials:>6,} trials: {costs_ms[-1]:.1f} ms, {costs_ms[-1] / costs_ms[0]:.2f} "
            f"of the first; from scratch (baseline): {cpu_ms(read, sweeps[:trials]):.0f} ms"
        )


def recorded(folder):
    def update(trials):
        for trial in trials:
            readout.update([session], until_s=trial["end_s"])

    print("The same from a session on the disk, for both directions of a 2.25 cm path")
    session = open_session(simulate("looming", folder, SHORT_PATH, trials=300 + UPDATES).path)
    readout, costs_ms = FocusReadout(), []
    for trials in (30, 300):
        update([session.trials[trials - 1]])
        costs_ms.append(cpu_ms(update, session.trials[trials : trials + UPDATES]) / UPDATES)
        ratio = costs_ms[-1] / costs_ms[0]
        print(f"  after {trials:>6} trials: {costs_ms[-1]:.1f} ms, {ratio:.2f} of the first")


def closed_loop(folder):
    keys = SHORT_PATH | {"daq.cells.focal_point_cm": 1.8}
    session = simulate("looming-adaptive", folder, keys, trials=REVERSALS, speed=1.0)
    delays_ms = [t["command_delay_ms"] for t in session.trials if t["trigger_s"] is not None]
    blocks = session.array("voltage_blocks")
    block_ms = 1e3 * np.median(blocks["count"] * blocks["period_s"])
    late_ms = []
    for _ in range(500):
        began = time.perf_counter()
        time.sleep(0.002)
        late_ms.append(1e3 * (time.perf_counter() - began) - 2)
    print(f"Spike peak to stage command, in real time with blocks of {block_ms:.1f} ms")
    for name, values_ms in (
        (f"{len(delays_ms)} reversals (aim: under 5 ms)", delays_ms),
        ("a bare sleep's lateness (baseline)", late_ms),
    ):
        print(f"  {name}: median {np.median(values_ms):.2f} ms, longest {max(values_ms):.2f} ms")


if __name__ == "__main__":
    pooled()
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as name:
        recorded(Path(name) / "recorded")
        closed_loop(Path(name) / "adaptive")
