import cv2
import numpy as np
import pytest

from analysis import InputError
from analysis.tail import TailTracker, calibrate_tail
from hardware._animals._larva_bout import escape
from hardware._animals._larva_picture import JOINTS, LarvaPicture
from tests.analysis.tail import footage as f


@pytest.fixture(scope="module")
def swimming():
    clip, truth_rad = f.simulated(1.0, width_px=240, height_px=200)
    assert len(clip.onsets)
    return clip, truth_rad


@pytest.fixture(scope="module")
def still():
    return f.simulated(0.6, {"spontaneous_hz": 0}, width_px=240, height_px=200)[0]


def tracker_for(clip):
    return TailTracker(calibrate_tail(clip.sample(), clip.line_px))


@pytest.mark.parametrize(
    "change",
    [
        pytest.param(lambda c: c, id="plain"),
        pytest.param(f.inverted, id="bright larva"),
        pytest.param(f.deep, id="16-bit"),
        pytest.param(lambda c: f.deep(c, 4, 2000), id="10-bit on an offset"),
        pytest.param(lambda c: f.warped(c, 217), id="turned"),
        pytest.param(lambda c: f.warped(c, scale=0.5), id="small"),
        pytest.param(lambda c: f.warped(c, scale=2.5), id="large"),
        pytest.param(lambda c: f.striped(c, 0, 150), id="grating"),
        pytest.param(f.flickering, id="flicker"),
        pytest.param(lambda c: f.banded(c, 0, 4, 50), id="scan line"),
    ],
)
def test_segments_follow_the_true_tail(swimming, change):
    clip, truth_rad = change(swimming[0]), swimming[1]
    tracker = tracker_for(clip)
    found_rad = np.array([tracker.track(frame).joints_rad.cumsum() for frame in clip.frames])
    errors_rad = (found_rad - truth_rad)[np.abs(truth_rad).max(axis=1) > 0.2]
    assert np.isfinite(found_rad).all()
    assert np.sqrt(np.mean(errors_rad**2)) < 0.04


def test_a_blurred_tail_is_kept():
    clip, truth_rad = f.simulated(1.0, width_px=240, height_px=200, exposure_ms=4)
    angles_rad, _ = f.analyse(clip, tracker_for(clip).calibration)
    assert np.abs(angles_rad - truth_rad[:, -1]).max() < 0.3


def test_the_deep_bends_of_escapes_are_followed():
    random = np.random.default_rng(0)
    picture = LarvaPicture((240, 240), 150, 0, 3, np.zeros((1, len(JOINTS))), random)
    clip = f.redrawn(f.Clip(picture.resting()[None].copy(), 500, picture.tail_px, ()), 0, 0.9)
    tracker, deepest_rad = tracker_for(clip), 0
    for side in (-1, 1, -1, 1):
        bout = escape(0, side, random)
        for time_s in np.arange(0, 0.06, 0.002)[:, None]:
            true_rad = bout.directions_rad(time_s, np.array([0.855]))[0, 0]
            frame = picture.moving(bout.directions_rad(time_s, JOINTS))
            assert tracker.track(frame).angle_rad == pytest.approx(true_rad, abs=0.2)
            deepest_rad = max(deepest_rad, abs(true_rad))
    assert deepest_rad > np.pi / 2


def test_points_are_sub_pixel_and_agree_with_the_joints(still):
    tracker, frame = tracker_for(still), still.frames[0]
    before_px = tracker.track(frame).points_px.copy()
    shift = np.float32([[1, 0, 0], [0, 1, 0.3]])
    sample = tracker.track(cv2.warpAffine(frame, shift, frame.shape[::-1]))
    assert (sample.points_px - before_px)[:, 1].mean() == pytest.approx(0.3, abs=0.05)
    segments = np.diff(sample.points_px @ [1, 1j]) / np.exp(1j * tracker.calibration.heading_rad)
    assert np.angle(segments) == pytest.approx(sample.joints_rad.cumsum(), abs=1e-6)
    assert sample.angle_rad == pytest.approx(sample.joints_rad.sum())
    assert len(segments) == 10


def agarose_edge(clip):
    """A dark line across the tail, with a darker ground on one side of it."""
    x0, _, x1, _ = clip.line_px
    y, x = np.indices(clip.frames.shape[1:])
    past_px = x - (0.7 * x0 + 0.3 * x1) + 0.3 * (y - 100)
    return clip.shaded(clip.frames * np.select([abs(past_px) < 1.5, past_px > 0], [0.5, 0.85], 1))


def test_the_agarose_edge_does_not_draw_the_tail_away(swimming):
    clip, truth_rad = agarose_edge(swimming[0]), swimming[1]
    angles_rad, _ = f.analyse(clip, calibrate_tail(clip.sample(), clip.line_px))
    assert np.abs(angles_rad - truth_rad[:, -1]).max() < 0.15


@pytest.mark.parametrize(
    "change",
    [
        pytest.param(f.flickering, id="flicker"),
        pytest.param(lambda c: f.banded(c, 0, 3, 70), id="bright band along"),
        pytest.param(lambda c: f.banded(c, 0, 4, -60), id="dark band along"),
        pytest.param(lambda c: f.banded(c, 0, 10, 60, soft=True), id="soft band along"),
        pytest.param(lambda c: f.banded(c, 0, 30, 120), id="saturating band along"),
        pytest.param(lambda c: f.banded(c, 1, 6, 70), id="band across"),
        pytest.param(lambda c: f.striped(c, 0, 100), id="forward grating"),
        pytest.param(lambda c: f.striped(c, 90, 100), id="sideways grating"),
    ],
)
def test_changing_light_starts_no_bout(still, change):
    clip = change(still)
    angles_rad, bouts = f.analyse(clip, calibrate_tail(clip.sample(), clip.line_px))
    assert bouts == []
    assert np.isfinite(angles_rad).mean() > 0.8


def test_corners_that_line_up_are_not_taken_for_a_band(still):
    clip = f.warped(still, 25, size=(400, 200))
    frame, row = clip.frames[0].copy(), round((clip.line_px[1] + clip.line_px[3]) / 2)
    frame[row : row + 3, :70] = frame[row : row + 3, -110:] = 255
    tracker = tracker_for(clip)
    assert tracker.track(frame).angle_rad == tracker.track(clip.frames[0]).angle_rad


@pytest.mark.parametrize("kind", ["blank", "noise", "edge"])
def test_a_frame_without_the_tail_is_untracked(still, kind):
    tracker = tracker_for(still)
    assert tracker.track(still.frames[0]).confidence > 0.9
    sample = tracker.track(f.empty_scene(kind, shape=still.frames.shape[1:])[0])
    assert sample.confidence < 0.4
    assert np.isnan([sample.angle_rad, *sample.joints_rad, *sample.points_px.ravel()]).all()


def test_a_result_depends_on_its_own_frame_alone(swimming):
    tracker, frames = tracker_for(swimming[0]), swimming[0].frames
    forward = [tracker.track(frame)[:2] for frame in frames]
    assert [tracker.track(frame)[:2] for frame in frames[::-1]] == forward[::-1]


def test_any_memory_layout_and_size_is_safe(still):
    tracker, frame = tracker_for(still), still.frames[0]
    padded = np.pad(frame, ((0, 0), (0, 16)))[:, :-16]
    for same in padded, np.asfortranarray(frame), frame.astype(">u2"):
        assert tracker.track(same).angle_rad == pytest.approx(tracker.track(frame).angle_rad)
    assert tracker.track(frame[:2, :2]).confidence == 0
    for wrong in frame.astype(float), np.dstack([frame] * 3), frame[:1]:
        with pytest.raises(InputError, match="grey image"):
            tracker.track(wrong)
