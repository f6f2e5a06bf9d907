"""Times the closed loop on this computer, beside a bare hand-off between two processes."""

import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

from analysis import InputError
from hardware._devices import DeviceError
from rig._contracts import LoadedRig, Plan, build_protocol, build_rig
from rig._engine import Outcome, Run, percentiles, plan_run, summarise
from rig._session import open_session
from rig._setup.bench._camera import threaded_camera_station
from rig._setup.bench._handoff import handoff_ms

_MAX_S = 3600.0
_HANDOFF_S = 10.0


def time_loop(duration_s: float, fps: float, video: str = "off") -> dict[str, Any]:
    """Runs the real engine in real time, recording, with a new stimulus for every frame."""
    if not 1 <= duration_s <= _MAX_S:
        raise InputError(f"--seconds must be from 1 to {_MAX_S:g}, not {duration_s:g}.")
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        plan = _plan(Path(scratch), duration_s, fps, video)
        run = Run(plan)
        try:
            outcome = run.wait()
        finally:
            run.stop(Outcome("interrupted"))
            run.wait()
        assert outcome is not None
        if outcome.status != "complete":
            raise DeviceError(f"The timed run did not complete: {outcome.message}")
        summary = summarise(open_session(plan.folder))
    counts = ("frames", "frames_dropped", "frames_untracked", "loop_latency_ms")
    return {
        "simulated": True,
        "fps": fps,
        **{key: summary[key] for key in ("duration_s", *counts)},
        "video_frames_dropped": summary.get("video_frames_dropped"),
        "handoff_ms": percentiles(handoff_ms(min(duration_s, _HANDOFF_S), fps)),
    }


def _plan(scratch: Path, duration_s: float, fps: float, video: str) -> Plan:
    sections = {
        "camera": {"driver": "sim", "fps": fps, "larva": {"spontaneous_hz": 0.5}},
        "projector": {"driver": "sim"},
        "video": {"mode": video},
    }
    protocol = {
        "experiment": str(Path(__file__).with_name("_every_frame.py")),
        "settle_s": 0.0,
        "blocks": [{"length_s": duration_s}],
    }
    plan = plan_run(
        build_protocol("bench", protocol, "bench"),
        LoadedRig(scratch, build_rig(sections, "bench")),
        seed=1,
        out=scratch / "session",
    )
    screen_station, _ = plan.stations
    return replace(plan, stations=(screen_station, threaded_camera_station))
