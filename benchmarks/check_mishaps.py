"""Each mishap, at random times and sizes, on each real clip; and the early rule.

Arguments choose sections: mishaps, lost, early. A case is right with exactly the labelled bouts,
each within 3 frames. Half of the cases are given the tail line, and half search for the larva.
"""

import argparse
import sys
from collections import Counter
from pathlib import Path

import cv2
import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from analysis.tail import BoutDetector, BoutSettings, TailFollower, calibrate_tail
from hardware._cameras._sim import SimCameraSettings
from hardware._scene import Scene
from rig._contracts._clock import VirtualClock
from tests.analysis.tail import footage as f
from tests.analysis.tail import mishaps as m
from tests.conftest import DATA

EARLY = BoutSettings(early=True)


def clips():
    for name in (*f.LINES_PX, "struggles") if DATA.is_dir() else ():
        yield name, m.with_room(f.recording(DATA, name))


def mishaps(options):
    total = Counter()
    for kind in (kind for kind in m.KINDS if options.only in (None, kind.__name__)):
        counts = Counter()
        for name, clip in clips():
            for case in range(options.cases):
                mishap = kind(clip, np.random.default_rng([options.seed, case, len(name)]))
                counts[result := m.outcome(mishap, with_line=case % 2)] += 1
                if result != "right":
                    print(f"    {result}: {name}, case {case}: {mishap.about}", flush=True)
        print(f"  {kind.__name__:10}{dict(counts)}", flush=True)
        total += counts
    print(f"  {total['right']} of {total.total()} are right, and {total['silent']} silently wrong")


def lost(options):
    random = np.random.default_rng(options.seed)
    for name, clip in clips():
        calibration, false = calibrate_tail(clip.sample()), 0
        whole = m.follow(clip, calibration)
        for _ in range(options.cases):
            mishap = m.lost_frames(clip, random)
            false += m.false_bouts(m.follow(clip, calibration, mishap.kept), whole)
        print(f"  {name:14}{false} false bouts in {options.cases} cases", flush=True)


def simulated_bouts(duration_s, fps, **larva):
    """The true starts (s), and the bouts of the default rule and of the early one."""
    camera = SimCameraSettings(fps=fps, larva=larva).create(VirtualClock(), Scene(seed=fps))
    camera.open()
    follower = TailFollower(calibrate_tail(camera.sample()))
    found = {BoutDetector(): [], BoutDetector(EARLY): []}
    camera.start()
    for _ in range(round(duration_s * fps)):
        frame = camera.read(1.0)
        sample = follower.track(frame.pixels, frame.time_s)
        for detector, bouts in found.items():
            if bout := detector.update(frame.time_s, sample.angle_rad, sample.joints_rad.tolist()):
                bouts.append(bout)
    for detector, bouts in found.items():
        bouts += filter(None, [detector.finish()])
    return np.array([bout.start_s for bout in camera.larva.bouts]), *found.values()


def early(options):
    for name, clip in clips():
        starts = m.follow(clip, calibrate_tail(clip.sample()), settings=EARLY).starts
        print(f"  {name:14}{', '.join(f.shortfalls(clip, starts / clip.fps, 0)) or 'pass'}")
    for fps in (200, 500):
        true_s, *rules = simulated_bouts(30, fps, spontaneous_hz=4)
        for label, bouts in zip(("vigour", "early"), rules, strict=True):
            delays_ms = 1000 * (np.array([bout.crossing_s for bout in bouts])[:, None] - true_s)
            hits = (delays_ms > 0) & (delays_ms < 50)
            print(
                f"  {fps} frames/s, {label:7}{hits.sum()} of {len(true_s)} bouts, "
                f"{(~hits.any(axis=1)).sum()} false; median {np.median(delays_ms[hits]):.1f} ms",
                flush=True,
            )
    false = simulated_bouts(options.rest_s, 200, spontaneous_hz=0, saccades_hz=0.3)[2]
    print(f"  {len(false)} false bouts in {options.rest_s:g} s of rest, with the eyes moving")


if __name__ == "__main__":
    sections = {section.__name__: section for section in (mishaps, lost, early)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", default=list(sections))
    parser.add_argument("--cases", type=int, default=40, help="of each mishap on each clip")
    parser.add_argument("--only", choices=[kind.__name__ for kind in m.KINDS])
    parser.add_argument("--seed", type=int, default=3)
    parser.add_argument("--rest-s", type=float, default=3600)
    options = parser.parse_args()
    cv2.setNumThreads(1)
    for section in options.sections:
        print(section)
        sections[section](options)
