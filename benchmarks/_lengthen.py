"""Long sessions, made cheaply by repeating a short one."""

import json
import math
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from rig import Session, open_session
from rig._stations import frames_of

_TIMES = ("time_s", "start_s", "end_s", "crossing_s", "arrival_s")
_LOGS = ("events", "stimuli", "quality", "learned")


def period_s(session: Session) -> float:
    """From one copy to the next, such that the camera keeps its pace."""
    times_s = frames_of(session, "camera")["time_s"]
    return float(2 * times_s[-1] - times_s[-2]) if len(times_s) else session.duration_s


def lengthen(source: Path, duration_s: float) -> Path:
    """A session beside `source` that lasts at least this long."""
    session, folder = open_session(source), source.with_name(f"{source.name}-{duration_s:.0f}s")
    shutil.copytree(source, folder)
    copies = math.ceil(duration_s / period_s(session))
    samples = len(session.array("voltage")) if "voltage" in session.streams else 0
    steps = {
        **dict.fromkeys(_TIMES, period_s(session)),
        **dict.fromkeys(("row", "sample", "first_sample"), samples),
        "frame": len(frames_of(session, "camera")),
        "trial": len(session.trials),
        "command": len(session.log("stimuli")),
    }
    for name in session.streams:
        rows = session.array(name)
        own = steps | {"frame": len(rows)} if name == "display" else steps
        with (folder / f"{name}.bin").open("ab") as file:
            for copy in range(1, copies):
                moved = np.array(rows)
                for column in own.keys() & rows.dtype.names:
                    moved[column] += copy * own[column]
                file.write(moved.tobytes())
    for name in filter(session.log, _LOGS):
        with (folder / f"{name}.jsonl").open("w", encoding="utf-8") as file:
            file.writelines(_repeated_lines(session.log(name), steps, copies))
    if "video" in session.streams:
        _repeat_video(source / "video.mkv", folder / "video.mkv", copies)
    return folder


def _repeated_lines(
    records: list[dict[str, Any]], steps: dict[str, float], copies: int
) -> Iterator[str]:
    # A stimulus's fields are most of its line, and are the same in every copy.
    ends = [f', "fields": {json.dumps(r["fields"])}}}' if "fields" in r else "}" for r in records]
    for copy in range(copies):
        for record, end in zip(records, ends, strict=True):
            if record["type"] == "end" and copy < copies - 1:
                continue
            moved = {key: value for key, value in record.items() if key != "fields"}
            for key in steps.keys() & moved.keys():
                if moved[key] is not None:
                    moved[key] += copy * steps[key]
            if "result" in moved:
                moved["result"] = {
                    key: value + copy * steps["time_s"]
                    if key.endswith(("start_s", "end_s")) and value
                    else value
                    for key, value in moved["result"].items()
                }
            yield f"{json.dumps(moved)[:-1]}{end}\n"


def _repeat_video(source: Path, target: Path, copies: int) -> None:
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
