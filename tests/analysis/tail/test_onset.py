"""What counts as a swim, how soon, and of which type."""

import numpy as np
import pytest

from analysis.tail import (
    BoutDetector,
    BoutSettings,
    calibrate_tail,
    classify_bouts,
    detect_bouts,
    rate_warning,
)
from tests.analysis.tail import footage as f
from tests.analysis.tail import mishaps as m
from tests.analysis.tail.resting import EARLY, troubles, watch
from tests.analysis.tail.test_bouts import trace

TIMES_S = np.arange(6000) / 250
NOISE_RAD = np.random.default_rng(0).normal(0, 0.01, len(TIMES_S))


@pytest.mark.parametrize(
    "angles_rad",
    [
        pytest.param(0.7 * np.sin(4 * np.pi * TIMES_S), id="2 Hz"),
        pytest.param(0.38 * np.sin(8 * np.pi * TIMES_S), id="4 Hz"),
        pytest.param(0.13 * np.sign(np.sin(4 * np.pi * TIMES_S)), id="a tip that flips"),
        pytest.param(1.3 * np.exp(-TIMES_S / 0.1), id="a relaxation"),
    ],
)
def test_high_vigour_without_a_beat_is_no_bout(angles_rad):
    vigour_rad, bouts = detect_bouts(TIMES_S, angles_rad + NOISE_RAD)
    assert np.nanmax(vigour_rad) > 0.12
    assert bouts == []


@pytest.mark.parametrize("beat_hz", [15, 25, 70])
def test_a_faint_swim_that_grows_slowly_on_a_wobble_is_a_bout(beat_hz):
    envelope_rad = 0.25 * np.clip(1 - np.abs(TIMES_S - 3) / 0.6, 0, 1)
    wave_rad = envelope_rad * np.sin(2 * np.pi * beat_hz * TIMES_S) + 0.1 * np.sin(12 * TIMES_S)
    (bout,) = detect_bouts(TIMES_S, wave_rad + NOISE_RAD)[1]
    assert bout.start_s < 3 < bout.end_s


@pytest.mark.parametrize("missing", [1, 5, 50])
def test_a_step_across_untracked_frames_is_no_bout(missing):
    angles_rad = NOISE_RAD + (TIMES_S >= 1)
    angles_rad[250 - missing : 250] = np.nan
    assert detect_bouts(TIMES_S, angles_rad)[1] == []


@pytest.mark.parametrize("from_s", [0.2, 0.35, 0.55, 0.7, 0.95, 1.05])
def test_a_gap_of_a_fifth_of_a_second_makes_no_second_bout(from_s):
    times_s, angles_rad = trace(swim_s=0.5)
    angles_rad[times_s > 1] += 0.2  # It comes to rest in a new posture.
    kept = (times_s < from_s) | (times_s >= from_s + 0.2)
    assert len(detect_bouts(times_s[kept], angles_rad[kept])[1]) == 1


@pytest.mark.parametrize(("claimed_fps", "warns"), [(10, True), (30, True), (200, 0), (1500, True)])
def test_a_beat_that_no_larva_has_points_to_the_frame_rate(claimed_fps, warns):
    detector = BoutDetector()
    for number, angle_rad in enumerate(trace((0.5, 1.5))[1]):
        detector.update(number / claimed_fps, angle_rad)
    warning = rate_warning(detector.moving, claimed_fps)
    assert bool(warning) == warns
    if warning:
        assert "--fps" in warning
        assert float(warning.split()[-1].rstrip(".")) == pytest.approx(200, rel=0.1)


def type_of(times_s, angles_rad):
    detector = BoutDetector()
    (bout,) = filter(None, map(detector.update, times_s, angles_rad))
    assert classify_bouts(times_s, angles_rad, [bout]) == [detector.last_type]
    return detector.last_type


@pytest.mark.parametrize("fps", [100, 200, 700])
def test_bouts_are_classed_by_their_kinematics(fps):
    assert type_of(*trace(fps=fps, rest_rad=0.5)) == "forward"
    assert type_of(*trace(fps=fps, bias_rad=0.5)) == "turn_left"
    assert type_of(*trace(fps=fps, bias_rad=-0.5)) == "turn_right"
    for beat_hz, swim_s, expected in (
        (25, 0.4, "forward"),
        (7, 0.43, "struggle"),
        (20, 0.1, "struggle"),
    ):
        times_s, angles_rad = trace(fps=fps, beat_hz=beat_hz, swim_s=swim_s)
        assert type_of(times_s, 2.2 * angles_rad) == expected


def test_frames_too_far_apart_to_show_a_beat_give_no_type():
    assert type_of(*trace(fps=30, beat_hz=22, swim_s=0.4)) == "unclassed"


def test_the_early_rule_is_sooner_and_finds_the_same_bouts():
    clip = f.simulated(3.0, width_px=240, height_px=200)[0]
    calibration = calibrate_tail(clip.sample())
    delays = {}
    for early in (False, True):
        found = m.follow(clip, calibration, settings=BoutSettings(early=early))
        assert found.starts == pytest.approx(clip.onsets, abs=1.5)
        delays[early] = found.crossings - clip.onsets
    assert (delays[True] > 0).all()
    assert delays[True].mean() < delays[False].mean() - 0.8


@pytest.mark.parametrize(
    ("bent", "starts"), [([3], True), ([4], True), ([7], True), ([0], False), ([9], False)]
)
def test_the_early_rule_sees_a_bend_along_the_tail_but_no_turn_and_no_flip_of_the_tip(bent, starts):
    """The tail angle stays at zero, so only the joints can show it."""
    joints_rad = np.random.default_rng(0).normal(0, 0.001, (100, 10))
    joints_rad[-1, bent] += 0.1
    for detector, expected in ((BoutDetector(EARLY), starts), (BoutDetector(), False)):
        for number, joints in enumerate(joints_rad.tolist()):
            assert detector.onset is None
            detector.update(number / 200, 0.0, joints)
        assert bool(detector.onset) == expected


@pytest.mark.parametrize("fps", [200, 500])
@pytest.mark.parametrize("larva", range(3))
def test_the_early_rule_starts_no_bout_in_a_troubled_rest(fps, larva):
    seen = watch(3, larva, fps=fps, **troubles(3, np.random.default_rng([fps, larva])))
    assert seen.early == []
    assert seen.tracked > 0.9


@pytest.mark.parametrize("name", [*f.LINES_PX, "struggles"])
def test_the_early_rule_finds_exactly_the_labelled_bouts(data, name):
    clip = f.recording(data, name)
    starts = m.follow(clip, calibrate_tail(clip.sample()), settings=EARLY).starts
    assert not f.shortfalls(clip, starts / clip.fps, 0)


@pytest.mark.parametrize("bias_window_s", [0.02, 0.07, 0.3])
def test_a_bout_has_one_type_online_and_afterwards_whatever_the_window_of_its_bias(bias_window_s):
    since_s, settings = TIMES_S - 1, BoutSettings(bias_window_s=bias_window_s)
    bend_rad = np.interp(since_s, [0, 0.1, 0.2, 0.3, 0.4], [0, 0, 0.8, 0.8, 0])
    beats_rad = 0.2 * np.sin(2 * np.pi * 25 * since_s) * ((since_s > 0) & (since_s < 0.4))
    angles_rad, detector = NOISE_RAD - bend_rad + beats_rad, BoutDetector(settings)
    (bout,) = filter(None, map(detector.update, TIMES_S, angles_rad))
    assert classify_bouts(TIMES_S, angles_rad, [bout], settings) == [detector.last_type]
    assert detector.last_type == ("turn_right" if bias_window_s == 0.3 else "forward")
