"""Each command's CPU time and memory on a session, and on one ten times as long. Needs a display.

xvfb-run -a -s "-screen 0 1920x1080x24" python benchmarks/long_sessions.py [CASE...] [--only STEP]

The long sessions are short ones repeated, so what each command should give can be checked.
At 10 hours, a case needs up to 12 GB in the temporary folder. It does not run on Windows.
"""

import argparse
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import _long_checks as checks
import psutil
from _lengthen import lengthen, period_s
from soak import memory_mb

from rig import Session, open_session

FISHRIG = str(Path(sys.executable).with_name("fishrig"))
MOST_TIME, MOST_MEMORY = 12.0, 1.5  # At ten times the length, as ratios.
_VIDEO = "video.mode=lossy video.quality_crf=40 camera.width_px=320 camera.height_px=240"
_SEEK = """
import json, sys
from pathlib import Path
import window as bench
app = bench.QApplication([])
shown = bench.open_window()
shown.library.open(Path(sys.argv[1]))
cpu_ms = sorted(bench.seek_times_ms(shown)[1])
print(json.dumps({"end_s": shown.model.end_s, "seek_ms": cpu_ms[len(cpu_ms) // 2]}))
shown.shut_down()
"""


class Case(NamedTuple):
    run: str
    settings: str
    steps: tuple[str, ...]


CASES = {
    "tail": Case("omr --trials 2", f"rest_s=15 {_VIDEO}", ("omr", "csv", "nwb", "stytra")),
    "voltage": Case(
        "looming --trials 5", "daq.cells.off_cells=0", ("looming", "spikes", "csv", "nwb")
    ),
    "eyes": Case("okr --trials 2", "", ("okr", "csv", "nwb", "stytra")),
    "free": Case("free-omr --trials 1", "", ("swim", "csv", "nwb")),
}


class Cost(NamedTuple):
    cpu_s: float
    memory_mb: float
    result: dict[str, Any]


def measure(*command: object) -> Cost:
    """Of a command that prints JSON, with the processes that it starts."""
    before, most_mb = os.times(), 0.0
    with tempfile.TemporaryFile() as out, tempfile.TemporaryFile() as errors:
        words, here = [*map(str, command)], Path(__file__).parent
        process = psutil.Popen(words, stdout=out, stderr=errors, cwd=here)
        while process.poll() is None:
            most_mb = max(most_mb, sum(memory_mb(process).values()))
            time.sleep(0.1)
        out.seek(0), errors.seek(0)
        if process.returncode:
            raise SystemExit(errors.read().decode())
        return Cost(sum(os.times()[2:4]) - sum(before[2:4]), most_mb, json.load(out))


def run_step(step: str, session: Session, out: Path) -> Cost:
    shutil.rmtree(out, ignore_errors=True)
    out.mkdir()
    if step == "window":
        return measure(sys.executable, "-c", _SEEK, session.path)
    if step == "info":
        return measure(FISHRIG, "info", session.path, "--json")
    verb = ["export", "--to", step] if step in checks.EXPORTS else ["analyze", step]
    return measure(FISHRIG, *verb, session.path, "--out", out, "--json")


def compare(name: str, minutes: float, only: list[str], scratch: Path) -> Iterator[bool]:
    case, source, out = CASES[name], scratch / name, scratch / "out"
    options = [f"--set={setting}" for setting in case.settings.split()]
    options += ["--headless", "--speed=max", "--seed=1", "--json", f"--out={source}"]
    subprocess.run([FISHRIG, "run", *case.run.split(), *options], check=True, capture_output=True)
    short = open_session(source)
    sessions = [open_session(lengthen(source, 60 * minutes * times)) for times in (1, 10)]
    size_gb = sum(file.stat().st_size for file in sessions[1].path.iterdir()) / 1e9
    print(f"{name}: {minutes:g} and {10 * minutes:g} minutes ({size_gb:.2f} GB)")
    for step in ("info", "window", *case.steps):
        if only and step not in only:
            continue
        costs, wrong = [], []
        known = step == "window" or step in checks.EXPORTS  # From the session itself.
        once = {} if known else run_step(step, short, out).result
        for session in sessions:
            costs.append(run_step(step, session, out))
            copies = round(session.duration_s / period_s(short))
            wrong += checks.mistakes(step, session, costs[-1].result, once, copies)
        usual, long = costs
        met = long.cpu_s < MOST_TIME * usual.cpu_s
        met &= long.memory_mb < MOST_MEMORY * usual.memory_mb
        seeks = [f"{cost.result['seek_ms']:.0f}" for cost in costs if step == "window"]
        print(
            f"  {'WRONG ' if wrong else 'met   ' if met else 'MISSED'} {step:8}"
            f"{usual.cpu_s:6.1f} and {long.cpu_s:6.1f} s, "
            f"{usual.memory_mb:5.0f} and {long.memory_mb:5.0f} MB",
            *([f"(a seek: {' and '.join(seeks)} ms)"] if seeks else []),
            *wrong,
            flush=True,
        )
        yield met and not wrong


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", help=f"of {', '.join(CASES)}")
    parser.add_argument("--minutes", type=float, default=60, help="of the shorter session")
    parser.add_argument("--only", action="append", default=[], help="such as info, okr or csv")
    options, met = parser.parse_args(), []
    if unknown := set(options.cases) - CASES.keys():
        parser.error(f"There is no case {min(unknown)!r}.")
    for name in options.cases or CASES:
        with tempfile.TemporaryDirectory() as scratch:
            os.environ["FISHRIG_HOME"] = scratch
            met += compare(name, options.minutes, options.only, Path(scratch))
    sys.exit(not all(met))


if __name__ == "__main__":
    main()
