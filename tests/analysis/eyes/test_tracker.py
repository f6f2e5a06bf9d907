import cv2
import numpy as np
import pytest

from analysis import InputError
from analysis._eyes import EyeSettings, EyeTracker, calibrate_eyes, detect_saccades
from tests.analysis.eyes.heads import drawn, real_eyes_turned, shrunk, turned, video


def track(frames, settings=None):
    tracker = EyeTracker(calibrate_eyes(frames[:8], settings), settings)
    return np.array([tracker.track(frame) for frame in frames]), tracker.calibration


def saccades(samples, fps, calibration):
    times_s = np.arange(len(samples)) / fps
    return detect_saccades(times_s, *samples.T[[0, 1, 3]], length_px=calibration.length_px)


CHANGES = {
    "as filmed": lambda frame: frame,
    "turned": lambda frame: turned(np.pad(shrunk(frame, 0.5), 50), 127),
    "mirrored": lambda frame: frame[::-1],
    "inverted": lambda frame: 255 - frame,
    "a third": lambda frame: shrunk(frame, 1 / 3),
}


@pytest.mark.parametrize("change", CHANGES)
def test_the_close_up_agrees_with_its_author(data, change):
    samples, calibration = track([*map(CHANGES[change], video(data / "eyes/saccades.avi")[:-1])])
    _, lower, upper = np.loadtxt(data / "eyes/saccades_angles.csv", delimiter=",", skiprows=1).T
    for ours, theirs in zip(
        samples.T, (-lower, -upper) if change == "mirrored" else (upper, lower), strict=False
    ):
        assert np.corrcoef(ours, theirs[: len(ours)])[0, 1] >= 0.98
    found = [saccade.time_s * 30 for saccade in saccades(samples, 30, calibration)]
    assert found == pytest.approx([183, 404, 733], abs=2)
    assert not calibration.doubts


@pytest.mark.parametrize(
    ("name", "fps"),
    [("tail/bonzeb_omr", 60), ("tail/stytra_larva", 200), ("tail_hard/struggles", 60)],
)
def test_still_eyes_make_no_saccade_in_bouts(data, name, fps):
    samples, calibration = track(video(data / f"{name}.mkv"))
    assert np.isfinite(samples).all()
    assert not saccades(samples, fps, calibration)
    assert "too small for fine angles" in calibration.doubts[0]


@pytest.mark.parametrize("length_px", [30, 60, 190])
def test_real_eyes_turned_by_known_angles(data, length_px):
    frames, turns_deg = real_eyes_turned(data, length_px, count=30)
    tracker = EyeTracker(calibrate_eyes(frames[:1]))
    found_deg = np.array([tracker.track(frame)[:2] for frame in frames])
    assert np.sqrt(np.mean((found_deg - found_deg[0] - turns_deg) ** 2)) < 0.5


@pytest.mark.parametrize("heading_deg", [0, 50, 90, 180, 205, 300])
@pytest.mark.parametrize(("left_deg", "right_deg"), [(12, -4), (-8, -20), (38, -35)])
def test_sides_and_signs_at_any_heading(heading_deg, left_deg, right_deg):
    frame = drawn(left_deg, right_deg, heading_deg)
    sample = EyeTracker(calibrate_eyes([frame])).track(frame)
    assert sample[:2] == pytest.approx((left_deg, right_deg), abs=0.8)
    assert sample.vergence_deg == pytest.approx(left_deg - right_deg, abs=1.5)


def test_a_view_from_below_reads_as_from_above():
    samples, _ = track([drawn(20, 5)[::-1]], EyeSettings(mirrored=True))
    assert samples[0, :2] == pytest.approx((20, 5), abs=0.8)


def test_twelve_bits_in_a_read_only_frame():
    frame = drawn(20, 5).astype(np.uint16) * 16
    frame.flags.writeable = False
    assert track([frame])[0][0, :2] == pytest.approx((20, 5), abs=0.8)


def test_eyes_are_lost_when_gone_and_found_again_after_a_slip_in_dim_light():
    empty = np.full((240, 240), 200, np.uint8)
    frames = [*[drawn()] * 8, empty, drawn(25, 0, shift=22 - 14j) // 4, drawn(-5, -25)]
    samples = track(frames)[0][8:]
    assert np.isnan(samples[0, :2]).all()
    assert samples[1:, :2] == pytest.approx(np.array([[25, 0], [-5, -25]]), abs=1)


def test_a_dark_field_picture(data):
    frame = cv2.imread(str(data / "free/stills_dark_field/06.png"), cv2.IMREAD_GRAYSCALE)
    assert np.cos(calibrate_eyes([frame]).heading_rad) < -0.9


def joined(frame):
    return cv2.line(frame.copy(), (205, 85), (201, 189), 12, 20)


@pytest.mark.parametrize(
    "spoil",
    [
        joined,
        lambda frame: cv2.circle(frame.copy(), (205, 85), 15, 250, -1),
        lambda frame: cv2.GaussianBlur(frame, (0, 0), 8),
        lambda frame: (frame * np.linspace(0.15, 1, frame.shape[1])).astype(np.uint8),
        lambda frame: np.pad(frame, 200, "median"),
        lambda frame: cv2.circle(frame.astype(np.uint16) * 4, (40, 9), 0, 65535),
    ],
    ids=["pigment between", "glint", "out of focus", "lit from ahead", "bordered", "hot pixel"],
)
def test_the_pair_and_its_front_are_found_in_a_poor_picture(data, spoil):
    found = calibrate_eyes([spoil(shrunk(video(data / "eyes/saccades.avi")[0], 0.5))])
    assert found.length_px == pytest.approx(95, rel=0.1)
    assert np.cos(found.heading_rad) > 0.99


@pytest.mark.parametrize("axis", [0, 1])
def test_eyes_in_light_that_falls_twentyfold_across_the_picture(axis):
    frame = (drawn(20, 5, 200) * 20.0 ** (np.indices((240, 240))[axis] / 240 - 1)).astype(np.uint8)
    assert track([frame])[0][0, :2] == pytest.approx((20, 5), abs=1)


def test_a_printed_time_brighter_than_the_larva_is_not_tracked():
    frame = cv2.putText(drawn(20, 5, size=360) // 4, "00:08 00", (3, 25), 0, 0.9, 255, 2)
    assert track([frame])[0][0, :2] == pytest.approx((20, 5), abs=1)


def test_faint_eyes_are_taken_on_the_users_word():
    frame = drawn(20, 5)
    frame[:, 95:] = 200 - (200 - frame[:, 95:].astype(float)) * 0.3
    with pytest.raises(InputError, match=r"set eyes\.line_px"):
        calibrate_eyes([frame])
    samples, calibration = track([frame], EyeSettings(line_px=(120, 100, 120, 140)))
    assert samples[0, :2] == pytest.approx((20, 5), abs=1.5)
    assert "does not stand out" in calibration.doubts[0]


def test_blur_that_shrinks_movements_is_mentioned():
    frame = cv2.GaussianBlur(drawn(length_px=40), (0, 0), 4.5)
    assert "out of focus" in " ".join(calibrate_eyes([frame]).doubts)


def test_large_eyes_with_sharp_edges():
    angles_deg = np.random.default_rng(0).uniform(-20, 20, 12).round()  # As OpenCV draws them.
    frames = np.full((12, 900, 900), 200, np.uint8)
    for frame, angle_deg in zip(frames, angles_deg, strict=True):
        cv2.ellipse(frame, ((0, 450), (1100, 330), 0), 150, -1)
        for y in 270, 630:
            cv2.ellipse(frame, ((550, y), (300, 210), angle_deg), 20, -1)
    samples, _ = track([shrunk(frame, 1 / 3) for frame in frames])
    assert np.std(samples[:, :2] - angles_deg[:, None]) < 0.3


def test_a_slip_among_the_first_frames_does_not_turn_the_axis():
    shifts, lights = [0, 0, 6j, 6j, 6j, 6, 6, 6], [1, 1, 1, 0.3, 0.3, 0.6, 1.2, 1.2]
    frames = [
        (drawn(20, 5, 250, shift=shift) * light).astype(np.uint8)
        for shift, light in zip(shifts, lights, strict=True)
    ]
    assert track(frames)[0][:, :2] == pytest.approx(np.tile([20, 5], (8, 1)), abs=0.8)


def test_a_dark_probe_is_not_taken_for_eyes(data):
    frame = cv2.imread(str(data / "free/stills_dish/56.png"), cv2.IMREAD_GRAYSCALE)
    assert calibrate_eyes([frame]).length_px < 15


def test_a_second_larva_is_mentioned_and_can_be_chosen():
    frame = np.hstack([drawn(), drawn(25, 5)])
    assert "2 pairs of eyes" in calibrate_eyes([frame]).doubts[0]
    samples, calibration = track([frame], EyeSettings(line_px=(360, 100, 360, 140)))
    assert samples[0, :2] == pytest.approx((25, 5), abs=0.8)
    assert not calibration.doubts


def test_a_picture_without_a_body_asks_which_eye_is_which():
    frame = drawn(2, -2)[90:150, 98:142]
    assert "eyes.line_px" in calibrate_eyes([frame]).doubts[0]
    assert (
        np.cos(calibrate_eyes([frame], EyeSettings(line_px=(20, 45, 25, 10))).heading_rad) < -0.99
    )


@pytest.mark.parametrize(
    "frame",
    [
        drawn(length_px=5.5),
        drawn()[:, :95],
        drawn()[:118],
        np.zeros((50, 50), np.uint8),
        np.random.default_rng(0).integers(0, 255, (200, 200), np.uint8),
    ],
    ids=["tiny", "swim bladder", "one eye", "black", "noise"],
)
def test_what_cannot_be_measured_is_refused(frame):
    with pytest.raises(InputError, match="too small to measure"):
        calibrate_eyes([frame])
