"""A camera and a DAQ with clocks of their own, on a busy computer, in simulated time."""

import math
import random
from unittest import mock

import numpy as np

from hardware._cameras._live import Grab, LiveCamera, Setup
from hardware._cameras._live_settings import LiveCameraSettings
from hardware._daqs import DaqSettings
from rig._contracts._clock import VirtualClock
from tests.hardware.standins.driving import create
from tests.hardware.standins.ni import HOOK, Board

EXPOSURE_S, READOUT_S = 0.002, 0.004
PIXELS = np.zeros((16, 16), np.uint8)


def delay_s(rng):
    """At least 0.2 ms and usually about 1 ms, with one hold-up of tens of ms in a hundred."""
    return 0.0002 + rng.expovariate(1000) + (rng.random() < 0.01) * rng.uniform(0.01, 0.05)


class DriftingCamera(LiveCamera):
    """GigE Vision's 16-bit ids, with a 32-bit timestamp at 125 MHz that wraps every 34 s."""

    name = "The drifting camera"

    def __init__(self, clock, fps, drift_ppm, latch=True, transfer_ms=0.0):
        super().__init__(LiveCameraSettings(fps=fps, transfer_ms=transfer_ms), clock)
        self._fps, self._rate, self._has_latch = fps, 1 + drift_ppm * 1e-6, latch
        self._rng = random.Random(1)
        self.exposed_s = math.nan  # The true middle of the last frame's exposure.

    def _connect(self):
        return Setup("drifting", self._fps, EXPOSURE_S, tick_hz=125e6)

    def _begin(self, triggered):
        self._zero_s, self._count = self._clock.now(), 0

    def _grab(self, timeout_s):
        self._count += 1
        start_s = self._zero_s + self._count / self._fps / self._rate
        self.exposed_s = start_s + EXPOSURE_S / 2
        self._clock.sleep_until(start_s + EXPOSURE_S + READOUT_S + delay_s(self._rng))
        return Grab(PIXELS, (self._count - 1) % 65535 + 1, self._ticks(start_s), self._clock.now())

    def _latch(self):
        if not self._has_latch:
            return None
        ticks = self._ticks(self._clock.now())
        self._clock.sleep_until(self._clock.now() + 0.0002 + self._rng.expovariate(5000))
        return ticks

    def _ticks(self, time_s):
        return round((time_s * self._rate + 20) * 125e6) % 2**32

    def _end(self):
        pass

    _disconnect = _end


def camera_errors_s(duration_s, fps, drift_ppm, **keys):
    """Rows of true time and of the error in the time that the driver gave."""
    clock = VirtualClock()
    camera = DriftingCamera(clock, fps, drift_ppm, **keys)
    camera.open()
    camera.start()
    rows = np.empty((round(duration_s * fps), 2))
    for number in range(len(rows)):
        frame = camera.read(1.0)
        assert frame.number == number
        rows[number] = camera.exposed_s, frame.time_s - camera.exposed_s
    return rows


def daq_errors_s(duration_s, block_s, drift_ppm):
    """The same for the first sample of each block, through the NI driver."""
    clock, rng, starts_s, lag_s = VirtualClock(), random.Random(2), [], 0.0

    def signal(start_s, period_s, count):
        starts_s.append(start_s)
        return 0.0

    board = Board(signal, lambda: clock.now() - lag_s, drift_ppm)
    section = {"driver": "nidaqmx", "channels": [{"name": "a", "input": "ai0"}], "block_s": block_s}
    with mock.patch(HOOK, return_value=board):
        daq = create(DaqSettings, section, clock)
        daq.open()
    daq.start()
    times_s = []
    while clock.now() < duration_s:
        lag_s = delay_s(rng)  # The newest samples are still on their way.
        clock.sleep_until(clock.now() + block_s * 1.1)
        if block := daq.read(0.0):
            times_s.append(block.time_s)
    daq.close()
    return np.column_stack([starts_s, np.subtract(times_s, starts_s)])


def misalignment_s(camera, daq):
    """Between each frame and the sample that was taken at the same instant."""
    return np.abs(camera[:, 1] - np.interp(camera[:, 0], *daq.T))
