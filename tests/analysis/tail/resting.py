"""The simulated larva before both bout rules, in good conditions or in bad ones."""

import math
from typing import NamedTuple

import cv2
import numpy as np

from analysis.tail import BoutDetector, BoutSettings, TailFollower, calibrate_tail
from hardware._cameras._sim import SimCameraSettings
from hardware._scene import Scene
from rig._contracts._clock import VirtualClock

EARLY = BoutSettings(early=True)


class Watched(NamedTuple):
    true_s: np.ndarray  # The start of each bout.
    vigour: list  # The bouts of each rule.
    early: list
    tracked: float  # The share of frames.


def watch(duration_s, seed, flicker=0.0, flicker_hz=100.0, **camera):
    """`flicker` is the light's amplitude, as a share of its mean."""
    device = SimCameraSettings(**camera).create(VirtualClock(), Scene(seed=seed))
    device.open()
    follower = TailFollower(calibrate_tail(device.sample()))
    found = {BoutDetector(): [], BoutDetector(EARLY): []}
    device.start()
    tracked, lit = [], None
    while device.due_s() < duration_s:
        frame = device.read(math.inf)
        pixels, time_s = frame.pixels, frame.time_s
        if flicker:
            gain = 1 + flicker * math.sin(2 * math.pi * flicker_hz * time_s)
            pixels = lit = cv2.convertScaleAbs(pixels, lit, gain)
        sample = follower.track(pixels, time_s)
        tracked.append(not follower.doubt)
        joints_rad = sample.joints_rad.tolist()
        for detector, bouts in found.items():
            if bout := detector.update(time_s, sample.angle_rad, joints_rad):
                bouts.append(bout)
    for detector, bouts in found.items():
        bouts += filter(None, [detector.finish()])
    true_s = np.array([bout.start_s for bout in device.larva.bouts])
    return Watched(true_s, *found.values(), float(np.mean(tracked)))


def troubles(duration_s, random):
    """Arguments for `watch`: noise, flicker, lost frames, a slip, a change of light, an escape."""
    width_px = int(random.choice([320, 320, 640]))
    slip_px = width_px * random.uniform(0.001, 0.05) * np.exp(2j * np.pi * random.random())
    larva = {
        "spontaneous_hz": 0,
        "saccades_hz": 0.3 * (random.random() < 0.2),
        "heading_deg": random.uniform(-180, 180),
        "slip_at_s": duration_s * random.uniform(0.1, 0.9),
        "slip_px": (slip_px.real, slip_px.imag),
        "slip_deg": random.uniform(-15, 15) * (random.random() < 0.5),
        "light_at_s": duration_s * random.uniform(0.1, 0.9),
        "light_factor": math.exp(random.uniform(math.log(0.25), math.log(1.25))),
        "leave_at_s": 0.98 * duration_s if random.random() < 0.3 else None,
    }
    return {
        "width_px": width_px,
        "height_px": width_px * 3 // 4,
        "noise_levels": random.uniform(2, 10),
        "drop_fraction": float(random.choice([0, 0.002, 0.02])),
        "flicker": float(random.choice([0, 0.05, 0.15])),
        "flicker_hz": float(random.choice([50, 100, 120])) + random.normal(0, 0.2),
        "larva": larva,
    }
