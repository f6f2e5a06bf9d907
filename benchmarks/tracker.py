"""The tracker's and the bout detector's time per frame, beside one OpenCV blur of the frame."""

import sys
import time
from pathlib import Path

import cv2
import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from analysis.tail import BoutDetector, TailFollower, calibrate_tail
from tests.analysis.tail.footage import LINES_PX, deep, filling, recording, simulated
from tests.conftest import DATA

ROUNDS = 9


def frame_times_s(work, frames):
    """Each frame is first copied into one buffer, as a camera's driver would leave it."""
    buffer, times_s = np.empty_like(frames[0]), []
    for frame in frames:
        buffer[:] = frame
        began = time.perf_counter()
        work(buffer)
        times_s.append(time.perf_counter() - began)
    return times_s


def typical_us(rounds_s):
    """The mean over frames of the fastest round, which leaves out other programs' work."""
    return 1e6 * np.min(rounds_s, axis=0).mean()


def tracking(calibration, fps):
    follow, times_s = TailFollower(calibration).track, iter((np.arange(10_000) / fps).tolist())
    return lambda pixels: follow(pixels, next(times_s))


def tracking_and_detection(calibration, fps):
    """All that the loop does with a frame: it watches the head, tracks, and looks for a bout."""
    follow, detect = TailFollower(calibration).track, BoutDetector().update
    times_s = iter((np.arange(10_000) / fps).tolist())

    def work(pixels):
        time_s = next(times_s)
        detect(time_s, follow(pixels, time_s).angle_rad)

    return work


def clips():
    yield "simulated", simulated(2.0)[0]
    yield "simulated, 16-bit", deep(simulated(2.0)[0])
    yield "simulated", simulated(0.5, width_px=1920, height_px=1200)[0]
    for name in LINES_PX if DATA.is_dir() else ():
        yield name, recording(DATA, name)
        yield name, filling(recording(DATA, name))


def main():
    cv2.setNumThreads(1)
    print(f"{'µs a frame':30}{'tracker':>9}{'+ bouts':>9}{'3x3 blur':>10}{'ratio':>7}")
    for name, clip in clips():
        calibration = calibrate_tail(clip.sample(), clip.line_px)
        rounds_s = [
            [
                frame_times_s(work, clip.frames)
                for work in (
                    tracking(calibration, clip.fps),
                    tracking_and_detection(calibration, clip.fps),
                    lambda pixels: cv2.blur(pixels, (3, 3)),
                )
            ]
            for _ in range(ROUNDS)
        ]
        alone, both, blur = map(typical_us, np.swapaxes(rounds_s, 0, 1))
        label = f"{name} {clip.frames.shape[2]}x{clip.frames.shape[1]}"
        print(f"{label:30}{alone:9.1f}{both:9.1f}{blur:10.1f}{both / blur:7.2f}")


if __name__ == "__main__":
    main()
