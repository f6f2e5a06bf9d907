"""Runs pytest as on a very busy computer, to find tests whose result depends on that.

`xvfb-run -a python benchmarks/stalled_tests.py ARGUMENTS` passes its arguments to pytest. Each
process of the tests is frozen at random moments, for about a third of its time in all. Unlike real
load this costs no CPU. It needs POSIX signals.
"""

import contextlib
import random
import subprocess
import sys
import time

import psutil

MEAN_RUN_S = 0.15
SHORT_S, LONG_S, LONG_SHARE = 0.08, 0.6, 0.1
TICK_S = 0.01


def stall(tests: subprocess.Popen[bytes]) -> None:
    root, thaw_at = psutil.Process(tests.pid), {}
    try:
        while tests.poll() is None:
            time.sleep(TICK_S)
            for process in [p for p, at in thaw_at.items() if at <= time.monotonic()]:
                del thaw_at[process]
                thaw(process)
            if random.random() < TICK_S / MEAN_RUN_S * 3:
                with contextlib.suppress(psutil.Error):
                    for process in (root, *root.children(recursive=True)):
                        # One that a test has frozen itself is left so.
                        if random.random() < 1 / 3 and process.status() != psutil.STATUS_STOPPED:
                            longest_s = LONG_S if random.random() < LONG_SHARE else SHORT_S
                            thaw_at[process] = time.monotonic() + random.uniform(0, longest_s)
                            process.suspend()
    finally:
        for process in thaw_at:
            thaw(process)


def thaw(process: psutil.Process) -> None:
    with contextlib.suppress(psutil.Error):
        process.resume()


if __name__ == "__main__":
    with subprocess.Popen([sys.executable, "-m", "pytest", *sys.argv[1:]]) as tests:
        stall(tests)
    sys.exit(tests.returncode)
