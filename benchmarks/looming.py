"""What a readout update costs as trials accumulate."""

import sys
import tempfile
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from analysis.focus import Population
from rig import open_session
from rig._studies.focus._readout import FocusReadout
from tests.analysis.focus.preparation import poisson, read, sigmoid
from tests.runs import simulate

UPDATES = 10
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


if __name__ == "__main__":
    pooled()
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as name:
        recorded(Path(name) / "recorded")
