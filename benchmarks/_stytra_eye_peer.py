"""Stytra's side of eyes.py. It runs in Stytra's environment, and answers a line with a line."""

import json
import sys
import time
import types

import numpy as np
from _stytra_peer import load_without_qt


def pipeline(settings):
    from stytra.tracking.eyes import EyeTrackingMethod
    from stytra.tracking.pipelines import Pipeline

    built = Pipeline()
    node = EyeTrackingMethod(parent=built.root)
    built.setup()
    for name, value in settings.items():
        setattr(built.all_params[node.strpath], name, value)
    return built


def answer(request):
    frames = np.load(request["frames"])
    run, buffer = pipeline(request["settings"]).run, frames[0].copy()
    times_s, eyes = [], []
    for frame in frames:
        buffer[:] = frame
        began = time.perf_counter()
        output = run(buffer)
        times_s.append(time.perf_counter() - began)
        eyes.append([float(value) for value in output.data])
    return {"times_s": times_s, "eyes": eyes}


if __name__ == "__main__":
    load_without_qt()
    # The pipeline imports a function that it never calls, and uses a name that numpy 2 dropped.
    sys.modules["skimage.filters"] = types.SimpleNamespace(threshold_local=None)
    np.lib.pad = np.pad
    for line in sys.stdin:
        print(json.dumps(answer(json.loads(line))), flush=True)
