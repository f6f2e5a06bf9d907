import numpy as np
import pytest

from analysis._free import poses_of
from tests.analysis.free.bent import bent
from tests.free import tracker_for


def pose_in(pixels, like):
    tracker = tracker_for([like])
    tracker.track(pixels, 0.0)
    return poses_of(tracker, 1, 6)


@pytest.mark.parametrize("length_px", [45, 120])
@pytest.mark.parametrize("curl_rad", [0.0, 0.7, -1.6, 3.6])
def test_the_tail_is_traced_and_its_angle_is_not_wrapped(length_px, curl_rad):
    pixels, line = bent(length_px, 2.0, curl_rad)
    pose = pose_in(pixels, bent(length_px, 0.5, 0.0)[0])
    assert pose.tail_confidence[0] > 0.4
    assert abs(pose.lines_px[0, :, None] - line).min(axis=1).max() < 0.04 * length_px
    assert abs(pose.lines_px[0, -1] - line[-1]) < 0.1 * length_px
    # The middles of the last segment and of the last quarter lie this far along the arc.
    assert pose.tail_angles_rad[0] == pytest.approx(0.93 * curl_rad, rel=0.12, abs=0.1)
    assert np.exp(1j * pose.bends_rad[0]) == pytest.approx(np.exp(0.83j * curl_rad), abs=0.25)


@pytest.mark.parametrize("length_px", [40, 70, 150])
def test_a_faint_tail_counts_in_the_length(length_px):
    pixels, _ = bent(length_px, 1.0, 0.0, tip_shade=0.05)
    assert tracker_for([pixels]).look.length_px == pytest.approx(length_px, rel=0.1)


def test_a_tail_of_a_few_pixels_has_no_angle():
    pixels, _ = bent(16, 1.0, 0.0)
    pose = pose_in(pixels, pixels)
    assert np.isfinite(pose.lines_px).all()
    assert np.isnan(pose.tail_angles_rad[0])
    assert pose.tail_confidence[0] == 0
