"""The simulated camera's pixels and timing."""

import numpy as np
import pytest
from scipy import ndimage

from hardware._cameras._sim import SimCameraSettings
from hardware._devices import Paced
from hardware._scene import Scene
from rig._contracts._clock import VirtualClock


def started(clock=None, seed=0, **settings):
    camera = SimCameraSettings(**settings).create(clock or VirtualClock(), Scene(seed))
    camera.open()
    camera.start()
    return camera


def test_frames_come_when_due():
    clock = VirtualClock()
    camera = started(clock)
    assert isinstance(camera, Paced)
    frames = [camera.read(1) for _ in range(3)]
    assert [frame[:3] for frame in frames] == [(n, n / 200, n / 200) for n in range(3)]
    assert (frames[0].pixels.shape, frames[0].pixels.dtype) == ((480, 640), np.uint8)
    assert camera.read(0.001) is None
    assert (clock.now(), camera.due_s()) == (pytest.approx(0.011), 0.015)


def test_a_reader_more_than_the_buffer_behind_loses_frames():
    clock = VirtualClock()
    camera = started(clock)
    clock.sleep_until(0.9)
    assert camera.read(0)[:3] == (0, 0, 0)
    clock.sleep_until(3.002)
    assert [camera.read(0).number for _ in range(2)] == [400, 401]


@pytest.mark.parametrize(("gap_s", "gap_frames"), [(0, 1), (0.05, 10)])
def test_frames_are_lost_at_random_in_gaps_of_the_given_length(gap_s, gap_frames):
    small = {"width_px": 96, "height_px": 96, "larva": {"spontaneous_hz": 0}}
    camera = started(drop_fraction=0.2, drop_gap_s=gap_s, **small)
    numbers, times_s = np.array([camera.read(10)[:2] for _ in range(20_000)]).T
    assert numbers[0] == 0
    np.testing.assert_allclose(times_s, numbers / 200)
    lost = np.diff(numbers) - 1
    assert not (lost % gap_frames).any()
    assert lost.sum() / numbers[-1] == pytest.approx(0.2, abs=0.025)
    between = np.diff(np.flatnonzero(lost))
    assert between.std() == pytest.approx(between.mean(), rel=0.2)


def test_lost_frames_do_not_change_what_the_larva_does():
    def bouts(**losses):
        camera = started(width_px=96, height_px=96, larva={"spontaneous_hz": 2}, **losses)
        while camera.read(10).time_s < 6:
            pass
        return [bout for bout in camera.larva.bouts if bout.end_s < 5]

    assert bouts(drop_fraction=0.3, drop_gap_s=0.2) == bouts() != []


def test_arrival_includes_the_drawing_but_not_the_backlog():
    class Ticking(VirtualClock):
        def now(self):
            self._now_s += 0.001
            return self._now_s

    clock = Ticking()
    camera = started(clock)
    clock.sleep_until(0.5)
    frame = camera.read(0)
    assert frame.arrival_s - frame.time_s == pytest.approx(0.001)


def test_a_seed_fixes_pixels_and_bouts():
    def film(seed):
        camera = started(seed=seed, width_px=160, height_px=120, larva={"spontaneous_hz": 5})
        return [camera.read(1).pixels.tobytes() for _ in range(300)], camera.larva.bouts

    assert film(1) == film(1)
    assert film(1)[1] != film(2)[1]


def test_noise_round_the_tail_is_new_in_every_frame():
    camera = started(larva={"spontaneous_hz": 0})
    x, y = (round(value) for value in camera.tail_px[:2])
    patch = np.array(
        [camera.read(1).pixels[y - 16 : y + 16, x - 60 : x].copy() for _ in range(300)]
    )
    noise = (patch - patch.mean(axis=0)).reshape(300, -1)
    assert np.triu(np.corrcoef(noise), 1).max() < 0.15
    assert noise.std(axis=0) == pytest.approx(3 * np.sqrt(patch.mean(0).ravel() / 180), rel=0.25)


@pytest.mark.parametrize("heading_deg", [0, 90, 215])
def test_the_tail_is_drawn_where_the_true_angles_put_it(heading_deg):
    larva = {"spontaneous_hz": 10, "heading_deg": heading_deg}
    camera = started(larva=larva, noise_levels=0, exposure_ms=0.01)
    x0, y0, x1, y1 = camera.tail_px
    assert np.degrees(np.arctan2(y1 - y0, x0 - x1)) % 360 == pytest.approx(heading_deg)
    reach_px = 0
    for _ in range(80):
        frame = camera.read(1)
        turns = np.exp(1j * np.cumsum(camera.larva.joint_angles_rad(frame.time_s, 40)))
        steps = complex(x1 - x0, y1 - y0) / 40 * turns
        line = complex(x0, y0) + np.cumsum(steps)
        across = np.arange(-8, 8.1, 0.5)
        places = (line[:, None] + 1j * (steps / abs(steps))[:, None] * across)[20:37]
        seen = ndimage.map_coordinates(frame.pixels, [places.imag, places.real], float, order=1)
        dark = np.maximum(0.85 * seen.max(axis=1, keepdims=True) - seen, 0)
        assert np.median(np.abs(dark @ across / dark.sum(axis=1))) < 0.3
        reach_px = max(reach_px, abs(line[-1] - complex(x1, y1)))
    assert reach_px > 30


def test_a_bout_leaves_no_trace_and_a_long_exposure_blurs_it():
    darkest = []
    for exposure_ms in (0.01, 4):
        camera = started(larva={"spontaneous_hz": 1}, noise_levels=0, exposure_ms=exposure_ms)
        rest, tips = camera.sample()[0], []
        while not camera.larva.bouts or camera.due_s() < camera.larva.bouts[0].end_s + 0.02:
            frame = camera.read(1)
            if camera.larva.bouts:
                tips.append(frame.pixels[150:330, 170:200].min())
        assert (frame.pixels == rest).all()
        darkest.append(np.mean(tips))
    assert darkest[1] > darkest[0] + 10


def test_closing_stops_the_larva_watching():
    scene = Scene()
    camera = SimCameraSettings(width_px=96, height_px=96).create(VirtualClock(), scene)
    camera.open()
    assert scene.viewers == [camera.larva.see]
    camera.close()
    camera.close()
    assert scene.viewers == []
