"""Long runs and sudden deaths.

xvfb-run -a python benchmarks/soak.py window [MINUTES]   real time: window, video and DAQ
python benchmarks/soak.py virtual [TIMES]                the full OMR protocol, ten times over
python benchmarks/soak.py kills [COUNT]                  every process killed at random moments
"""

import contextlib
import random
import shutil
import subprocess
import sys
import tempfile
import time
from datetime import datetime
from pathlib import Path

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
            info = member.memory_info()
            held[member.pid] = (info.rss - getattr(info, "shared", 0)) / 2**20
    return held


def watch(process, folder, every_s, going_on):
    wait_for(lambda: is_session(folder), 300)
    began, samples = time.monotonic(), []
    while process.poll() is None and going_on(elapsed_s := time.monotonic() - began):
        samples.append((elapsed_s, memory_mb(process)))
        time.sleep(every_s)
    return samples


def report_memory(samples, after_s):
    settled = [held for elapsed_s, held in samples[:-1] if elapsed_s >= after_s]
    print(f"Memory from {after_s:.0f} s to {samples[-1][0]:.0f} s, in MB (first, last, most):")
    for number, pid in enumerate(settled[0]):
        series = [held[pid] for held in settled if pid in held]
        print(f"  Process {number}: {series[0]:.1f}, {series[-1]:.1f}, {max(series):.1f}")
    first, last = (sum(held.values()) for held in (settled[0], settled[-1]))
    print(f"  In all: {first:.1f} to {last:.1f}, a ratio of {last / first:.3f}")


def report_session(folder):
    summary = fishrig("info", folder).json
    print(f"{summary['duration_s']:.0f} s, {len(summary['trials'])} trials, {summary['status']}")
    for key, value in summary.items():
        if any(word in key for word in ("frames", "samples", "latency", "warnings")):
            print(f"  {key}: {value}")


def window(folder, minutes=30):
    process = start(folder, *EVERYTHING, "--set=rest_s=10")
    samples = watch(process, folder, 5, lambda elapsed_s: elapsed_s < 60 * minutes + 5)
    process.terminate()
    process.wait(120)
    report_session(folder)
    report_memory(samples, 60)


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
