"""Stytra's side of free.py. It runs in Stytra's environment, and prints one line of JSON."""

import json
import sys
import time
import warnings

import numpy as np
from _stytra_peer import load_without_qt


def run(frames, settings):
    from stytra.tracking.fish import FishTrackingMethod
    from stytra.tracking.pipelines import Pipeline
    from stytra.tracking.preprocessing import BackgroundSubtractor

    built = Pipeline()
    node = FishTrackingMethod(parent=BackgroundSubtractor(parent=built.root))
    built.setup()
    for name, value in settings.items():
        setattr(built.all_params[node.strpath], name, value)
    node.reset()
    times_s, heads_px = [], []
    for frame in frames:
        pixels = np.array(frame)
        began = time.thread_time()
        data = built.run(pixels).data
        times_s.append(time.thread_time() - began)
        heads_px.append([float(data[0]), float(data[2])])
    return {"settings": settings, "times_s": times_s, "heads_px": heads_px}


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    load_without_qt()
    import cv2

    cv2.setNumThreads(1)
    frames = np.load(sys.argv[1], mmap_mode="r")
    print(json.dumps([run(frames, settings) for settings in json.loads(sys.argv[2])]))
