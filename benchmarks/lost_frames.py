"""What lost frames cost: trials used, and the mean latency beside the planted one.

python benchmarks/lost_frames.py [TRIALS]
"""

import sys
import tempfile
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))
from analysis.omr import mean_latency_s
from rig import analyze
from tests.runs import simulate

SPEED_MM_S = 15
# The Poisson larva's latencies vary most, so leaving out long trials would bias them most.
SETTINGS = {
    **{"v0_mm_s": SPEED_MM_S, "accel_mm_s2": 0, "rest_s": 0, "still_s": 0.15, "after_s": 0.1},
    **{"camera.width_px": 160, "camera.height_px": 120, "camera.larva.model": "poisson"},
}
LOSSES = {
    "1 frame in 500": {"camera.drop_fraction": 0.002},
    "a gap of 0.2 s every 5 s": {"camera.drop_fraction": 0.04, "camera.drop_gap_s": 0.2},
}

if __name__ == "__main__":
    count, planted_s = int(sys.argv[1]) if sys.argv[1:] else 2000, mean_latency_s(SPEED_MM_S)
    for label, losses in LOSSES.items():
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            session = simulate("omr", Path(folder, "session"), SETTINGS | losses, trials=count)
            found = analyze("omr", session.path, Path(folder, "report"))
            whole_s = session.table("trials").query("faults.str.len() == 0")["latency_s"].mean()
        (quality,), mean_s = found.result["inputs"], found.tables["fish"]["mean_latency_s"].item()
        print(
            f"{label}: {quality['trials_used']} of {count} trials used, "
            f"{found.result['censored']['trials']} censored. Mean latency {mean_s:.3f} s for "
            f"{planted_s:.3f} ({mean_s / planted_s - 1:+.1%}); {whole_s:.3f} s without the trials "
            "that met a gap."
        )
