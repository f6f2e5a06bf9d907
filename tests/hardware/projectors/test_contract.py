"""What the engine relies on, from the modelled display and from the OpenGL window alike."""

import json

import numpy as np
import pytest

from hardware._projectors._sim import SimProjectorSettings
from hardware._scene import Scene
from rig._contracts._clock import RealClock, VirtualClock
from stimuli import Blank, Grating
from tests.hardware.projectors.running import frames_until, full_screen, running, show


@pytest.fixture(scope="module", params=["sim", "opengl"])
def settings(request):
    if request.param == "sim":
        return SimProjectorSettings()
    request.getfixturevalue("desktop")
    return full_screen()


@pytest.fixture(scope="module")
def projector(settings):
    clock = VirtualClock() if settings.simulated else RealClock()
    with running(settings, clock, warm_up=[Grating]) as projector:
        projector.first = frames_until(projector, lambda frame: frame.number == 3)
        projector.first_command = projector.show(Blank())
        yield projector


def test_it_starts_blank_and_counts_frames_from_zero_and_commands_from_one(projector):
    assert [frame.number for frame in projector.first] == [0, 1, 2, 3]
    assert {(frame.command, frame.stimulus) for frame in projector.first} == {(0, Blank())}
    assert projector.first[0].time_s >= 0
    assert projector.first_command == 1


def test_its_description_can_be_stored(projector):
    assert projector.info.refresh_hz == pytest.approx(60, rel=0.01)
    assert json.loads(json.dumps(projector.info.details)) == projector.info.details


def test_every_frame_is_logged_on_the_session_clock(projector):
    asked_s = projector.clock.now()
    frames = show(projector, Grating(speed_mm_s=10), for_s=0.3)
    assert set(np.diff([frame.number for frame in frames])) == {1}
    assert (np.diff([frame.time_s for frame in frames]) > 0).all()
    moving = [frame for frame in frames if frame.command == frames[-1].command]
    assert asked_s < moving[0].time_s < moving[-1].time_s <= projector.clock.now()


def test_position_follows_time_and_is_continuous_through_changes(projector):
    origin_mm = show(projector, Grating())[-1].position_mm
    grating = Grating(speed_mm_s=4, accel_mm_s2=20)
    frames = show(projector, grating, for_s=0.2) + show(projector, Grating(), for_s=0.1)
    moving = [frame for frame in frames if frame.stimulus is grating]
    t = np.array([frame.elapsed_s for frame in moving])
    assert t[0] > 0
    assert [f.position_mm for f in moving] == pytest.approx(origin_mm + 4 * t + 10 * t**2)
    assert [f.speed_mm_s for f in moving] == pytest.approx(4 + 20 * t)
    after = {(f.position_mm, f.speed_mm_s) for f in frames if f.number > moving[-1].number}
    assert after == {(moving[-1].position_mm, 0)}


def test_a_stop_shows_by_the_second_frame(projector):
    for wait_s in np.linspace(0, 1 / 60, 7):
        show(projector, Grating(speed_mm_s=10))
        projector.clock.sleep_until(projector.clock.now() + wait_s)
        command = projector.show(Grating())
        asked_s = projector.clock.now()
        frames = frames_until(projector, lambda frame: frame.command == command)  # noqa: B023
        assert sum(frame.time_s > asked_s and frame.speed_mm_s != 0 for frame in frames) <= 1


def test_the_last_of_many_commands_wins(projector):
    commands = [projector.show(Blank(level / 5000)) for level in range(5000)]
    assert set(np.diff(commands)) == {1}
    frames = frames_until(projector, lambda frame: frame.command == commands[-1])
    for frame in frames:
        if frame.command >= commands[0]:
            assert frame.stimulus == Blank((frame.command - commands[0]) / 5000)


@pytest.mark.parametrize("hz", [119.88, 360])
def test_a_fast_screen_has_every_frame_reported(settings, hz):
    fast = settings.model_copy(update={"refresh_hz": hz, "draw_ahead_frames": 0.25})
    with running(fast, VirtualClock() if settings.simulated else RealClock()) as projector:
        frames = frames_until(projector, lambda frame: frame.number == 60)
    assert projector.info.refresh_hz == pytest.approx(hz)
    assert [frame.number for frame in frames] == [*range(61)]
    assert frames[-1].time_s - frames[0].time_s > 30 / hz
    assert all(frame.ahead_s > 0 for frame in frames)
    if settings.simulated:
        assert (frames[-1].time_s, frames[-1].ahead_s) == pytest.approx((60 / hz, 0.25 / hz))


def test_it_can_be_closed_unopened_and_twice(settings):
    projector = settings.create(RealClock(), Scene())
    projector.close()
    assert projector.close() is None
