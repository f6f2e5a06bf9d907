"""Full-size checks of the looming pipeline. Name any of the parts to run only those.

The simulated cells are built to agree with the readouts: check_replicates.py measures accuracy.
`chain` records 46 minutes of voltage three times, 0.6 GB at a time, in a temporary folder.
"""

import sys
import tempfile
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from analysis.focus import FocusResult
from benchmarks._parts import Checks, run_parts
from rig._analyze._runner import analyze
from rig._studies.focus._readout import FocusReadout
from tests.analysis.focus import preparation as cells
from tests.runs import replay, simulate

TRIALS, EXPERIMENTS = 463, 100
BINS_CM = {1.37: (1.25, 1.45), 1.0: (0.85, 1.05), 2.2: (2.05, 2.25)}


def recovered(result: FocusResult, planted_cm: float, bin_cm: object) -> tuple[bool, str]:
    found_cm = result.focal_point.distance_cm
    close = found_cm is not None and abs(found_cm - planted_cm) <= 0.1
    return close and result.burst_interval_cm == bin_cm, f"{planted_cm} cm, {result.headline}"


def chain() -> Checks:
    """Voltage, detection and readout."""
    for planted_cm, bin_cm in BINS_CM.items():
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as name:
            folder, keys = Path(name), {"daq.cells.focal_point_cm": planted_cm}
            session = simulate("looming", folder / "run", keys, trials=TRIALS)
            results = FocusReadout().update([session])
            for result in results:
                yield recovered(result, planted_cm, bin_cm)
            if planted_cm == 1.37:
                live = [result.summary() for result in results]
                again = FocusReadout().update([replay(session.path, folder / "replay")])
                yield [result.summary() for result in again] == live, "replay equals the readout"
                found = analyze("looming", session.path, folder / "report").result["conditions"]
                shared = [{key: condition[key] for key in live[0]} for condition in found]
                yield shared == live, "analyze equals the readout"


def conditions() -> Checks:
    """The other published conditions, from the simulated cells' spike times."""
    for speed in (1.0, 3.0, 4.0):
        for result in cells.read(cells.simulated(TRIALS, speed=speed)):
            yield recovered(result, 1.37, BINS_CM[1.37])
    looming, receding = cells.read(cells.simulated(TRIALS, pauses=(7.0, 10.0)))
    yield recovered(looming, 1.37, BINS_CM[1.37])
    yield recovered(receding, 1.72, (1.45, 1.65))
    for result in cells.read(cells.simulated(TRIALS, diameter=0.64, material="plastic")):
        yield recovered(result, 1.37, BINS_CM[1.37])


def refusals() -> Checks:
    """Too little data, and cells that do not respond."""
    few = [r for seed in range(EXPERIMENTS) for r in cells.read(cells.simulated(10, seed=seed))]
    count = sum(r.status == "too few trials" and not r.focal_point.distance_cm for r in few)
    yield count == len(few), f"10 trials are too few in {count} of {len(few)} readouts"
    flat = cells.sigmoid(low=17, high=17)
    for name, make in {
        "simulated": lambda seed: cells.simulated(40, seed=seed, responsive=False),
        "bursty gamma": lambda seed: cells.gamma(flat, 100, shape=0.5, seed=seed),
    }.items():
        deaf = [result for seed in range(EXPERIMENTS) for result in cells.read(make(seed))]
        count = sum(bool(r.focal_point.distance_cm or r.burst_interval_cm) for r in deaf)
        yield count == 0, f"{name} cells without a response: {count} of {len(deaf)} get a focus"


if __name__ == "__main__":
    run_parts(chain, conditions, refusals)
