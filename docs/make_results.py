"""Remakes docs/images/results: for each experiment, a figure of its report from the simulated rig.

python docs/make_results.py [NAME...]
"""

import shutil
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

from PIL import Image

RESULTS = Path(__file__).parent / "images" / "results"
_SHRINK = 2.5  # From the report's 300 dpi.


@dataclass(frozen=True)
class Result:
    subject: str
    figure: str
    options: str = ""
    """Of `fishrig run`. Most only shorten the rests."""
    animals: int = 1


_FREE = (
    "--rig sim-plate --set camera.free.rows=2 --set camera.free.columns=3 --set camera.free.fps=15 "
    "--set rest_s=0.5"
)
# In wide wells the wall steers the larvae less.
_WIDE = f"{_FREE} --set camera.free.well_mm=35 --set fish.well_mm=35 --set camera.free.px_per_mm=6"

PICTURES = {
    "omr": Result("omr", "latency", "--set rest_s=1", animals=6),
    "omr-period": Result("omr", "periods", "--set rest_s=1 --set adapt_s=0.5"),
    "omr-contrast": Result("omr", "contrast", "--set rest_s=1 --set adapt_s=0.5"),
    "omr-gain": Result("omr", "experiment_1", "--set rest_s=1"),
    "visual-loom": Result("omr", "experiment_1", "--set rest_s=1"),
    "bout-light": Result("omr", "experiment_1"),
    "okr": Result("okr", "tuning"),
    "okr-adaptive": Result("okr", "slow_phase"),
    "prey": Result("prey", "tuning", "--set rest_s=1"),
    "omr-direction": Result("omr-direction", "tuning"),
    "dots": Result("dots", "coherence", "--set before_s=1"),
    "looming": Result("looming", "condition-1", "--set repeats=60"),
    "looming-adaptive": Result("looming", "condition-1"),
    "baseline": Result("spikes", "intervals"),
    "on-off": Result("spikes", "rates"),
    "tectum": Result("tectum", "axis"),
    "optic-flow": Result("optic-flow", "filling"),
    "current-injection": Result("optic-flow", "decay"),
    "free-omr": Result("swim", "free-omr", f"{_WIDE} --set duration_s=5"),
    "free-dots": Result("swim", "free-dots", f"{_WIDE} --set duration_s=4"),
    "phototaxis": Result("swim", "phototaxis", f"{_WIDE} --set duration_s=5"),
    "free-loom": Result(
        "swim", "free-loom", f"{_WIDE} --set clear_mm=0 --set l_over_v_s=[0.06,0.12]"
    ),
    "light-dark": Result("swim", "activity", f"{_FREE} --set rest_s=0 --set duration_s=20"),
}


def fishrig(folder: Path, command: str) -> None:
    program = shutil.which("fishrig", path=Path(sys.executable).parent) or "fishrig"
    subprocess.run([program, *command.split()], cwd=folder, check=True, stdout=subprocess.DEVNULL)


def make(name: str, folder: Path) -> None:
    result, inputs = PICTURES[name], "sessions"
    for seed in range(1, result.animals + 1):
        run = f"run {name} --headless --speed max --seed {seed} {result.options}"
        fishrig(folder, f"{run} --out sessions/{seed}")
    if name == "tectum":
        fishrig(folder, "simulate tectum sessions/1 --fish 3 --set neurons=400 --out imaged")
        inputs = "imaged"
    fishrig(folder, f"analyze {result.subject} {inputs} --out report")
    keep(name, folder / "report")


def keep(name: str, report: Path) -> None:
    with Image.open(report / "figures" / f"{PICTURES[name].figure}.png") as figure:
        size = round(figure.width / _SHRINK), round(figure.height / _SHRINK)
        small = figure.convert("RGB").resize(size, Image.Resampling.LANCZOS)
    RESULTS.mkdir(parents=True, exist_ok=True)
    small.quantize(dither=Image.Dither.NONE).save(RESULTS / f"{name}.png", optimize=True)


if __name__ == "__main__":
    for wanted in sys.argv[1:] or PICTURES:
        with tempfile.TemporaryDirectory() as scratch:
            make(wanted, Path(scratch))
