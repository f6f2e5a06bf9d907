"""Speed of spike detection, alone and inside the engine, beside scipy on the same signal."""

import math
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from scipy import signal

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from analysis.spikes import SpikeDetector, SpikeSettings
from rig import open_session
from rig._engine._run import Run
from tests.runs import plan, simulate
from tests.voltages import recording


def cpu_s(work: Callable[[], object]) -> float:
    best = math.inf
    for _ in range(3):
        start = time.process_time()
        work()
        best = min(best, time.process_time() - start)
    return best


def detection(
    channels: int, rate_hz: int, block_s: float, duration_s: float, sort: bool = False
) -> None:
    """With `sort`, each channel has two cells of one height."""
    pair = {"shared": True, "spike_v": -0.3, "second_size": 1, "second_width": 1.6} if sort else {}
    volts, _ = recording(duration_s, cells=channels * (1 + sort), rate_hz=rate_hz, **pair)
    blocks = [part.copy() for part in np.split(volts, round(duration_s / block_s), axis=1)]
    band = signal.butter(2, (300, 3000), "band", fs=rate_hz, output="sos")

    def ours() -> None:
        detector = SpikeDetector(
            SpikeSettings(sort=sort), rate_hz, [str(n) for n in range(channels)]
        )
        for block in blocks:
            detector.process(block)

    def plain() -> None:
        state = np.zeros((len(band), channels, 2))
        for block in blocks:
            passed, state = signal.sosfilt(band, block, zi=state)
            np.nonzero(passed < -0.05)

    ours_s, plain_s = cpu_s(ours), cpu_s(plain)
    print(
        f"{channels:2} × {rate_hz / 1e3:g} kHz in {1e3 * block_s:3g} ms blocks{', sorted' * sort}: "
        f"{channels * duration_s / ours_s:5.0f} × real time per channel, "
        f"{plain_s / ours_s:4.1f} × the speed of scipy's band-pass and a fixed threshold"
    )


def engine(channels: int, rate_hz: int, duration_s: float) -> None:
    settings = {
        "daq.rate_hz": rate_hz,
        "daq.cells.on_cells": channels // 2,
        "daq.cells.off_cells": channels // 2,
        "blocks": [{"duration_s": duration_s}],
    }
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        out = Path(folder) / "session"
        outcome = Run(plan("baseline", out, settings, speed=1.0)).wait()
        assert outcome
        assert outcome.status == "complete", outcome
        session = open_session(out)
        summary, blocks = session.summary(), session.array("voltage_blocks")
        blocks = blocks[blocks["time_s"] > session.trials[0]["start_s"] + 0.5]
        ends_s = blocks["time_s"] + blocks["count"] * blocks["period_s"]
        acted_s = session.array("latency")["time_s"][-len(blocks) :]
        p50, p99 = np.percentile(1e3 * (acted_s - ends_s), (50, 99))
        print(
            f"{channels:2} × {rate_hz / 1e3:g} kHz through the engine in real time: "
            f"{summary['samples']:,} samples a channel, {summary['samples_dropped']} lost, "
            f"{summary['spikes']:,} spikes; last sample to decision p50 {p50:.2f} ms, "
            f"p99 {p99:.2f} ms (with the simulation's own work)"
        )


def reaction(sort: bool, trials: int = 12) -> None:
    keys = {"far_cm": 2.5, "daq.cells.focal_point_cm": 1.8, "spikes.sort": sort}
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        session = simulate("looming-adaptive", Path(folder) / "run", keys, trials=trials, speed=1.0)
        delays_ms = [t["command_delay_ms"] for t in session.trials if t["trigger_s"] is not None]
    print(
        f"Spike to stage command{', sorted' * sort}, over {len(delays_ms)} reversals: "
        f"median {np.median(delays_ms):.1f} ms, longest {max(delays_ms):.1f} ms"
    )


def bare_sleep() -> None:
    late_ms = []
    for _ in range(500):
        began = time.perf_counter()
        time.sleep(0.002)
        late_ms.append(1e3 * (time.perf_counter() - began) - 2)
    print(
        "A bare sleep's lateness (baseline): "
        f"median {np.median(late_ms):.2f} ms, longest {max(late_ms):.2f} ms"
    )


if __name__ == "__main__":
    for block_s in (0.001, 0.002, 0.02):
        detection(1, 25_000, block_s, 30)
    detection(1, 25_000, 0.002, 60, sort=True)
    detection(32, 30_000, 0.002, 10)
    engine(2, 25_000, 10)
    engine(32, 30_000, 20)
    reaction(sort=False)
    reaction(sort=True)
    bare_sleep()
