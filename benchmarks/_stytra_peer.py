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


def pipeline(*stages):
    """Each stage is a class of node with its settings, and feeds the next."""
    from stytra.tracking.pipelines import Pipeline

    built = Pipeline()
    nodes = [built.root]
    for kind, _ in stages:
        nodes.append(kind(parent=nodes[-1]))
    built.setup()
    for node, (_, settings) in zip(nodes[1:], stages, strict=True):
        for name, value in settings.items():
            setattr(built.all_params[node.strpath], name, value)
    return built


def timed(run, frames):
    """Each frame's time (s) and values."""
    buffer = np.array(frames[0])
    run(buffer)
    times_s, values = [], []
    for frame in frames:
        buffer[:] = frame
        began = time.perf_counter()
        output = run(buffer)
        times_s.append(time.perf_counter() - began)
        values.append([float(value) for value in output.data])
    return times_s, values


def serve(answer):
    for line in sys.stdin:
        print(json.dumps(answer(json.loads(line))), flush=True)


def answer(request):
    from stytra.tracking.preprocessing import Prefilter
    from stytra.tracking.tail import CentroidTrackingMethod

    frames = np.load(request["frames"], mmap_mode="r")[:: request["stride"]]
    stages = (Prefilter, request["prefilter"]), (CentroidTrackingMethod, request["tracking"])
    times_s, values = timed(pipeline(*stages).run, frames)
    return {"times_s": times_s, "angles_rad": [row[1:] for row in values]}


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    load_without_qt()
    serve(answer)
