"""How fast the window starts, draws and seeks, and what it costs. Needs a display.

xvfb-run -a -s "-screen 0 1920x1080x24" python benchmarks/window.py [start] [plots] [seek]
"""

import json
import math
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import psutil
from PyQt6.QtCore import QEvent, QEventLoop, QObject, QTimer
from PyQt6.QtWidgets import QApplication

from rig import open_session
from rig._contracts._plan import Plan
from rig._contracts._protocol_file import load_protocol
from rig._contracts._rig_file import load_rig
from rig._engine._loop import Loop
from rig._engine._planning import plan_run
from ui._window import Window

WATCH_S = 15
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
    cases = {
        "omr": (plan("omr", {"rest_s": 1}, {}), ("camera", "tail")),
        "looming": (plan("looming", {}, {}), ("scope",)),
    }
    for name, (planned, watched) in cases.items():
        window = open_window()
        window.begin(planned)
        until(lambda window=window: window.model.time_s > 12)
        counters = {k: Paints(window.workspace.panels[k].canvas.viewport()) for k in watched}
        loop = psutil.Process(window.model.run.pid)
        began = time.perf_counter(), time.process_time(), sum(loop.cpu_times()[:2])
        spin(WATCH_S)
        now = time.perf_counter(), time.process_time(), sum(loop.cpu_times()[:2])
        wall_s, ours_s, loop_s = np.subtract(now, began)
        rates = ", ".join(f"{k} {paints.count / wall_s:.1f}" for k, paints in counters.items())
        window.shut_down()
        window.close()
        summary = open_session(planned.folder).summary()
        lost = summary.get("frames_dropped", 0) + summary.get("samples_dropped", 0)
        print(
            f"{name} at 1920x1040: {rates} frames/s (target 30). The window takes "
            f"{ours_s / wall_s:.0%} of a core, and the loop {loop_s / wall_s:.0%}. {lost} frames "
            f"or samples lost; loop p99 {summary['loop_latency_ms']['p99']:.2f} ms"
        )


def seek() -> None:
    small = {"camera.width_px": 320, "camera.height_px": 240}
    video = {"video.mode": "lossy", "video.quality_crf": 40, **small}
    cases = {
        "omr with video": plan("omr", {"rest_s": 15}, video, speed=math.inf, trials=2),
        "looming": plan("looming", {}, {}, speed=math.inf, trials=5),
    }
    for name, planned in cases.items():
        assert Loop(planned).run().status == "complete"
        folder = lengthen(planned.folder)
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


def lengthen(source: Path) -> Path:
    """A session of 100 minutes, made by repeating a short one."""
    session, folder = open_session(source), source.with_name(f"{source.name}-long")
    shutil.copytree(source, folder)
    period_s, trials = session.duration_s, len(session.trials)
    copies = math.ceil(LONG_S / period_s)
    counts = {name: len(session.array(name)) for name in session.streams}
    samples = counts.get("voltage", 0)
    for name in session.streams:
        rows = np.array(session.array(name))
        steps = {"frame": len(rows), "row": samples, "sample": samples, "first_sample": samples}
        steps |= dict.fromkeys(("time_s", "start_s", "end_s", "crossing_s", "arrival_s"), period_s)
        with (folder / f"{name}.bin").open("ab") as file:
            for _ in range(copies - 1):
                for column in steps.keys() & rows.dtype.names:
                    rows[column] += steps[column]
                file.write(rows.tobytes())
    lines = []
    for copy in range(copies):
        for event in session.log("events")[: None if copy == copies - 1 else -1]:
            result = {
                key: value + copy * period_s
                if key.endswith(("start_s", "end_s")) and value
                else value
                for key, value in event.get("result", {}).items()
            }
            trial = event["trial"] and event["trial"] + copy * trials
            moved = {"time_s": event["time_s"] + copy * period_s, "trial": trial, "result": result}
            lines.append(json.dumps(event | moved) + "\n")
    (folder / "events.jsonl").write_text("".join(lines), encoding="utf-8")
    if "video" in counts:
        repeat_video(source / "video.mkv", folder / "video.mkv", copies)
    return folder


def repeat_video(source: Path, target: Path, copies: int) -> None:
    import av

    with av.open(source) as old, av.open(target, "w") as new:
        template = old.streams.video[0]
        stream, step = new.add_stream_from_template(template), 1 / template.average_rate
        packets = [(bytes(p), p.is_keyframe) for p in old.demux(template) if p.size]
        for number in range(copies * len(packets)):
            content, key = packets[number % len(packets)]
            packet = av.Packet(content)
            packet.stream, packet.time_base, packet.is_keyframe = stream, step, key
            packet.pts = packet.dts = number
            new.mux(packet)


if __name__ == "__main__":
    app = QApplication([])
    parts = {"start": start, "plots": plots, "seek": seek}
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as home:
        os.environ["FISHRIG_HOME"] = home
        for part in sys.argv[1:] or parts:
            parts[part]()
