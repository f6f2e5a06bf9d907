import math

import numpy as np
import pytest

from stimuli import Blank, Grating, LoomingDisc
from stimuli._playhead import Playhead
from stimuli._screen import Screen


def test_a_slowing_grating_stays_at_rest():
    grating = Grating(speed_mm_s=10, accel_mm_s2=-2)
    assert [grating.travel(t) for t in (1, 5, 9)] == [(9, 8), (25, 0), (25, 0)]


def test_a_new_stimulus_takes_over_from_the_last_frame_drawn():
    playhead = Playhead()
    playhead.advance(1.0)
    playhead.switch(Grating(speed_mm_s=8))
    assert playhead.advance(1.25) == (0.25, 2, 8)
    playhead.switch(Grating(speed_mm_s=100))
    playhead.switch(Grating(speed_mm_s=-4))
    assert playhead.advance(1.5) == (0.25, 1, -4)


def test_numpy_numbers_reach_the_shader():
    assert Blank(np.float32(0.25)).uniforms(1, 2)["level"] == 0.25


def test_the_disc_grows_as_an_object_at_constant_speed():
    disc = LoomingDisc(l_over_v_s=0.1, start_deg=10, end_deg=120)
    assert disc.size_deg(0) == pytest.approx(10)
    assert disc.size_deg(disc.collision_s - 0.1) == pytest.approx(90)
    assert disc.size_deg(disc.duration_s - 1e-9) == pytest.approx(120)
    assert disc.size_deg(disc.collision_s + 5) == 120
    assert disc.halted() == Blank(0.5)


@pytest.mark.parametrize(
    ("kind", "field", "value"),
    [
        (Grating, "period_mm", 0),
        (Grating, "speed_mm_s", math.nan),
        (LoomingDisc, "l_over_v_s", 0),
        (LoomingDisc, "start_deg", 150),
        (LoomingDisc, "end_deg", 200),
    ],
)
def test_impossible_stimuli_are_refused(kind, field, value):
    with pytest.raises(ValueError, match=field):
        kind(**{field: value})


def test_visual_angles():
    assert Screen("flat", 5).degrees_of(5, 50**0.5) == pytest.approx((45, 45))
    assert Screen("cylinder", 20).degrees_of(-10 * math.pi, 20) == pytest.approx((-90, 45))
