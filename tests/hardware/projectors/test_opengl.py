"""The real window in its own process, on a virtual desktop."""

import functools
import signal
import subprocess
import sys
import time

import numpy as np
import psutil
import pytest

from analysis import InputError
from hardware._devices import DeviceError
from hardware._projectors._opengl import OpenGlSettings
from hardware._scene import Scene
from rig._contracts._clock import RealClock
from stimuli import Blank, Grating
from tests.hardware.projectors import faulty
from tests.hardware.projectors.desktop import HEIGHT, WIDTH
from tests.hardware.projectors.running import frames_until, full_screen, running, show

PX_PER_MM = 7.3


@pytest.fixture(scope="module")
def projector(desktop):
    settings = full_screen(px_per_mm=PX_PER_MM, gamma=1, photodiode="top-left", photodiode_px=20)
    with running(settings, warm_up=[Grating]) as projector:
        yield projector


def rising_edges_mm(row):
    """Where a row of pixels passes mid-grey upward."""
    row = row - 127.5
    at = np.flatnonzero((row[:-1] < 0) & (row[1:] > 0))
    return (at + 0.5 - row[at] / (row[at + 1] - row[at]) - WIDTH / 2) / PX_PER_MM


def sighting(desktop, projector, see):
    """What `see` makes of the screen, and the session times between which it was read."""
    before_s = projector.clock.now()
    seen = see(desktop.pixels())
    return before_s, seen, projector.clock.now()


@pytest.mark.parametrize(("direction_deg", "sign"), [(0, 1), (180, -1)])
def test_pixels_show_the_period_speed_and_direction(desktop, projector, direction_deg, sign):
    """Only sightings that a busy computer did not delay are used, however long that takes."""
    show(projector, Grating(period_mm=10, speed_mm_s=4, direction_deg=direction_deg))
    times_s, places_mm, periods_mm = [], [], []
    while len(times_s) < 100 or times_s[-1] - times_s[0] < 4:
        frame = frames_until(projector, lambda frame: True)[0]
        _, edges_mm, after_s = sighting(
            desktop, projector, lambda pixels: rising_edges_mm(pixels[HEIGHT // 2, :, 0])
        )
        if after_s - frame.time_s < 1 / 120 and not frame.late:
            times_s.append(after_s)
            places_mm.append(edges_mm[0])
            periods_mm.append(np.diff(edges_mm).mean())
    # Unwrapped about the path asked for, as the stripes may pass unseen in a long stall.
    t = np.array(times_s)
    x = np.unwrap(places_mm - sign * 4 * t, period=10) + sign * 4 * t
    apart_s, moved_mm = np.subtract.outer(t, t), np.subtract.outer(x, x)
    speed_mm_s = np.median(moved_mm[apart_s > 2] / apart_s[apart_s > 2])
    print(f"period {np.median(periods_mm):.4f} mm, speed {speed_mm_s:.4f} mm/s")
    assert np.median(periods_mm) == pytest.approx(10, rel=0.01)
    assert speed_mm_s == pytest.approx(sign * 4, rel=0.01)


def test_the_logged_time_is_when_the_pixels_change(desktop, projector):
    """A stall can only part the two, so they must meet within half a frame five times."""
    met, deadline = 0, time.monotonic() + 120
    while met < 5:
        assert time.monotonic() < deadline, "the log and the screen never agreed"
        show(projector, Blank(0.2), for_s=0.05)
        old_s, old, _ = sighting(desktop, projector, lambda pixels: pixels[5, 5, 0])
        command = projector.show(Blank(0.2))
        while (now := sighting(desktop, projector, lambda pixels: pixels[5, 5, 0]))[1] == old:
            old_s = now[0]
            time.sleep(0.001)
        logged_s = frames_until(projector, lambda f, new=command: f.command == new)[-1].time_s
        met += max(abs(logged_s - old_s), abs(logged_s - now[2])) < 1 / 120


def test_the_logged_position_is_the_one_on_the_screen(desktop, projector):
    show(projector, Grating(speed_mm_s=13), for_s=0.1)
    logged_mm = show(projector, Grating(), for_s=0.05)[-1].position_mm
    edges_mm = rising_edges_mm(desktop.pixels()[HEIGHT // 2, :, 0])
    assert np.abs(edges_mm - logged_mm % 10).min() < 0.02


def test_the_patch_changes_with_each_command(desktop, projector):
    levels = []
    for _ in range(4):
        show(projector, Blank(0.2), for_s=0.05)
        pixels = desktop.pixels()
        levels += np.unique(pixels[:20, :20]).tolist()
        assert np.unique(pixels[20:]).tolist() == [51]
    assert levels in ([0, 255, 0, 255], [255, 0, 255, 0])


def test_it_says_that_it_fills_the_screen_and_has_no_vsync(projector):
    expected = {"width_px": WIDTH, "height_px": HEIGHT, "vsync": False, "paced_by": "timer"}
    assert expected.items() <= projector.info.details.items()


def test_missed_refreshes_are_marked_late(projector):
    frames = show(projector, faulty.Slow(), for_s=0.2)
    show(projector, Blank())
    assert all(frame.late for frame in frames if isinstance(frame.stimulus, faulty.Slow))


def test_an_oversized_stimulus_is_refused(projector):
    with pytest.raises(InputError, match="may hold 65536"):
        projector.show(Blank(np.zeros(10_000)))
    assert show(projector, Blank(1))[-1].stimulus == Blank(1)


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
@pytest.mark.parametrize("name", ["SIGINT", "SIGHUP"])
def test_ctrl_c_and_a_closed_terminal_are_left_to_the_loop(projector, name):
    psutil.Process(projector.pid).send_signal(getattr(signal, name))
    assert show(projector, Blank(0.7), for_s=0.3)[-1].stimulus == Blank(0.7)


@pytest.mark.parametrize(
    ("stimulus", "message"),
    [
        (faulty.ClosesTheWindow(), "window was closed"),
        (faulty.UnplugsTheScreen(), "was disconnected"),
        (faulty.Raises(), r"ZeroDivisionError.*faulty\.py, line \d+"),
        (faulty.Misspelt(), "Misspelt does not compile"),
        (faulty.Slow(seconds=600), "no frame for"),
    ],
)
def test_a_fault_is_named_and_leaves_no_process(desktop, monkeypatch, stimulus, message):
    with running(OpenGlSettings(window_px=(64, 48))) as projector:
        child = psutil.Process(projector.pid)
        assert projector.info.details["width_px"] == 64
        if isinstance(stimulus, faulty.Slow):
            monkeypatch.setattr(projector, "patience_s", 0.5)
        projector.show(stimulus)
        with pytest.raises(DeviceError, match=message):
            frames_until(projector, lambda frame: False)
    assert not child.is_running()


def test_the_window_leaves_the_keyboard_with_the_operator(desktop):
    with running(OpenGlSettings(window_px=(64, 48))) as projector:
        assert show(projector, faulty.NeedsToBeInTheBackground())[-1].command == 1


def test_a_killed_child_is_a_fault_and_show_still_returns(desktop, tmp_path):
    prepare = functools.partial((tmp_path / "prepared").touch)
    with running(OpenGlSettings(window_px=(64, 48)), prepare=prepare) as projector:
        assert (tmp_path / "prepared").exists()
        psutil.Process(projector.pid).kill()
        with pytest.raises(DeviceError, match="has died"):
            frames_until(projector, lambda frame: False)
        assert projector.show(Blank()) == 1


def test_the_child_ends_when_the_loop_is_killed_and_the_loop_has_no_qt(desktop):
    script = """if True:
        import sys, time
        from hardware._projectors._opengl import OpenGlSettings
        projector = OpenGlSettings(window_px=(64, 48)).create(None, None)
        projector.open()
        print(projector.pid, "PyQt6" in sys.modules, flush=True)
        time.sleep(600)
    """
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE) as loop:
        try:
            pid, has_qt = loop.stdout.readline().split()
            children = psutil.Process(loop.pid).children(recursive=True)
        finally:
            loop.kill()
        assert loop.stdout.read() == b""  # Returns once every process that holds it has ended.
    assert int(pid) in [child.pid for child in children]
    assert has_qt == b"False"


def test_a_bad_shader_is_bad_input_before_the_run(desktop):
    projector = OpenGlSettings(window_px=(64, 48)).create(RealClock(), Scene())
    with pytest.raises(InputError, match=r"(?s)Misspelt.*0:1\(.*levle"):
        projector.open([faulty.Misspelt])
    assert projector.pid is None


def test_the_only_screen_is_refused(desktop):
    with pytest.raises(DeviceError, match="a second screen"):
        OpenGlSettings().create(RealClock(), Scene()).open()


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux runs without a desktop")
def test_no_desktop_is_explained(monkeypatch):
    monkeypatch.delenv("DISPLAY", raising=False)
    monkeypatch.delenv("WAYLAND_DISPLAY", raising=False)
    with pytest.raises(DeviceError, match="DISPLAY is not set"):
        OpenGlSettings().create(RealClock(), Scene()).open()
