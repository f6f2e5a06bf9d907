"""Live sorting beside offline sorters, on SpikeInterface's generated ground truth.

    python benchmarks/check_sorting.py PYTHON [--cases N] [--seed N] [--keep FOLDER]

PYTHON is the interpreter of a separate environment, made with
`pip install spikeinterface mountainsort5 hdbscan numba scikit-learn pandas networkx h5py`.
"""

import argparse
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from analysis.spikes import SpikeSettings
from tests.voltages import RATE_HZ, accuracies, detected


def scores(path: Path) -> dict[str, float]:
    """Each sorter's mean accuracy over the true units."""
    case = dict(np.load(path))
    volts, truth, ratios = (case.pop(key) for key in ("volts", "truth", "snr"))
    true_s = [truth[truth[:, 1] == unit, 0] / RATE_HZ for unit in range(len(ratios))]
    found = {
        name: [rows[rows[:, 1] == unit, 0] / RATE_HZ for unit in set(rows[:, 1])]
        for name, rows in case.items()
    }
    for name, whole in (("fishrig, live", False), ("fishrig, file", True)):
        own = detected(volts, RATE_HZ, SpikeSettings(sort=True), whole=whole)
        found[name] = list(own.trains_s.values())
    means = {name: float(np.mean(accuracies(trains, true_s))) for name, trains in found.items()}
    said = ", ".join(f"{name} {mean:.3f}" for name, mean in means.items())
    print(f"{path.stem}, signal-to-noise {np.sort(ratios).round().astype(int)}: {said}", flush=True)
    return means


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("python")
    parser.add_argument("--cases", type=int, default=12)
    parser.add_argument("--seed", type=int, default=100)
    parser.add_argument("--keep", type=Path, help="keeps the cases here, and uses those it finds")
    asked = parser.parse_args()
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        folder, peer = asked.keep or Path(scratch), Path(__file__).with_name("_sorting_peer.py")
        folder.mkdir(exist_ok=True)
        command = [asked.python, "-I", peer, folder, asked.cases, 60, asked.seed]
        subprocess.run(list(map(str, command)), check=True, stdout=subprocess.DEVNULL)
        results = [scores(path) for path in sorted(folder.glob("*.npz"))]
    for name in dict.fromkeys(name for result in results for name in result):
        own = [result[name] for result in results if name in result]
        print(f"{np.mean(own):.3f}  {name}, over {len(own)} cases")
