"""The projector's calibrations, measured from the pixels of the real OpenGL window."""

import time

import numpy as np
import pytest

from hardware._daqs._sim import SimDaqSettings
from hardware._devices import Block, Channel, DaqInfo, ProjectorInfo
from hardware._projectors._opengl import OpenGlProjector
from rig._contracts._rig_file import load_rig
from rig._setup.calibrate import _delay
from rig._setup.calibrate._kinds import calibrate
from tests.hardware.projectors.desktop import own_desktop
from tests.rig.setup.test_calibration import Scripted, write_rig

PROJECTOR = '[projector]\ndriver = "opengl"\nscreen = 0\nallow_primary_screen = true\n'
TRUE_PX_PER_MM = 8.0
LIGHT_DELAY_S = 0.06


@pytest.fixture
def desktop(tmp_path):
    with own_desktop(tmp_path) as opened:
        yield opened


def test_a_cross_read_off_the_screen_gives_its_scale_and_direction(desktop, tmp_path, monkeypatch):
    """The animal heads up the image, and sees it in a mirror."""
    monkeypatch.setattr("rig._setup.calibrate._projector._ARM_PX", 250)

    def lit():
        return np.argwhere(desktop.pixels()[..., 0] > 128) - (149.5, 199.5)

    def side(question):
        down, right = lit().T
        arms = {
            "Head": (-down, right),
            "Left": (right, down),
            "Tail": (down, right),
            "Right": (-right, down),
        }
        ink = {name: np.sum((out > 50) & (abs(off) > 4)) for name, (out, off) in arms.items()}
        arrow, dot = sorted(ink, key=ink.get)[-2:]  # The dot has the larger area.
        return arrow if "arrow" in question else dot

    def length(question):
        upright = side(question) in ("Head", "Tail")
        return (np.ptp(lit()[:, 0 if upright else 1]) + 1) / TRUE_PX_PER_MM

    rig = write_rig(tmp_path, PROJECTOR)
    result = calibrate("projector", load_rig(rig), Scripted(*[side, side, length, length] * 2))
    assert result["passed"], result["message"]
    found = load_rig(rig).config.projector
    assert (found.rotation_deg, found.mirror) == (90, True)
    assert found.px_per_mm == pytest.approx(TRUE_PX_PER_MM, rel=0.01)


class Photodiode:
    """A DAQ whose one input watches a corner of the screen, through a slow projector.

    It reads the pixels as each frame is logged, so a busy computer cannot make it miss one.
    """

    def __init__(self, desktop):
        self._desktop = desktop
        self._command, self._samples, self._shown_s = None, 0, 0.0
        self._changes_s, self._levels = [], [0.0]

    def see(self, frame):
        if frame:
            self._shown_s = frame.time_s
            if frame.command != self._command:
                self._command = frame.command
                self._changes_s.append(frame.time_s + LIGHT_DELAY_S)
                self._levels.append(self._desktop.pixels()[5, 5, 0] / 255)
        return frame

    def open(self):
        return DaqInfo("Photodiode", 1000, (Channel("light", "photodiode"),))

    def start(self):
        pass

    close = start

    def read(self, timeout_s):
        time.sleep(timeout_s)
        first, self._samples = self._samples, int(self._shown_s * 1000)
        times_s = np.arange(first, self._samples) / 1000
        volts = np.float32(self._levels)[np.searchsorted(self._changes_s, times_s)][None]
        return Block(first, first / 1000, 0.001, self._shown_s, volts) if len(times_s) else None


def test_the_delay_from_frame_to_light_is_found(desktop, tmp_path, monkeypatch):
    monkeypatch.setattr(_delay, "_FLIPS", 5)
    photodiode, read = Photodiode(desktop), OpenGlProjector.read
    monkeypatch.setattr(SimDaqSettings, "create", lambda *_: photodiode)
    monkeypatch.setattr(OpenGlProjector, "read", lambda *how: photodiode.see(read(*how)))
    rig = write_rig(tmp_path, f'{PROJECTOR}photodiode = "top-left"\n[daq]\ndriver = "sim"\n')
    measured = calibrate("delay", load_rig(rig), Scripted("Ready"))["measured"]
    assert measured["flashes_seen"] == 5
    assert measured["delay_ms"] == pytest.approx(1e3 * LIGHT_DELAY_S, abs=1)


@pytest.mark.parametrize(("held_back", "passes"), [(0, True), (1, True), (4, False), (10, False)])
def test_a_delay_that_jumps_by_a_frame_is_refused(tmp_path, monkeypatch, held_back, passes):
    delays_s = 0.02 + (np.arange(20) < held_back) / 240
    info = ProjectorInfo("Behind a compositor", 240.0, {"vsync": True})
    monkeypatch.setattr(SimDaqSettings, "create", lambda *_: Photodiode(None))
    monkeypatch.setattr(OpenGlProjector, "open", lambda *_: info)
    monkeypatch.setattr(OpenGlProjector, "start", lambda _: None)
    monkeypatch.setattr(_delay, "_flash", lambda *_: ())
    monkeypatch.setattr(_delay, "light_delays_s", lambda: delays_s)
    rig = write_rig(tmp_path, f'{PROJECTOR}photodiode = "top-left"\n[daq]\ndriver = "sim"\n')
    result = calibrate("delay", load_rig(rig), Scripted("Ready"))
    assert (result["passed"], "draw_ahead_frames" in result["message"]) == (passes, not passes)
