"""Stytra's side of beside_stytra.py. It runs in Stytra's environment, which has no fishrig.

Each line of input is a JSON request. The reply, a line too, gives each frame's time and angles.
"""

import importlib.util
import json
import sys
import time
import types
import warnings
from pathlib import Path

import numpy as np


def load_without_qt():
    """Puts empty packages in place of those whose `__init__` imports PyQt5."""
    root = Path(importlib.util.find_spec("stytra").origin).parent
    for name in ("stytra", "stytra.tracking", "stytra.collectors"):
        package = sys.modules[name] = types.ModuleType(name)
        package.__path__ = [str(root.joinpath(*name.split(".")[1:]))]


def pipeline(prefilter, tracking):
    from stytra.tracking.pipelines import Pipeline
    from stytra.tracking.preprocessing import Prefilter
    from stytra.tracking.tail import CentroidTrackingMethod

    built = Pipeline()
    first = Prefilter(parent=built.root)
    second = CentroidTrackingMethod(parent=first)
    built.setup()
    for node, values in (first, prefilter), (second, tracking):
        for name, value in values.items():
            setattr(built.all_params[node.strpath], name, value)
    return built


def answer(request):
    frames = np.load(request["frames"], mmap_mode="r")[:: request["stride"]]
    run = pipeline(request["prefilter"], request["tracking"]).run
    buffer = np.array(frames[0])
    run(buffer)
    times_s, angles_rad = [], []
    for frame in frames:
        buffer[:] = frame
        began = time.perf_counter()
        output = run(buffer)
        times_s.append(time.perf_counter() - began)
        angles_rad.append([float(angle) for angle in output.data[1:]])
    return {"times_s": times_s, "angles_rad": angles_rad}


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    load_without_qt()
    for line in sys.stdin:
        print(json.dumps(answer(json.loads(line))), flush=True)
