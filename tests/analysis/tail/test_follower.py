"""Tracking through slips, changes of light, bubbles and an escape."""

import json
from dataclasses import asdict, replace

import numpy as np
import pytest

from analysis.tail import (
    BoutSettings,
    Doubt,
    TailCalibration,
    TailFollower,
    TailTracker,
    calibrate_tail,
    calibration_warnings,
)
from tests.analysis.tail import footage as f
from tests.analysis.tail import mishaps as m

SMALL = {"width_px": 260, "height_px": 220}


def filmed(duration_s=0.8, **larva):
    return f.simulated(duration_s, {"spontaneous_hz": 0, **larva}, **SMALL)[0]


def followed(clip, **options):
    return m.follow(clip, calibrate_tail(clip.sample(), clip.line_px), **options)


@pytest.fixture(scope="module")
def still():
    return filmed()


@pytest.mark.parametrize(
    ("slip_px", "slip_deg"), [((0, 18), 0), ((-25, 0), 0), ((0, 0), 25), ((9, -30), -15)]
)
def test_a_slip_is_followed_and_measured_and_starts_no_bout(still, slip_px, slip_deg):
    clip = replace(filmed(slip_at_s=0.2, slip_px=slip_px, slip_deg=slip_deg), line_px=still.line_px)
    found = followed(clip, settings=BoutSettings(early=True))
    assert not len(found.starts)
    assert np.flatnonzero(found.doubts).tolist() == [40]
    assert np.nanmax(np.abs(found.angles_rad - found.angles_rad[0])) < 0.06
    (slip,) = found.mishaps
    assert (slip.kind, slip.time_s) == ("slip", pytest.approx(0.2))
    assert list(slip.facts.values()) == pytest.approx([*slip_px, slip_deg], abs=1.5)


def test_a_slow_drift_loses_no_frame(still):
    found = followed(m.moved(still, np.linspace(0, 1, len(still.frames)), 12 + 20j, 10))
    assert (len(found.starts), found.doubts.any()) == (0, False)
    assert {mishap.kind for mishap in found.mishaps} == {"slip"}
    assert np.ptp(found.angles_rad) < 0.1


@pytest.mark.parametrize("factor", [0.2, 0.5])
def test_a_change_of_light_is_allowed_for_and_measured(factor):
    found = followed(filmed(light_at_s=0.3, light_factor=factor))
    assert (len(found.starts), found.doubts.any()) == (0, False)
    (light,) = found.mishaps
    assert (light.kind, light.facts["factor"]) == ("light", pytest.approx(factor, rel=0.1))


def test_darkness_is_not_taken_for_an_escape(still):
    clip = still.shaded(still.frames * (np.abs(np.arange(160) - 80) > 20)[:, None, None])
    found = followed(clip)
    assert found.doubts[60:101].tolist() == [Doubt.UNLIT] * 41
    assert not found.doubts[101:].any()
    assert ([mishap.kind for mishap in found.mishaps], len(found.starts)) == (["unlit"], 0)


def test_a_larva_that_leaves_is_missed_at_once_and_known_when_it_is_back(still):
    gone = filmed(leave_at_s=0).frames
    clip = replace(still, frames=np.concatenate([still.frames, gone, still.frames]))
    found = followed(clip)
    assert np.isnan(found.angles_rad[160:320]).all()
    assert (found.doubts[172:320] == Doubt.LEFT).all()
    assert [mishap[:2] for mishap in found.mishaps] == [("left", 0.8), ("returned", 1.6)]
    assert not len(found.starts)


def test_moving_eyes_are_no_slip():
    found = followed(filmed(2.5, saccades_hz=2), settings=BoutSettings(early=True))
    assert (found.mishaps, len(found.starts), found.doubts.any()) == ([], 0, False)


def test_a_hidden_head_does_not_stop_the_tracking(still):
    frames = still.frames.copy()
    frames[80:, :, round(still.line_px[0]) + 6 :] = 170
    found = m.follow(replace(still, frames=frames), calibrate_tail(still.sample()))
    assert ([mishap.kind for mishap in found.mishaps], found.doubts.any()) == (["head_hidden"], 0)


def test_bubbles_over_a_still_tail_start_no_bout(still):
    calibration, covered = calibrate_tail(still.sample()), 0
    for seed in range(12):
        found = m.follow(m.bubble(still, np.random.default_rng(seed)).clip, calibration)
        assert not len(found.starts)
        covered += any(mishap.kind == "covered" for mishap in found.mishaps)
    assert covered


def test_in_a_swim_it_agrees_with_tracking_each_frame_alone():
    clip = filmed(1.0, spontaneous_hz=3)
    calibration = calibrate_tail(clip.sample(), clip.line_px)
    alone = [TailTracker(calibration).track(frame).angle_rad for frame in clip.frames]
    assert np.ptp(alone) > 1
    assert m.follow(clip, calibration).angles_rad == pytest.approx(alone, abs=0.05)


def test_a_calibration_without_a_head_still_tracks_and_says_what_it_cannot_do(still):
    stored = json.loads(json.dumps(asdict(calibrate_tail(still.sample()))))
    assert not calibration_warnings(TailCalibration(**stored))
    del stored["head"], stored["others_px"]
    old = TailCalibration(**stored)
    assert TailFollower(old).track(still.frames[0], 0).confidence > 0.9
    assert "cannot be followed" in calibration_warnings(old)[0]


def test_glare_that_passes_along_a_real_larva_starts_no_bout(data):
    clip = f.banded(f.noisy(f.resting(f.recording(data, "bonzeb_omr"), 200), 2), 1, 30, 100)
    for line_px in clip.line_px, None:
        assert not len(m.follow(clip, calibrate_tail(clip.sample(), line_px)).starts)


@pytest.mark.parametrize("name", [*f.LINES_PX, "struggles"])
def test_mishaps_on_real_clips_leave_the_bouts_right_or_are_marked(data, name):
    clip, random = m.with_room(f.recording(data, name)), np.random.default_rng(0)
    outcomes = [m.outcome(kind(clip, random), line) for kind in m.KINDS for line in (False, True)]
    assert set(outcomes) <= {"right", "marked"}
    assert outcomes.count("right") >= 9
    calibration = calibrate_tail(clip.sample())
    whole = m.follow(clip, calibration)
    assert not whole.mishaps
    early = m.follow(clip, calibration, settings=BoutSettings(early=True))
    assert not f.shortfalls(clip, early.starts / clip.fps, 0)
    for _ in range(8):
        lost = m.lost_frames(clip, random)
        assert m.false_bouts(m.follow(clip, calibration, lost.kept), whole) == 0
