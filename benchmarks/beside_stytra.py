"""Our tracker beside Stytra 0.8.34's, on the same frames: time, lost frames and angle error.

The first run installs Stytra into an environment of its own. Our time includes the watch on the
head, and is given again with bout detection; Stytra's is its tail pipeline alone.
Stytra runs twice: with its defaults (and a window of 30 at
640x480, which it needs to keep the tail), and with the best of a grid of settings for each clip.
"""

import argparse
import contextlib
import itertools
import json
import os
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

import numpy as np

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT))

from analysis.tail import TailFollower, calibrate_tail  # noqa: E402
from benchmarks.tracker import (  # noqa: E402
    frame_times_s,
    tracking,
    tracking_and_detection,
    typical_us,
)
from tests.analysis.tail.footage import LINES_PX, filling, recording, simulated  # noqa: E402
from tests.conftest import DATA  # noqa: E402

ROUNDS = 9
NEEDS = ["numpy", "numba", "scipy", "pandas", "opencv-python-headless", "anytree", "traitlets"]


def peer_python(folder):
    python = folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    if not python.exists():
        venv.create(folder, with_pip=True)
    if not any(folder.glob("**/site-packages/stytra-0.8.34.dist-info")):
        install = [python, "-m", "pip", "install", "--quiet"]
        subprocess.run([*install, *NEEDS], check=True)
        subprocess.run([*install, "--no-deps", "lightparam", "stytra==0.8.34"], check=True)
    return python


@contextlib.contextmanager
def running_peer(script, description):
    """Stytra's side, in the environment that the command names, and a file to hand it frames in."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--environment", type=Path, default=ROOT / ".venv-stytra")
    command = [peer_python(parser.parse_args().environment), Path(__file__).with_name(script)]
    with (
        tempfile.TemporaryDirectory() as folder,
        subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as peer,
    ):
        yield peer, Path(folder) / "frames.npy"


def ask(peer, request):
    print(json.dumps(request), file=peer.stdin, flush=True)
    return json.loads(peer.stdout.readline())


def stytra(peer, path, clip, settings, stride=1):
    """Each frame's time (s), and its ten segments' directions from the tail line (rad)."""
    x0, y0, x1, y1 = np.divide(clip.line_px, clip.frames.shape[1])
    window, level = settings
    line = {"tail_start": (y0, x0), "tail_length": (y1 - y0, x1 - x0)}
    request = {
        "frames": str(path),
        "stride": stride,
        "prefilter": {"clip": level},
        "tracking": {**line, "n_segments": 10, "n_output_segments": 10, "window_size": window},
    }
    reply = ask(peer, request)
    # Stytra measures anticlockwise from straight down.
    turned = np.arctan2(x1 - x0, y1 - y0) - np.array(reply["angles_rad"])
    return reply["times_s"], (turned + np.pi) % (2 * np.pi) - np.pi


def tuned(peer, path, clip, reference_rad):
    """The window and clip level whose angles come closest to `reference_rad`."""

    def error(settings):
        directions_rad = stytra(peer, path, clip, settings, stride=11)[1]
        return np.nan_to_num(np.abs(directions_rad - reference_rad[::11]), nan=1.0).mean()

    windows = (7, 11, 15, 22, 30) if clip.frames.shape[2] >= 640 else (3, 5, 7, 11)
    return min(itertools.product(windows, range(20, 161, 10)), key=error)


def compare(peer, path, name, clip, truth_rad=None):
    np.save(path, clip.frames)
    calibration = calibrate_tail(clip.sample(), clip.line_px)
    follow = TailFollower(calibration).track
    samples = (follow(frame, number / clip.fps) for number, frame in enumerate(clip.frames))
    ours_rad = np.array([sample.joints_rad.cumsum() for sample in samples])
    height, width = clip.frames.shape[1:]
    best = tuned(peer, path, clip, ours_rad if truth_rad is None else truth_rad)
    choices = {"Stytra": (30 if width >= 640 else 7, 140), "Stytra, tuned": best}
    ours = {"fishrig": tracking, "with bouts": tracking_and_detection}
    times_s = {label: [] for label in (*ours, *choices)}
    directions_rad = dict.fromkeys(ours, ours_rad)
    for _ in range(ROUNDS):
        for label, work in ours.items():
            times_s[label].append(frame_times_s(work(calibration, clip.fps), clip.frames))
        for label, settings in choices.items():
            spent_s, directions_rad[label] = stytra(peer, path, clip, settings)
            times_s[label].append(spent_s)

    print(f"{name}, {width}x{height}, {len(clip.frames)} frames")
    for label, found_rad in directions_rad.items():
        cost_us = typical_us(times_s[label])
        row = f"  {label:14}{cost_us:7.1f} µs {cost_us / typical_us(times_s['fishrig']):5.1f}x"
        row += f"  lost {np.isnan(found_rad).any(axis=1).sum():3}"
        if truth_rad is not None:
            swimming = (truth_rad != np.median(truth_rad, axis=0)).any(axis=1)
            squares = (found_rad - truth_rad)[swimming] ** 2
            row += f"  r.m.s. error in bouts {np.sqrt(np.nanmean(squares)):.3f} rad"
            row += f", last segment {np.sqrt(np.nanmean(squares[:, -1])):.3f}"
        if label in choices:
            row += "  (window {}, clip {})".format(*choices[label])
        print(row, flush=True)


def main():
    with running_peer("_stytra_peer.py", __doc__) as (peer, path):
        for name in LINES_PX if DATA.is_dir() else ():
            compare(peer, path, name, recording(DATA, name))
            compare(peer, path, name, filling(recording(DATA, name)))
        clip, truth_rad = simulated(3.0)
        compare(peer, path, "simulated", clip, truth_rad)


if __name__ == "__main__":
    main()
