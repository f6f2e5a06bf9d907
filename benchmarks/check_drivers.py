"""The real drivers at full size, on their stand-ins: clock drift, OMR and looming.

It takes about 15 minutes, in real time. Name `drift`, `omr` or `looming` to run only those.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT))

from benchmarks._parts import chosen  # noqa: E402
from tests.conftest import DATA  # noqa: E402
from tests.hardware.standins import drifting, experiments  # noqa: E402
from tests.hardware.standins.grbl import Grbl  # noqa: E402
from tests.hardware.standins.zaber import Zaber  # noqa: E402
from tests.runs import fishrig  # noqa: E402

PLANTED_CM = ((Zaber, 1.37), (Grbl, 1.37), (Grbl, 2.2), (Zaber, 1.0))


def drift(folder: Path) -> bool:
    print("A simulated hour: camera at 200 fps and +100 ppm, DAQ in 10 ms blocks at -100 ppm")
    camera = drifting.camera_errors_s(3600, 200, +100)
    apart_ms = 1e3 * drifting.misalignment_s(camera, drifting.daq_errors_s(3600, 0.01, -100))
    print(f"  apart by {np.median(apart_ms):.3f} ms (median), {apart_ms.max():.3f} ms at most")
    print("  uncorrected, they would end 720 ms apart; the target is 1 ms")
    return bool(apart_ms.max() < 1)


def omr(folder: Path) -> bool:
    print("fishrig run omr, on a real larva's frames from Basler's emulator")
    if not DATA.is_dir():
        print("  skipped: the real recordings are absent")
        return True
    summary, starts, extra = experiments.omr_on_real_frames(DATA, folder, trials=10)
    errors = np.abs(starts[:, 1] - starts[:, 0])
    print(f"  {summary['status']}: {summary['frames']} frames, {summary['frames_dropped']} dropped")
    print(f"  {np.isfinite(errors).sum()} of {len(errors)} model-labelled bouts, {extra} others")
    print(f"  onsets within {np.nanmax(errors):.1f} frames of their labels")
    return bool(np.isfinite(errors).all() and not extra)


def looming(folder: Path) -> bool:
    print("fishrig run looming through nidaqmx, with 16 cells")
    passed = True
    for kind, planted_cm in PLANTED_CM:
        (own := folder / f"{kind.__name__} {planted_cm}").mkdir()
        cells = {"on_cells": 16, "off_cells": 0, "focal_point_cm": planted_cm}
        summary = experiments.looming_through(kind(), own, 29, **cells)
        analysis = fishrig("analyze", "looming", summary["session"], "--out", own / "report").json
        (found,) = [row for row in analysis["conditions"] if row["direction"] == "looming"]
        print(
            f"  {kind.__name__}, planted at {planted_cm} cm: {summary['status']}, "
            f"{found['trials']} cell-trials, focal point {found['focal_point_cm']} cm, "
            f"95% interval {found['focal_point_ci_cm']}, "
            f"bursts begin in {found['burst_interval_cm']}"
        )
        passed &= abs(found["focal_point_cm"] - planted_cm) <= 0.1
    return passed


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        missed = [part.__name__ for part in chosen(drift, omr, looming) if not part(Path(scratch))]
    sys.exit(f"Missed: {', '.join(missed)}" if missed else 0)
