"""Stytra's side of eyes_beside_stytra.py, which runs as _stytra_peer.py does."""

import sys
import types

import numpy as np
from _stytra_peer import load_without_qt, pipeline, serve, timed


def answer(request):
    from stytra.tracking.eyes import EyeTrackingMethod

    run = pipeline((EyeTrackingMethod, request["settings"])).run
    times_s, eyes = timed(run, np.load(request["frames"]))
    return {"times_s": times_s, "eyes": eyes}


if __name__ == "__main__":
    load_without_qt()
    # The pipeline imports a function that it never calls, and uses a name that numpy 2 dropped.
    sys.modules["skimage.filters"] = types.SimpleNamespace(threshold_local=None)
    np.lib.pad = np.pad
    serve(answer)
