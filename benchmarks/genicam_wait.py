"""The loop's latency while `genicam` waits for frames, beside that with the simulated camera.

`python benchmarks/genicam_wait.py [ROUNDS [FPS]]` takes 22 s a round. The cases take turns, so
that they meet the same load. The target is a p99 within twice the simulated camera's.

In the "waiting" case the loop runs on the simulated camera, while a GenICam one waits for frames
that never come. In the "filming" cases the frames come through genicam. Its simulated producer
draws each for over 1 ms with the GIL held, which a busy computer stretches.
"""

import sys
import tempfile
import threading
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np

from hardware._cameras._genicam import GenicamCamera, GenicamSettings
from hardware._scene import Scene
from hardware._system import prefer_low_latency
from rig import open_session
from rig._contracts import RealClock
from rig._engine._loop import Loop
from rig._setup.bench._time_loop import _plan
from rig._stations import CameraStation

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.hardware.standins.cameras import genicam_section

ROUNDS, FPS = (*map(int, sys.argv[1:]), *(8, 200)[len(sys.argv) - 1 :])
TURN_S, WIDTH, HEIGHT = 4.0, 320, 240


class Filming(GenicamCamera):
    """The producer draws a game, so each of its frames is swapped for the simulated larva's."""

    def _scaled(self, pixels):
        return self.larva.copy()


class WaitingInGenicam(Filming):
    def _fetch(self, deadline):
        self._give_back()
        self._acquirer.timeout_period_on_update_event_data_call = 1
        return self._acquirer.try_fetch(timeout=0.1)


def station_of(kind):
    def station(context):
        simulated = context.plan.rig.camera.create(context.clock, Scene())
        simulated.open()
        section = genicam_section(fps=FPS, region={"width_px": WIDTH, "height_px": HEIGHT})
        camera = kind(GenicamSettings(**section), context.clock)
        camera.larva = simulated.sample()[0]
        return CameraStation(context, camera)

    return station


def turn_ms(kind):
    with tempfile.TemporaryDirectory() as scratch:
        plan = _plan(Path(scratch), TURN_S, FPS, "off")
        camera = plan.rig.camera
        still = camera.larva.model_copy(update={"spontaneous_hz": 0})
        camera = camera.model_copy(update={"width_px": WIDTH, "height_px": HEIGHT, "larva": still})
        plan = replace(plan, rig=plan.rig.model_copy(update={"camera": camera}))
        if kind:
            plan = replace(plan, stations=(plan.stations[0], station_of(kind)))
        outcome = Loop(plan).run()
        if outcome.status != "complete":
            sys.exit(outcome.message)
        return np.array(open_session(plan.folder).array("latency")["latency_ms"])


def beside_ms(kind):
    done = threading.Event()
    section = genicam_section(fps=FPS, timeout_s=3600)
    with closing(kind(GenicamSettings(**section), RealClock())) as camera:
        camera.larva = np.zeros(1)
        camera.open()
        camera.start()
        camera.nodes.execute("AcquisitionStop")

        def wait():
            while not done.is_set():
                camera.read(0.1)

        threading.Thread(target=wait, daemon=True).start()
        try:
            return turn_ms(None)
        finally:
            done.set()


CASES = {
    "simulated": (turn_ms, None),
    "waiting": (beside_ms, Filming),
    "filming": (turn_ms, Filming),
    "filming, waits in genicam": (turn_ms, WaitingInGenicam),
}

if __name__ == "__main__":
    prefer_low_latency()
    rounds = [[measure(kind) for measure, kind in CASES.values()] for _ in range(ROUNDS)]
    p99_ms = {}
    for name, turns in zip(CASES, zip(*rounds, strict=True), strict=True):
        median_ms, p99_ms[name] = np.percentile(ms := np.concatenate(turns), [50, 99])
        print(
            f"{name:<26} {len(ms)} frames: median {median_ms:.2f} ms, p99 {p99_ms[name]:.2f} ms, "
            f"{p99_ms[name] / p99_ms['simulated']:.2f} times the simulated camera's"
        )
    missed = [name for name in ("waiting", "filming") if p99_ms[name] > 2 * p99_ms["simulated"]]
    sys.exit(f"Missed: {', '.join(missed)}" if missed else 0)
