"""Remakes the pictures of the window in the README, from simulated runs. Needs a display.

xvfb-run -a -s "-screen 0 1920x1080x24" python docs/make_pictures.py
"""

import contextlib
import math
import os
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from PIL import Image
from PyQt6.QtTest import QTest
from PyQt6.QtWidgets import QApplication

from rig._contracts._protocol_file import load_protocol
from rig._contracts._rig_file import load_rig
from rig._engine._planning import plan_run
from ui._window import Window

IMAGES = Path(__file__).parent / "images"


def until(window: Window, condition: Callable[[], object]) -> None:
    while not condition():
        if window.model.idle and not condition():
            raise SystemExit(f"The run ended too soon. {window.notices.text.text()}")
        QTest.qWait(5)


@contextlib.contextmanager
def pictured(name: str) -> Iterator[Window]:
    """A window, whose picture is saved as the block ends."""
    window = Window()
    window.resize(1366, 768)
    window.show()
    try:
        yield window
        Image.fromqpixmap(window.grab()).convert("RGB").save(IMAGES / f"{name}.png", optimize=True)
    finally:
        window.shut_down()
        window.close()


def take(
    name: str, settings: dict[str, Any], animal: dict[str, str], moment: Callable[[Window], object]
) -> None:
    """A first run goes by at full speed. The picture is of a second, pooled with it."""
    loaded = load_protocol(name, settings), load_rig("sim")
    with pictured(name) as window:
        window.begin(plan_run(*loaded, speed=math.inf, seed=1, animal=animal))
        until(window, lambda: window.model.idle)
        window.commands.pooling = True
        window.begin(plan_run(*loaded, seed=2, animal=animal))
        until(window, lambda: window.model.status.get("trials_done", 0) >= 3)
        window.commands.add_note("Steady. Lamp left as it was.")
        until(window, lambda: window.model.status["trials_done"] >= 12)
        QTest.qWait(1000)
        until(window, lambda: moment(window))


def take_plate() -> None:
    loaded = load_protocol("phototaxis", {"rest_s": 0.5, "duration_s": 6}), load_rig("sim-plate")
    with pictured("plate") as window:
        window.begin(plan_run(*loaded, seed=1, animal={"id": "plate 1"}))
        until(window, lambda: window.model.status.get("trials_done", 0) >= 6)
        QTest.qWait(3000)


def in_mid_bout(window: Window) -> bool:
    points = window.model.pictures["camera"].overlays["tail"].lines_px
    return bool(abs(points[-1, 1] - points[0, 1]) > 20)


def near_the_skin(window: Window) -> bool:
    return bool(window.model.status["distance_cm"] < 0.5)


if __name__ == "__main__":
    app = QApplication([])
    IMAGES.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as home:
        os.environ["FISHRIG_HOME"] = home
        speeds = {"v0_mm_s": {"from": 1, "to": 30, "step": 1}, "accel_mm_s2": 0, "rest_s": 1}
        take("omr", speeds, {"id": "larva 3", "age": "6 dpf"}, in_mid_bout)
        take("looming", {"repeats": 100}, {"id": "fish 2", "cell": "4"}, near_the_skin)
        take_plate()
