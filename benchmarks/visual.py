"""What a simulated frame and a projector command cost, and how soon a stop is displayed.

The projector's part needs a display: `xvfb-run -a python benchmarks/visual.py`.
"""

import contextlib
import multiprocessing
import pickle
import time

import numpy as np

from hardware._cameras._sim import SimCameraSettings
from hardware._devices import DeviceError
from hardware._projectors._opengl import OpenGlSettings
from hardware._scene import Scene
from rig._contracts._clock import RealClock, VirtualClock
from stimuli import Grating

STOPS = 200


def microseconds(action, *arguments):
    began = time.perf_counter()
    result = action(*arguments)
    return 1e6 * (time.perf_counter() - began), result


def camera():
    device = SimCameraSettings(larva={"spontaneous_hz": 0.5}).create(VirtualClock(), Scene())
    device.open()
    device.start()
    resting, swimming = [], []
    for _ in range(20_000):
        cost, frame = microseconds(device.read, 1.0)
        (swimming if device.larva.bout_during(frame.time_s, frame.time_s) else resting).append(cost)
    noise = np.random.default_rng(0).standard_normal
    baseline = np.median([microseconds(noise, (480, 640), np.float32)[0] for _ in range(50)])
    print(f"A 640x480 frame of numpy noise (baseline): {baseline:.0f} µs")
    for name, costs in (("at rest", resting), ("in a bout", swimming)):
        cost = np.median(costs)
        print(f"A simulated frame {name}: {cost:.1f} µs, {cost / baseline:.3f} of the baseline")


def projector():
    clock, random = RealClock(), np.random.default_rng(0)
    device = OpenGlSettings(window_px=(640, 480)).create(clock, Scene())
    receiver, sender = multiprocessing.Pipe(duplex=False)
    frames, shows, sends, lags_ms, moving_frames = [], [], [], [], []

    def until_shown(command):
        while not frames or frames[-1].command != command:
            frames.extend(filter(None, [device.read(1.0)]))
        return frames[-1]

    with contextlib.closing(device), receiver, sender:
        info = device.open([Grating])
        device.start()
        for _ in range(STOPS):
            until_shown(device.show(Grating(speed_mm_s=10)))
            time.sleep(random.uniform(0, 2 / info.refresh_hz))
            cost, command = microseconds(device.show, Grating())
            asked_s = clock.now()
            shows.append(cost)
            lags_ms.append(1e3 * (until_shown(command).time_s - asked_s))
            moving_frames.append(sum(f.time_s > asked_s and f.speed_mm_s > 0 for f in frames))
            time.sleep(random.uniform(0, 2 / info.refresh_hz))
            sends.append(microseconds(lambda: sender.send_bytes(pickle.dumps(Grating())))[0])
            receiver.recv_bytes()
        warm = np.median([microseconds(device.show, Grating())[0] for _ in range(1000)])
    print(f"{info.details['graphics_card']}, paced by {info.details['paced_by']}")
    print(f"show(), back to back: {warm:.1f} µs")
    print(f"After a sleep: {np.median(shows):.0f} µs; a pipe (baseline): {np.median(sends):.0f} µs")
    print(f"Stop to screen: median {np.median(lags_ms):.1f} ms, longest {max(lags_ms):.1f} ms")
    print(f"Still by the second frame: {sum(n <= 1 for n in moving_frames)} of {STOPS} stops")
    print(f"Late frames: {sum(frame.late for frame in frames)} of {len(frames)}")


if __name__ == "__main__":
    camera()
    try:
        projector()
    except DeviceError as error:
        print(f"The projector was not timed. {error}")
