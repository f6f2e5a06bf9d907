"""Our eye tracker beside Stytra 0.8.34's, on the same frames: time and angle error.

Stytra is given a window that just holds the eyes, and whichever threshold makes its error least.
The error is measured on real eyes turned by known angles, less each tracker's own mean offset.
"""

import sys
from pathlib import Path

import numpy as np

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT))

from analysis._eyes import EyeTracker, calibrate_eyes  # noqa: E402
from benchmarks.beside_stytra import ask, running_peer  # noqa: E402
from benchmarks.tracker import frame_times_s, typical_us  # noqa: E402
from tests.analysis.eyes.heads import real_eyes_turned, video  # noqa: E402
from tests.conftest import DATA  # noqa: E402

ROUNDS = 7


def stytra(peer, path, ellipses, threshold):
    """Each frame's time (s), and the angles (clockwise, deg) of the eyes nearest to ours."""
    reach = 1.15 * ellipses[:, 2].max()
    corner = np.maximum(ellipses[:, :2].min(axis=0) - reach, 0).astype(int)
    size = np.ceil(ellipses[:, :2].max(axis=0) + reach).astype(int) - corner
    settings = {"wnd_pos": corner.tolist(), "wnd_dim": size.tolist(), "threshold": threshold}
    reply = ask(peer, {"frames": str(path), "settings": settings})
    eyes = np.array(reply["eyes"]).reshape(-1, 2, 5)
    away = np.linalg.norm(eyes[:, :, 1::-1] + corner - ellipses[0, :2], axis=2)
    angles_deg = np.where(away[:, :1] < away[:, 1:], -eyes[:, :, 4], -eyes[:, ::-1, 4])
    return reply["times_s"], (angles_deg - angles_deg[0] + 90) % 180 - 90


def error_deg(found_deg, truth_deg):
    return float(np.sqrt(np.nan_to_num(found_deg - truth_deg, nan=90).var(axis=0).mean()))


def compare(peer, path, name, frames, truth_deg=None):
    np.save(path, frames)
    tracker = EyeTracker(calibrate_eyes(frames[:1]))
    home = tracker.ellipses.copy()
    ours_deg = np.array([tracker.track(frame)[:2] for frame in frames])
    aim_deg = ours_deg if truth_deg is None else truth_deg
    errors = {t: error_deg(stytra(peer, path, home, t)[1], aim_deg) for t in range(20, 141, 10)}
    best = min(errors, key=errors.get)
    ours_s, theirs_s = [], []
    for _ in range(ROUNDS):
        ours_s.append(frame_times_s(tracker.track, frames))
        theirs_s.append(stytra(peer, path, home, best)[0])
    ours_us, theirs_us = typical_us(ours_s), typical_us(theirs_s)
    row = f"{name:24} eyes {tracker.calibration.length_px:3.0f} px: {ours_us:5.1f} µs, "
    row += f"Stytra {theirs_us:5.1f} µs, {theirs_us / ours_us:4.1f}x"
    if truth_deg is not None:
        row += f"; error {error_deg(ours_deg, truth_deg):.2f}°, Stytra {errors[best]:.2f}°"
    print(row, flush=True)


def main():
    with running_peer("_stytra_eye_peer.py", __doc__) as (peer, path):
        for name in "eyes/saccades.avi", "tail/bonzeb_omr.mkv", "tail/stytra_larva.mkv":
            compare(peer, path, name, video(DATA / name)[:220])
        for length_px in 15, 30, 60, 190:
            compare(peer, path, "turned", *real_eyes_turned(DATA, length_px, 200))


if __name__ == "__main__":
    main()
