"""Long runs and sudden deaths.

xvfb-run -a python benchmarks/soak.py window [MINUTES]   real time: window, video and DAQ
python benchmarks/soak.py virtual [TIMES]                the full OMR protocol, ten times over
python benchmarks/soak.py kills [COUNT]                  every process killed at random moments
"""

import contextlib
import os
import random
import shutil
import subprocess
import sys
import tempfile
import time
from datetime import datetime
from pathlib import Path

import _stalls
import numpy as np
import psutil
import tomli_w

from rig import open_session
from rig._config import locate, read_toml
from rig._session._manifest import is_session

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.runs import FISHRIG, fishrig, wait_for

OWN = Path(__file__).resolve().with_name("_omr_with_spikes.py")
EVERYTHING = ["--set=video.mode=lossy"]
SAY_EVERY_S = 180


def start(folder, *options):
    protocol = folder.with_name("omr-with-spikes.toml")
    shipped = read_toml(locate("protocol", "omr"))
    protocol.write_text(tomli_w.dumps(shipped | {"experiment": str(OWN)}), encoding="utf-8")
    command = [*FISHRIG, "run", protocol, "--seed=1", f"--out={folder}", *options]
    return psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)


def family(process):
    return [process, *process.children(recursive=True)]


def memory_mb(process):
    """What each process holds, without the mapped files that the system can drop at any time."""
    held = {}
    with contextlib.suppress(psutil.NoSuchProcess):
        for member in family(process):
            if "resource_tracker" not in " ".join(member.cmdline()):
                depth = len(member.parents()) - len(process.parents())
                name = ("command" if "--headless" in process.args else "window", "loop", "encoder")
                info = member.memory_info()
                held[name[min(depth, 2)]] = (info.rss - getattr(info, "shared", 0)) / 2**20
    return held


def watch(process, folder, every_s, going_on):
    wait_for(lambda: is_session(folder), 300)
    began, samples, say_at_s = time.monotonic(), [], 0
    while process.poll() is None and going_on(elapsed_s := time.monotonic() - began):
        samples.append((elapsed_s, held := memory_mb(process)))
        if elapsed_s >= say_at_s:
            say_at_s += SAY_EVERY_S
            sizes = ", ".join(f"{name} {mb:.1f}" for name, mb in held.items())
            print(f"{elapsed_s / 60:3.0f} min: {sizes} MB", flush=True)
        time.sleep(every_s)
    return samples


def report_memory(samples, after_s):
    settled = [(elapsed_s, held) for elapsed_s, held in samples[:-1] if elapsed_s >= after_s]
    print(
        f"Memory from {after_s:.0f} s to {samples[-1][0]:.0f} s, with the slope of a fitted line:"
    )
    for name in settled[0][1]:
        minutes, mb = np.transpose([(s / 60, held[name]) for s, held in settled if name in held])
        print(
            f"  {name}: {mb[0]:.1f} to {mb[-1]:.1f} MB, at most {mb.max():.1f}; "
            f"{np.polyfit(minutes, mb, 1)[0]:+.3f} MB a minute"
        )


def report_session(folder):
    summary = fishrig("info", folder).json
    print(f"{summary['duration_s']:.0f} s, {len(summary['trials'])} trials, {summary['status']}")
    for key, value in summary.items():
        if any(word in key for word in ("frames", "samples", "latency", "warnings")):
            print(f"  {key}: {value}")


def window(folder, minutes=60):
    witnesses = []
    if sys.platform == "linux":
        os.environ[_stalls.VARIABLE] = str(folder.parent)
        for core in os.sched_getaffinity(0):
            command = [sys.executable, _stalls.__file__, folder.parent, str(core)]
            witnesses.append(subprocess.Popen(command))
    trials = 180 * (1 + minutes // 30)
    process = start(folder, *EVERYTHING, "--set=rest_s=10", f"--trials={trials}")
    samples = watch(process, folder, 5, lambda elapsed_s: elapsed_s < 60 * minutes + 5)
    for ended in (process, *witnesses):
        ended.terminate()
        ended.wait(120)
    for after_s in (min(60, 15 * minutes), 30 * minutes):
        report_memory(samples, after_s)
    if witnesses:
        _stalls.report(folder.parent)
    report_session(folder)


def virtual(folder, times=10):
    process = start(folder, "--headless", "--speed=max", f"--trials={180 * times}")
    samples = watch(process, folder, 1, lambda _: not open_session(folder).finished)
    process.wait()
    report_session(folder)
    report_memory(samples, samples[-1][0] / max(times, 2))


def kills(folder, count=50):
    """One in five comes within 20 ms of the folder's appearing, while its files are being made."""
    chance, lost_s, unbegun = random.Random(1), [], 0
    for number in range(count):
        process = start(folder, "--headless", *EVERYTHING, "--set=rest_s=0", "--set=settle_s=0")
        wait_for(folder.exists, 300)
        members = family(process)
        time.sleep(chance.uniform(0, 4 if number % 5 else 0.02))
        killed = time.time()
        for member in reversed(members):
            member.kill()
        psutil.wait_procs(members, 1)
        if is_session(folder):
            summary = fishrig("info", folder).json
            assert summary["status"] in ("interrupted", "fault"), summary
            session = open_session(folder)
            began = datetime.fromisoformat(session.manifest["created"]).timestamp()
            kept_s = [session.array(name)["time_s"][-1:].sum() for name in ("tail", "display")]
            kept_s.append(summary["samples"] / session.manifest["devices"]["daq"]["rate_hz"])
            lost_s.append(killed - began - min(kept_s))
        else:
            unbegun += 1
        shutil.rmtree(folder)
    print(f"{len(lost_s)} of {count} sessions opened; {unbegun} kills came before one had begun")
    print(f"Lost: median {np.median(lost_s):.3f} s, most {max(lost_s):.3f} s")


if __name__ == "__main__":
    soaks = {soak.__name__: soak for soak in (window, virtual, kills)}
    if len(sys.argv) < 2 or sys.argv[1] not in soaks:
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as scratch:
        soaks[sys.argv[1]](Path(scratch, "session"), *map(int, sys.argv[2:]))
