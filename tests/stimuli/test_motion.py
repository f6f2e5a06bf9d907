import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stimuli._motion import brake, trapezoid

places = st.floats(-10, 10)


@pytest.mark.parametrize("speed", [0.5, 2, 4])
def test_the_published_sweep_takes_its_length_over_speed_plus_one_ramp(speed):
    move = trapezoid(6.25, 0.25, speed, 150)
    assert move.end_s == pytest.approx(6 / speed + speed / 150)
    assert move.state(move.end_s / 2) == pytest.approx((3.25, -speed))
    assert move.state(1e6) == (0.25, 0)


def test_a_short_move_never_reaches_its_speed():
    move = trapezoid(0, 1, 100, 4)
    assert move.end_s == pytest.approx(1)
    assert move.state(0.5) == pytest.approx((0.5, 2))


def test_braking_takes_v_squared_over_two_a():
    halt = brake(1, -4, 8, start_s=2)
    assert (halt.end_s, halt.target) == pytest.approx((2.5, 0))


@given(places, places, st.floats(0.1, 10), st.floats(1, 300), places)
def test_any_move_is_smooth_within_its_limits_and_arrives(start, target, speed, accel, velocity):
    move = trapezoid(start, target, speed, accel, velocity=velocity)
    times, step = np.linspace(0, move.end_s + 0.01, 500, retstep=True)
    positions, velocities = np.array([move.state(t) for t in times]).T
    assert move.position(times) == pytest.approx(positions)
    assert (positions[0], positions[-1]) == pytest.approx((start, target), abs=1e-6)
    assert np.abs(np.diff(positions)).max() <= max(speed, abs(velocity)) * step + 1e-6
    assert np.abs(np.diff(velocities)).max() <= accel * step + 1e-6


def test_a_speed_of_zero_is_refused():
    with pytest.raises(ValueError, match="positive"):
        trapezoid(0, 1, 0, 1)
