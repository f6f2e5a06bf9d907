import gc
import math
import os
import sys

import pytest

from tests.runs import simulate
from tests.ui.operator import Operator

if sys.platform == "linux" and not (os.getenv("DISPLAY") or os.getenv("WAYLAND_DISPLAY")):
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")


@pytest.fixture
def me(qtbot, monkeypatch):
    """Someone in front of a new window."""
    operator = Operator(qtbot, monkeypatch)
    yield operator
    operator.leave()
    gc.collect()  # Here, and not on some later test's worker thread.


@pytest.fixture(scope="session")
def omr_session(tmp_path_factory):
    """Four trials with lossless video. Copy it before changing it."""
    small = {"camera.width_px": 320, "camera.height_px": 240, "video.mode": "lossless"}
    brisk = {"rest_s": 0.1, "settle_s": 0.1, "still_s": 0.3, "after_s": 0.4, "accel_mm_s2": 0}
    folder = tmp_path_factory.mktemp("stored") / "omr"
    settings = {**small, **brisk, "v0_mm_s": 25, "camera.larva.alpha_s": 0.4}
    return simulate("omr", folder, settings, trials=4, speed=math.inf).path


@pytest.fixture(scope="session")
def looming_session(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stored") / "looming"
    return simulate("looming", folder, {"speed_cm_s": 4}, trials=2).path
