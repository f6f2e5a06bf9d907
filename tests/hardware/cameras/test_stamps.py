import numpy as np
import pytest

from hardware._cameras._stamps import FrameStamper


def stamper(tick_hz=None, steady=True):
    return FrameStamper(tick_hz=tick_hz, exposure_s=0.002, transfer_s=0.003, steady=steady)


@pytest.mark.parametrize(
    ("ids", "numbers"),
    [
        ([65534, 65535, 1, 2], [0, 1, 2, 3]),
        ([65534, 2], [0, 3]),
        ([65535, 0, 1], [0, 1, 2]),
        ([2**32 - 2, 1], [0, 3]),
        ([65535, 65536, 65540], [0, 1, 5]),
        ([500, 501, 1, 2], [0, 1, 2, 3]),
        ([None, None], [0, 1]),
    ],
)
def test_ids_wrap_or_restart_and_only_real_gaps_show(ids, numbers):
    stamps = stamper()
    assert [stamps.stamp(id_, None, 1.0 + i)[0] for i, id_ in enumerate(ids)] == numbers


def test_without_ids_damaged_frames_are_counted():
    stamps = stamper()
    stamps.stamp(None, None, 1.0)
    stamps.failed()
    assert stamps.stamp(None, None, 2.0)[0] == 2


def test_without_timestamps_the_time_is_the_arrival_less_the_known_delays():
    assert stamper().stamp(0, None, 1.0)[1] == pytest.approx(0.996)


@pytest.mark.parametrize(("steady", "last"), [(True, 13), (False, 10)])
def test_timestamps_reveal_frames_that_a_free_running_camera_skipped_uncounted(steady, last):
    stamps = stamper(1e9, steady)
    for frame_id, slot in enumerate([*range(10), 13]):
        number, _ = stamps.stamp(frame_id, 1 + slot * 5_000_000, 1 + slot * 0.005)
    assert number == last


@pytest.mark.parametrize(("slot", "last"), [(11, 11), (11.5, 10), (40, 10)])
def test_a_missed_pulse_is_a_lost_frame_and_a_pause_of_the_pulses_is_not(slot, last):
    stamps = FrameStamper(tick_hz=1e9, exposure_s=0.002, transfer_s=0, steady=False, triggered=True)
    for frame_id, at in enumerate([*range(10), slot]):
        number, _ = stamps.stamp(frame_id, 1 + round(at * 5_000_000), 1 + at * 0.005)
    assert number == last


def test_frames_that_arrive_in_a_burst_keep_their_spacing():
    stamps = stamper(1e9)
    arrivals_s = [1.0, 1.005, 1.05, 1.0501, 1.0502]
    times_s = [stamps.stamp(i, 1 + i * 5_000_000, t)[1] for i, t in enumerate(arrivals_s)]
    assert np.diff(times_s) == pytest.approx(0.005)


def test_a_camera_clock_that_is_reset_is_mapped_afresh():
    stamps = stamper(1e9)
    stamps.stamp(0, 9 * 10**12, 1.0)
    assert stamps.stamp(1, 7, 1.005) == (1, pytest.approx(1.001))
