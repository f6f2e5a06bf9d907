"""Finds what the loop was doing in each of its long delays. It needs Linux.

`watch_loop` runs inside the loop's process, and this file, as a script, is a witness: a process
that only sleeps, on one core. When that oversleeps with nothing else in its way, the computer
itself was paused. Each writes a line of JSON for each delay, on the clock that they share.
"""

import gc
import json
import os
import sys
import threading
import time
from collections import Counter
from pathlib import Path

VARIABLE = "SOAK_STALLS"  # The folder for the lines.
LONG_MS = 4.0
_NAP_S = 0.004
_PAUSED = "the computer was paused"


def scheduled_ms(schedstat):
    """How long a thread has run, and how long it has waited for a core, in all."""
    running_ns, queued_ns, _ = os.pread(schedstat, 80, 0).split()
    return int(running_ns) / 1e6, int(queued_ns) / 1e6


def moment_ms(schedstat):
    """The time, with this thread's totals at that time: it may lose its core between the two."""
    before = scheduled_ms(schedstat)
    while True:
        now_ms, after = 1e3 * time.perf_counter(), scheduled_ms(schedstat)
        if after[1] == before[1]:
            return now_ms, *after
        before = after


def watch_loop(folder):
    """Accounts for the time from each datum to the next, which a DAQ makes 2 ms at most."""
    import resource

    from rig._engine._pump import Pump

    plain, log = Pump.next, (folder / "loop.jsonl").open("a", buffering=1)
    threads, before, collecting = [], None, [0.0]

    def collected(phase, _):
        collecting[0] += 1e3 * time.perf_counter() * (1 if phase == "stop" else -1)

    def totals():
        disk = [scheduled_ms(thread) for thread in threads[1:]]
        usage = resource.getrusage(resource.RUSAGE_THREAD)
        return dict(zip(("ms", "running_ms", "queued_ms"), moment_ms(threads[0]), strict=True)) | {
            "disk_running_ms": sum(running_ms for running_ms, _ in disk),
            "disk_queued_ms": sum(queued_ms for _, queued_ms in disk),
            "collecting_ms": collecting[0],
            "faults": usage.ru_minflt,
            "major_faults": usage.ru_majflt,
        }

    def measured(pump):
        nonlocal before
        if not threads:
            disk = [thread for thread in threading.enumerate() if thread.name in ("disk", "upkeep")]
            for thread in (threading.current_thread(), *disk):
                threads.append(os.open(f"/proc/self/task/{thread.native_id}/schedstat", 0))
            gc.callbacks.append(collected)
        now = totals()
        if before and now["ms"] - before["ms"] > LONG_MS:
            spent = {key: round(now[key] - before[key], 1) for key in now}
            print(json.dumps(spent | {"end_ms": now["ms"]}), file=log)
            now = totals()
        before = now
        return plain(pump)

    Pump.next = measured


def witness(folder, core):
    os.sched_setaffinity(0, {core})
    parent, schedstat = os.getppid(), os.open("/proc/self/schedstat", 0)
    with (folder / f"witness{core}.jsonl").open("a", buffering=1) as log:
        before = moment_ms(schedstat)
        while os.getppid() == parent:
            time.sleep(_NAP_S)
            now = moment_ms(schedstat)
            if (lost_ms := now[0] - before[0] - (now[2] - before[2]) - 1e3 * _NAP_S) > 2:
                print(json.dumps({"from_ms": before[0], "to_ms": now[0], "ms": lost_ms}), file=log)
                now = moment_ms(schedstat)
            before = now


def shares_ms(stall, pauses):
    """What may have filled it. The shares can overlap, and need not add up to the whole."""
    begin_ms, end_ms = stall["end_ms"] - stall["ms"], stall["end_ms"]
    paused = [
        min(pause["ms"], min(pause["to_ms"], end_ms) - max(pause["from_ms"], begin_ms))
        for pause in pauses
    ]
    paused_ms = max([0, *paused])
    working_ms = stall["running_ms"] - stall["collecting_ms"]
    asleep_ms = stall["ms"] - stall["running_ms"] - stall["queued_ms"]
    others_ms = stall["disk_running_ms"] + stall["disk_queued_ms"]
    faulted = stall["major_faults"] or stall["faults"] > 100 * working_ms
    return {
        _PAUSED: paused_ms,
        "waiting for a core": stall["queued_ms"],
        "collecting garbage": stall["collecting_ms"],
        "page faults" if faulted else "its own work": working_ms,
        "asleep while the disk's threads ran or waited for a core": min(asleep_ms, others_ms),
        "reading pages from the disk": asleep_ms * bool(stall["major_faults"]),
    }


def report(folder):
    def read(pattern):
        files = folder.glob(pattern)
        return [json.loads(line) for file in files for line in file.read_text().splitlines()]

    stalls, pauses = sorted(read("loop.jsonl"), key=lambda s: -s["ms"]), read("witness*.jsonl")
    counts, longest = Counter(), {}
    for stall in stalls:
        shares = shares_ms(stall, pauses)
        # A pause passes for any other cause, to the process that was paused.
        cause = _PAUSED if shares[_PAUSED] > stall["ms"] / 2 else max(shares, key=shares.get)
        cause = cause if shares[cause] > 0.4 * stall["ms"] else "no one cause"
        counts[cause] += 1
        longest.setdefault(cause, stall)
    print(f"{len(stalls)} turns of the loop took over {LONG_MS:g} ms. By their main cause:")
    for cause, stall in longest.items():
        spent = ", ".join(f"{key} {value:g}" for key, value in stall.items() if key != "end_ms")
        print(f"  {counts[cause]} {cause}. The longest: {spent}")
    most_ms = max((pause["ms"] for pause in pauses), default=0)
    print(f"  The witnesses saw {len(pauses)} pauses, the longest of {most_ms:.0f} ms", flush=True)


if __name__ == "__main__":
    witness(Path(sys.argv[1]), int(sys.argv[2]))
