"""How fast the window starts, draws and seeks, and what it costs. Needs a display.

xvfb-run -a -s "-screen 0 1920x1080x24" python benchmarks/window.py [PART ...]

The parts are start, plots, loop and seek.
"""

import gc
import math
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import psutil
from _lengthen import lengthen
from PyQt6.QtCore import QEvent, QEventLoop, QObject, QTimer
from PyQt6.QtWidgets import QApplication, QGraphicsView

from hardware._system import give_way_to_the_loop
from rig import open_session
from rig._contracts._plan import Plan
from rig._contracts._protocol_file import load_protocol
from rig._contracts._rig_file import load_rig
from rig._engine._loop import Loop
from rig._engine._planning import plan_run
from rig._engine._run import Run
from ui._window import Window

WATCH_S = 12
ROUNDS, ROUND_S = 3, 10
LONG_S = 6000
SEEKS = 40
_UP = """
import os
from PyQt6.QtCore import QTimer
from PyQt6.QtWidgets import QApplication
app = QApplication([])
def painted():
    shown = [w for w in app.topLevelWidgets() if w.isVisible() and w.windowHandle().isExposed()]
    if shown:
        shown[0].repaint()
        os._exit(0)
timer = QTimer(timeout=painted)
timer.start(1)
"""
_OURS = _UP + "from rig._cli import main; main([])"
_BARE = _UP + "import pyqtgraph; plot = pyqtgraph.plot(); app.exec()"


def plan(protocol: str, settings: dict[str, Any], rig: dict[str, Any], **options: Any) -> Plan:
    return plan_run(load_protocol(protocol, settings), load_rig("sim", rig), seed=1, **options)


def spin(duration_s: float) -> None:
    loop = QEventLoop()
    QTimer.singleShot(round(1e3 * duration_s), loop.quit)
    loop.exec()


def until(condition: Callable[[], object]) -> None:
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        spin(0.002)


def open_window() -> Window:
    window = Window()
    window.resize(1920, 1040)
    window.show()
    return window


class Paints(QObject):
    def __init__(self, widget: Any) -> None:
        super().__init__()
        self.count = 0
        widget.installEventFilter(self)

    def eventFilter(self, watched: Any, event: Any) -> bool:
        self.count += event.type() == QEvent.Type.Paint
        return False


def start() -> None:
    def median_s(code: str) -> float:
        times_s = []
        for _ in range(6):
            began = time.perf_counter()
            subprocess.run([sys.executable, "-c", code], check=True)
            times_s.append(time.perf_counter() - began)
        return statistics.median(times_s[1:])

    ours_s, bare_s = median_s(_OURS), median_s(_BARE)
    print(
        f"Up in {ours_s:.2f} s (target 3 s): {ours_s / bare_s:.1f} times an empty pyqtgraph "
        f"window's {bare_s:.2f} s"
    )


def plots() -> None:
    cases = (
        ("omr", "sim", {"rest_s": 1}, ("camera", "tail")),
        ("looming", "sim", {}, ("scope",)),
        ("okr", "sim", {}, ("camera", "eyes")),
        ("free-omr", "sim-plate", {}, ("camera",)),
    )
    for name, rig, settings, watched in cases:
        window = open_window()
        window.begin(plan_run(load_protocol(name, settings), load_rig(rig), seed=1))
        until(lambda window=window: window.model.time_s > 11)  # The traces are full by then.
        gc.freeze()  # As the application does.
        views = {key: window.workspace.panels[key].findChild(QGraphicsView) for key in watched}
        counters = {key: Paints(view.viewport()) for key, view in views.items()}
        began = time.perf_counter(), time.process_time()
        spin(WATCH_S)
        wall_s, ours_s = np.subtract((time.perf_counter(), time.process_time()), began)
        rates = ", ".join(f"{k} {paints.count / wall_s:.1f}" for k, paints in counters.items())
        frame_ms = 1e3 * ours_s / counters[watched[0]].count
        window.shut_down()
        window.close()
        print(
            f"{name} on {rig}, at 1920x1040: {rates} frames/s (target 30). The window takes "
            f"{ours_s / wall_s:.1%} of a core (target 25%), or {frame_ms:.1f} ms a frame",
            flush=True,
        )


def loop() -> None:
    """The cases take turns, so that they meet the same computer."""
    video = {"video.mode": "lossy"}
    cases = {"Headless": {}, "Headless with video": video, "Window with video": video}
    latencies_ms, lost = {name: [] for name in cases}, dict.fromkeys(cases, 0)
    for _ in range(ROUNDS):
        for name, rig in cases.items():
            planned = plan("omr", {"rest_s": 1, "settle_s": 0}, rig)
            nice = (run_in_window if "Window" in name else run_headless)(planned)
            session = open_session(planned.folder)
            rows, summary = session.array("latency"), session.summary()
            latencies_ms[name] += rows["latency_ms"][rows["time_s"] > 1].tolist()
            lost[name] += summary["frames_dropped"] + summary.get("video_frames_dropped", 0)
    print(f"The loop in omr at 200 frames/s, at priority {nice} (target: twice the first p99)")
    for name, values_ms in latencies_ms.items():
        median_ms, p99_ms, most_ms = np.percentile(values_ms, (50, 99, 100))
        ratio = p99_ms / np.percentile(latencies_ms["Headless"], 99)
        print(
            f"  {name}: median {median_ms:.2f} ms, p99 {p99_ms:.2f} ms ({ratio:.2f} times), "
            f"longest {most_ms:.1f} ms; {lost[name]} frames lost, of {len(values_ms):,} timed",
            flush=True,
        )


def run_headless(planned: Plan) -> int:
    run = Run(planned)
    while run.status()["time_s"] < ROUND_S + 1:
        assert not run.wait(0.25), run.outcome
    nice = psutil.Process(run.pid).nice()
    run.stop()
    run.wait()
    return nice


def run_in_window(planned: Plan) -> int:
    window = open_window()
    window.begin(planned)
    until(lambda: window.model.time_s > 0)
    spin(ROUND_S + 1)
    nice = psutil.Process(window.model.run.pid).nice()
    window.shut_down()
    window.close()
    return nice


def seek() -> None:
    small = {"camera.width_px": 320, "camera.height_px": 240}
    video = {"video.mode": "lossy", "video.quality_crf": 40, **small}
    cases = {
        "omr with video": plan("omr", {"rest_s": 15}, video, speed=math.inf, trials=2),
        "looming": plan("looming", {}, {}, speed=math.inf, trials=5),
    }
    for name, planned in cases.items():
        assert Loop(planned).run().status == "complete"
        folder = lengthen(planned.folder, LONG_S)
        window = open_window()
        window.library.open(planned.folder)
        short_ms, _ = seek_times_ms(window)
        before = own_bytes()
        window.library.open(folder)
        long_ms, cpu_ms = seek_times_ms(window)
        size = sum(file.stat().st_size for file in folder.iterdir())
        print(
            f"{name}, {window.model.end_s / 60:.0f} min, {size / 1e6:,.0f} MB: a seek takes "
            f"{np.median(long_ms):.0f} ms, at most {max(long_ms):.0f} (target 200), of "
            f"which {np.median(cpu_ms):.0f} is CPU time, against "
            f"{np.median(short_ms):.0f} ms in a session of under a minute. Memory grew by "
            f"{(own_bytes() - before) / 1e6:.0f} MB"
        )
        window.shut_down()
        window.close()
        shutil.rmtree(folder)


def own_bytes() -> int:
    """Without the pages of mapped files, which the system takes back as it needs to."""
    memory = psutil.Process().memory_info()
    return getattr(memory, "private", memory.rss - getattr(memory, "shared", 0))


def seek_times_ms(window: Window) -> Any:
    """From the click until every panel has been painted with the new moment: wall, CPU."""
    times_ms = []
    for share in (1.0, *np.random.default_rng(0).random(SEEKS)):
        began = time.perf_counter(), time.process_time()
        window.transport.timeline.sought.emit(share * window.model.end_s)
        window.tick()
        until(lambda: not any(panel.pending for panel in window.workspace.panels.values()))
        QApplication.processEvents()
        times_ms.append(1e3 * np.subtract((time.perf_counter(), time.process_time()), began))
    assert not any(panel.problem for panel in window.workspace.panels.values())
    return np.transpose(times_ms[1:])  # The first loads libraries, and pools the trials.


if __name__ == "__main__":
    give_way_to_the_loop()
    app = QApplication([])
    parts = {"start": start, "plots": plots, "loop": loop, "seek": seek}
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as home:
        os.environ["FISHRIG_HOME"] = home
        for part in sys.argv[1:] or parts:
            parts[part]()
